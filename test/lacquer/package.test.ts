// What `npm pack` makes must be enough by itself: it is unpacked elsewhere, with only its dependencies beside it.
import fs from "node:fs";
import path from "node:path";
import { beforeAll, expect, test } from "vitest";
import { recording } from "../support/logs.js";
import { ROOT, run } from "../support/processes.js";
import { scratchDir } from "../support/scratch.js";

const manifest = JSON.parse(fs.readFileSync(path.join(ROOT, "package.json"), "utf8"));
const project = scratchDir();
const installed = path.join(project, "node_modules/lacquer");

beforeAll(async () => {
  const packed = await run("npm", ["pack", "--ignore-scripts", "--pack-destination", project], { cwd: ROOT });
  expect(packed).toMatchObject({ status: 0 });
  // The name is not taken from npm's output, which npm 10 shares with the prepare script.
  const tarball = path.join(project, `${manifest.name}-${manifest.version}.tgz`);
  fs.mkdirSync(installed, { recursive: true });
  expect(await run("tar", ["-xf", tarball, "-C", installed, "--strip-components=1"])).toMatchObject({ status: 0 });
  for (const name of Object.keys(manifest.dependencies)) {
    const link = path.join(project, "node_modules", name);
    fs.mkdirSync(path.dirname(link), { recursive: true });
    fs.symlinkSync(path.join(ROOT, "node_modules", name), link);
  }
});

test("every command runs, and has its man page", async () => {
  for (const [name, file] of Object.entries<string>(manifest.bin)) {
    expect(await run(path.join(installed, file), ["--help"]), name).toMatchObject({ status: 0, stderr: "" });
    expect(manifest.man).toContain(`man/${name}.1`);
  }
  // npm installs only the pages that are listed one by one.
  expect(manifest.man).toEqual(fs.readdirSync(path.join(installed, "man")).map((name) => `man/${name}`));
});

test("the daemon serves", async () => {
  const demo = await run(path.join(installed, "bin/lacquer"), ["demo", "-n", scratchDir(), "--duration", "1.5"]);
  expect(demo).toMatchObject({ status: 0, stderr: "", stdout: expect.stringMatching(/In all: [1-9][\d,]* requests/) });
});

test("the library reads a log", async () => {
  const program = `import { readTransactions } from "lacquer";
    for await (const { summary } of readTransactions({ file: process.argv[1], query: 'ReqURL eq "/retry/once"' }))
      console.log(summary.req.url);`;
  const result = await run(process.execPath, ["--input-type=module", "-e", program, recording("8.0.0")], {
    cwd: project,
  });
  expect(result).toMatchObject({ stdout: "/retry/once\n", stderr: "" });
});
