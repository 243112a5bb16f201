import fs from "node:fs";
import { describe, expect, test } from "vitest";
import { fakeInstance } from "../support/counters.js";
import { madeLogFile, times } from "../support/made-log.js";
import { lacks, ours } from "../support/processes.js";
import { CLEAN_EXIT, inTerminal, quote } from "../support/tmux.js";
import { until } from "../support/wait.js";

const file = madeLogFile(
  times(5, "Hit 1", "ReqURL /caf\xc3\xa9", "Timestamp Process: 1.0 0.000050 0.0", "ReqAcct 1 2 3 4 500 6"),
);
const { dir } = fakeInstance({ MGT: { uptime: 1 }, MAIN: { uptime: 1, cache_hit: 3, cache_miss: 1 } });
const STAT = [ours("varnishstat"), "-n", dir];
const SCREENS = [
  ["varnishstat", ["-n", dir], /75\.0%/],
  ["varnishtop", ["-r", file, "-i", "ReqURL"], /5 +100% .* \/caf/],
  ["varnishhist", ["-r", file], /hits +5 +100% +50 .s/],
  ["varnishsizes", ["-r", file], /hits +5 +100% +500 B/],
] as const;

/** What the Linux console's default fonts have, beyond ASCII. */
const CONSOLE = /^[\n -~─│┌┐└┘┤┬█▀▄■·√▲µé]+$/;
const COLOUR = /\x1b\[(\d+;)*[349][0-8]/;

describe.skipIf(lacks("tmux")).concurrent("every screen", () => {
  describe.each([
    [{ TERM: "xterm-256color" }, /●/, true],
    [{ TERM: "screen-256color" }, /●/, true],
    [{ TERM: "tmux-256color" }, /●/, true],
    [{ TERM: "linux" }, CONSOLE, true],
    [{ LC_ALL: "C", NO_COLOR: "1" }, /^[\n -~]+$/, false],
  ])("with %j", (env, characters, coloured) => {
    test.each(SCREENS)("%s is clean at 80x24 and 200x50", async (name, args, figures) => {
      const pane = inTerminal([ours(name), ...args], { env });
      for (const [width, height] of [
        [80, 24],
        [200, 50],
      ]) {
        pane.resize(width, height);
        // The state in the top right corner and the keys on the last row prove that nothing has wrapped or scrolled.
        const corners = new RegExp(`^ varnish.{${width - 13}}(live| log)\n(.*\n){${height - 2}}.* q quit\n$`);
        expect(await pane.shows(corners, figures)).toMatch(characters);
        expect(COLOUR.test(pane.coloured())).toBe(coloured);
      }
      pane.press("q");
      expect(await pane.ended()).toEqual(CLEAN_EXIT);
    });
  });

  test("ends quietly when its terminal is closed", async () => {
    const pane = inTerminal(STAT);
    await pane.shows(/Healthy/);
    const status = `/proc/${pane.pid()}/status`;
    pane.close();
    await until(
      "the process to end",
      () => !fs.existsSync(status) || /State:\sZ/.test(fs.readFileSync(status, "utf8")),
    );
    expect(pane.stderr()).toBe("");
  });

  test("Ctrl-Z gives the shell its terminal, and fg takes it back", async () => {
    const pane = inTerminal(["sh", "-c", "exec sh -i 2>&1"]);
    pane.press(STAT.map(quote).join(" "), "Enter");
    await pane.shows(/Healthy/);
    pane.press("C-z");
    await pane.shows(/Stopped/);
    expect(pane.format("#{alternate_on}#{cursor_flag}")).toBe("01");
    pane.press("fg", "Enter");
    await pane.shows(/Healthy/);
    pane.press("Tab");
    await pane.shows(/Avg 1000/);
  });
});
