import { describe, expect, test } from "vitest";
import { startDaemon } from "../../support/daemon.js";
import { request, startOrigin } from "../../support/http.js";
import { KINDS } from "../../support/kinds.js";
import { madeLog, madeLogFile, times } from "../../support/made-log.js";
import { lacks, ours } from "../../support/processes.js";
import { scratchFile } from "../../support/scratch.js";
import { CLEAN_EXIT, inTerminal } from "../../support/tmux.js";

const LONG = `/long/${"x".repeat(100)}/end`;
const TRAFFIC = [...times(60, "ReqURL /a"), ...times(30, "ReqURL /b"), ...times(10, `ReqURL ${LONG}`)];
const top = (args: string[], options = {}) => inTerminal([ours("varnishtop"), "-i", "ReqURL", ...args], options);

describe.skipIf(lacks("tmux")).concurrent("varnishtop on a terminal", { timeout: 120_000 }, () => {
  test("a saved log's ranking stays on the screen, with shares and bars", async () => {
    const pane = top(["-r", madeLogFile(TRAFFIC)]);
    await pane.shows(/100 records +3 entries/, /end of log/, /60 +60\.0% +━{11} \/a/, /30 +30\.0% +━{5}╸ +\/b/, /x…/);
    pane.press("G", "Enter");
    await pane.shows(/^> +10 /m, /rank 3/, /x\/end/);
    pane.press("Enter");
    pane.resize(200, 50);
    await pane.shows(/━{28} \/a/, new RegExp(LONG));
    pane.press("?");
    await pane.shows(/Keys/);
    pane.press("q");
    expect(await pane.ended()).toEqual(CLEAN_EXIT);
  });

  test("keys work while standard input carries the log", async () => {
    const pane = top(["-r", "-"], { input: madeLogFile(TRAFFIC) });
    await pane.shows(/100 records/, /standard input/);
    pane.press("q");
    expect(await pane.ended()).toEqual(CLEAN_EXIT);
  });

  test("a damaged log shows what came before, and fails at the end", async () => {
    const pane = top(["-r", scratchFile("cut.vsl", madeLog(TRAFFIC).subarray(0, -30))]);
    await pane.shows(/99 records/, /failed/, /byte \d+/);
    pane.press("q");
    expect(await pane.ended()).toEqual({ status: 1, stderr: expect.stringMatching(/byte \d+/), restored: true });
  });

  test("logged text stays text", async () => {
    const utf8 = (text: string) => Buffer.from(text).toString("latin1");
    const urls = ["\x1b[41mred\x1b]2;title\x07", "{red-bg}tag{/}", "\x9b41m\r\n", utf8("é日本\u202e😀")];
    const pane = top(["-r", madeLogFile(urls.map((url) => [`ReqURL ${url}`]))], { size: [120, 24] });
    const screen = await pane.shows(/4 records/);
    for (const shown of [
      "\\x1b[41mred\\x1b]2;title\\x07",
      urls[1],
      "\\x9b41m\\x0d\\x0a",
      "é日本\\xe2\\x80\\xae\\xf0",
    ]) {
      expect(screen).toContain(shown);
    }
    expect(pane.coloured()).not.toContain("\x1b[41m");
    expect(pane.format("#{pane_title}")).not.toBe("title");
  });

  test.each(KINDS)("follows the %s daemon, and counts decay", async (kind) => {
    const origin = await startOrigin((_, response) => response.end("body"));
    const daemon = await startDaemon(kind, { origin });
    const [slow, quick] = ["100000", "8"].map((period) => top(["-n", daemon.workdir, "-p", period]));
    await Promise.all([slow, quick].map((pane) => pane.shows(/No records yet/, /live/)));
    for (const url of ["/a", "/a", "/b", "/a"]) await request(daemon.port, url);
    await slow.shows(/3\.0 +\d\.\d +75\.0% .* \/a/, /1\.0 +\d\.\d +25\.0% .* \/b/);
    await quick.shows(/^ +[01]\.\d +\d\.\d .* \/a/m);
    await daemon.stop();
    await slow.shows(/daemon gone/, /3\.0 .* \/a/);
    await request((await startDaemon(kind, { origin, workdir: daemon.workdir })).port, "/b");
    await slow.shows(/The daemon restarted/, /live/, /2\.0 .* \/b/);
    slow.press("C-c");
    expect(await slow.ended()).toEqual(CLEAN_EXIT);
  });
});
