// Makes a checkout ready to run: installs what is missing and builds what has changed. With --sqlite it also gets the
// SQLite binding, which takes minutes where it has to be compiled, and which only the history commands need.
import { spawnSync } from "node:child_process";
import fs from "node:fs";
import path from "node:path";

process.chdir(path.join(import.meta.dirname, ".."));
const readJson = (file) => (fs.existsSync(file) ? JSON.parse(fs.readFileSync(file, "utf8")) : undefined);

function run(doing, file, args) {
  console.error(`${doing}...`);
  // `npm install -g` and `npm pack` hand their own settings on to us, and they are not meant for this checkout.
  const inherited = /^npm_config_(global|location|prefix|local_prefix|dry_run|json|omit|ignore_scripts)$/i;
  const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !inherited.test(name)));
  // Standard output stays clean, for `npm pack` in a script.
  if (spawnSync(file, args, { env, stdio: ["ignore", 2, 2] }).status === 0) return;
  console.error(`${doing} failed. The cause is above; \`${[path.basename(file), ...args].join(" ")}\` tries again.`);
  process.exit(1);
}

function isInstalled() {
  const { dependencies, devDependencies } = readJson("package.json");
  const locked = readJson("package-lock.json")?.packages ?? {};
  return Object.keys({ ...dependencies, ...devDependencies }).every((name) => {
    const version = readJson(`node_modules/${name}/package.json`)?.version;
    return version !== undefined && version === (locked[`node_modules/${name}`]?.version ?? version);
  });
}

function isBuilt() {
  const modified = (file) => fs.statSync(file, { throwIfNoEntry: false })?.mtimeMs ?? 0;
  const sources = ["shm", "src"].flatMap((dir) =>
    fs.readdirSync(dir, { recursive: true }).map((name) => path.join(dir, name)),
  );
  return sources.every((file) => modified(file) < modified("dist/.built"));
}

if (!isInstalled())
  run("Installing packages", "npm", [
    "ci",
    "--include=dev",
    "--ignore-scripts",
    "--no-audit",
    "--no-fund",
    "--loglevel=error",
  ]);
if (!isBuilt()) {
  // Without the type check, which takes longer than the rest: `npm run build` has it.
  run("Building", process.execPath, ["node_modules/typescript/bin/tsc", "--noCheck"]);
  run("Bundling", process.execPath, ["scripts/bundle.js"]);
  fs.writeFileSync("dist/.built", "");
}
if (
  process.argv.includes("--sqlite") &&
  spawnSync(process.execPath, ["-e", 'require("better-sqlite3")(":memory:")']).status !== 0
) {
  run("Building the SQLite binding", "npm", ["rebuild", "better-sqlite3"]);
}
