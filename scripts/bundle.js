// Joins each program into a few files under dist/programs/. That halves the time to start, and lets V8 see tags and
// layout constants as plain numbers, which it does not across ES modules. They are CommonJS, which Node starts sooner.
import fs from "node:fs";
import path from "node:path";
import { build } from "rolldown";

const ROOT = path.join(import.meta.dirname, "..");
/** The commands of bin/, and the module that has each one's table. */
const COMMANDS = {
  lacquer: "lacquer/command",
  varnishadm: "tools/adm/command",
  varnishd: "daemon/command",
  varnishhist: "tools/hist/command",
  varnishlog: "tools/log/command",
  varnishncsa: "tools/ncsa/command",
  varnishreplay: "tools/replay/command",
  varnishsizes: "tools/hist/sizes-command",
  varnishstat: "tools/stat/command",
  varnishtop: "tools/top/command",
};
/** What the commands start in turn; src/cli/package.ts finds them by these names. */
const CHILDREN = {
  worker: "daemon/worker/main",
  tether: "daemon/tether",
};

const read = (file) => fs.readFileSync(path.join(ROOT, file), "utf8");
const { dependencies, optionalDependencies } = JSON.parse(read("package.json"));
// Every command starts with commander, so it goes in with its licence. The other packages load when they are needed.
const external = Object.keys({ ...dependencies, ...optionalDependencies }).filter((name) => name !== "commander");
const licence = `/* This file includes commander.\n${read("node_modules/commander/LICENSE")}*/`;

const quoted = (module) => JSON.stringify(path.join(ROOT, "src", `${module}.ts`));
const launcher = (module) =>
  `import { launch } from ${quoted("cli/launch")}; import { command } from ${quoted(module)}; launch(command);`;

function bundle(name, source) {
  return build({
    cwd: ROOT,
    input: "entry",
    plugins: [{ resolveId: (id) => (id === "entry" ? id : null), load: (id) => (id === "entry" ? source : null) }],
    external,
    platform: "node",
    optimization: { inlineConst: { mode: "all" } },
    output: {
      dir: `dist/programs/${name}`,
      cleanDir: true,
      format: "cjs",
      strict: true,
      entryFileNames: "main.cjs",
      chunkFileNames: "[name].cjs",
      comments: false,
      postFooter: ({ moduleIds }) => (moduleIds.some((id) => id.includes("/node_modules/")) ? licence : ""),
    },
  });
}

await Promise.all([
  ...Object.entries(COMMANDS).map(([name, module]) => bundle(name, launcher(module))),
  ...Object.entries(CHILDREN).map(([name, module]) => bundle(name, `import ${quoted(module)};`)),
]);
