import fs from "node:fs";
import path from "node:path";
import { describe, expect, test } from "vitest";
import { allOptions } from "../../src/cli/command.js";
import { loadSubcommands } from "../../src/lacquer/commands.js";
import { lacks, ours, ROOT, run } from "../support/processes.js";
import { scratchDir, scratchFile } from "../support/scratch.js";
import { inTerminal } from "../support/tmux.js";

const entries = await loadSubcommands();
const manifest = JSON.parse(fs.readFileSync(path.join(ROOT, "package.json"), "utf8"));
const lacquer = (...args: string[]) => run(ours("lacquer"), args);

test.each(entries)("lacquer $word --help lists each option once, and examples", async ({ word, command }) => {
  const { status, stdout } = await lacquer(word, "--help");
  const flags = allOptions(command).map(({ flag }) => flag);
  expect([status, stdout.match(/(?<=^ {2})-[\w-]+/gm)]).toEqual([0, [...new Set(flags)]]);
  expect(stdout).toMatch(/Examples:\n {2}# /);
});

test("each command with a name of Varnish's is installed under it, and gives Varnish's version first", async () => {
  const names = entries.map(({ command }) => command.name).filter((name) => !name.includes(" "));
  expect(Object.keys(manifest.bin).sort()).toEqual(["lacquer", ...names].sort());
  for (const name of names) {
    expect((await run(ours(name), ["-V"])).stderr).toBe(
      `${name} (varnish-7.1.1 compatible, Lacquer ${manifest.version})\n`,
    );
  }
});

test("lacquer alone lists the commands, and refuses one that it does not have", async () => {
  expect((await lacquer()).stdout).toMatch(/^ {2}ncsa +Write the cache's access log.*\(varnishncsa\)$/m);
  expect(await lacquer("toString")).toMatchObject({
    status: 1,
    stderr: expect.stringContaining("unknown command 'toString'"),
  });
});

describe("man pages", () => {
  const pagesIn = (dir: string) =>
    Object.fromEntries(fs.readdirSync(dir).map((name) => [name, fs.readFileSync(path.join(dir, name), "utf8")]));

  test("are current: `npm run man` writes them", async () => {
    const dir = scratchDir();
    await run(process.execPath, [path.join(ROOT, "scripts/write-man.js"), dir]);
    expect(pagesIn(path.join(ROOT, "man"))).toEqual(pagesIn(dir));
  });

  test.skipIf(lacks("man"))("render without warnings, with examples that can be copied", async () => {
    for (const { command } of entries) {
      const page = path.join(ROOT, "man", `${command.name.replace(" ", "-")}.1`);
      const { stdout, stderr } = await run("man", ["--warnings", "-l", page], {
        env: { MANWIDTH: "300", LC_ALL: "C.UTF-8" },
      });
      expect(stderr).toBe("");
      for (const { line } of command.examples) expect(stdout).toContain(line.split("\n")[0]);
    }
  });
});

describe.each([
  ["bash", (script: string) => ["bash", "--rcfile", script]],
  ["zsh", (script: string) => ["env", `ZDOTDIR=${path.dirname(script)}`, "zsh"]],
  [
    "fish",
    (script: string) => ["env", `HOME=${path.dirname(script)}`, "fish", "--no-config", "-C", `source ${script}`],
  ],
])("completion in %s", (shell, commandLine) => {
  test.skipIf(lacks(shell, "tmux"))("completes commands, options and values", async () => {
    const setUp = shell === "zsh" ? "autoload -U compinit; compinit -u -D\n" : "";
    const script = scratchFile(".zshrc", `${setUp}${(await lacquer("completion", shell)).stdout}\necho ready\n`);
    const pane = inTerminal(["sh", "-c", 'exec "$@" 2>&1', "sh", ...commandLine(script)], {
      env: { PATH: `${ROOT}/bin:${process.env.PATH}` },
    });
    await pane.shows(/ready/);
    pane.press("lacquer nc", "Tab");
    await pane.shows(/lacquer ncsa/);
    pane.press("--", "--mask", "Tab");
    await pane.shows(/lacquer ncsa --mask-ip/);
    pane.press("C-u", "varnishlog -g ses", "Tab");
    expect(await pane.shows(/varnishlog -g session/)).not.toMatch(/error|invalid/i);
  });
});
