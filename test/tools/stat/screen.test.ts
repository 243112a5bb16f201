import fs from "node:fs";
import { describe, expect, test } from "vitest";
import { fakeInstance } from "../../support/counters.js";
import { startDaemon } from "../../support/daemon.js";
import { request, startOrigin } from "../../support/http.js";
import { KINDS } from "../../support/kinds.js";
import { lacks, ours, start } from "../../support/processes.js";
import { CLEAN_EXIT, inTerminal } from "../../support/tmux.js";
import { sleep, until } from "../../support/wait.js";

const gauge = (value: number | bigint, format = "integer") => ({ type: "gauge", value, format });
const SETS = {
  MGT: { uptime: { value: 4000, format: "duration" } },
  MAIN: {
    uptime: { value: 3720, format: "duration" },
    cache_hit: { value: 7440, oneliner: "Served from the cache", docs: "\tNo fetch\n\twas needed." },
    cache_miss: 7440,
    s_pass: 0,
    fetch_failed: 0,
    sess_dropped: 0,
    n_lru_nuked: { value: 17, level: "diag" },
    n_object: gauge(321),
    n_dipped: gauge(2n ** 64n - 1n),
  },
  "SMA.s0": { g_bytes: gauge(16 << 20, "bytes"), g_space: gauge(48 << 20, "bytes") },
  "VBE.boot.web": { happy: { type: "bitmap", value: 255 }, req: 1234, fail_other: 5 },
};

function open(...args: string[]) {
  const fake = fakeInstance(SETS);
  return { fake, pane: inTerminal([ours("varnishstat"), "-n", fake.dir, ...args]) };
}

describe.skipIf(lacks("tmux")).concurrent("varnishstat on a terminal", () => {
  test("the dashboard shows ratios, storage and backends, and warns when an alarm moves", async () => {
    const { fake, pane } = open();
    await pane.shows(/up 1h 02m/, /Healthy/, /ratio +- +- +- +50\.0%/, /16 MB of 64 MB/, /objects +321/, /evicted +17/);
    await pane.shows(/web +healthy +■{8} +0 +1234 +5/);
    fake.set({ "MAIN.cache_hit": 7440 + 90, "MAIN.cache_miss": 7440 + 10, "MAIN.s_pass": 25 });
    await pane.shows(/ratio .* 90\.0% +90\.0% +50\.3%/, /passed .* 20\.0% +20\.0% +0\.2%/, /^│ +0┤ .*█/m);
    fake.set({ "MAIN.fetch_failed": 12, "MAIN.sess_dropped": 1, "VBE.boot.web.happy": 0b11000000 });
    const screen = await pane.shows(/12 failed fetches in the last minute/, /1 dropped session in/, /web is sick/);
    expect(screen).not.toContain("Healthy");
    pane.press("c");
    await pane.shows(/Hit ratio over time/, /[\u2801-\u28ff]/);
    pane.press("q");
    expect(await pane.ended()).toEqual(CLEAN_EXIT);
    expect(pane.text().trim()).toBe("before");
  });

  test("the table has Varnish's columns and keys, and a search", async () => {
    const { pane } = open();
    await pane.shows(/Healthy/);
    pane.press("Tab", "j", "Down");
    await pane.shows(/Current +Change +Average +Avg 10 +Avg 100 +Avg 1000/, /cache_hit +7440 +0\.00 +2\.00/);
    await pane.shows(/Served from the cache/, /No fetch was needed\./, /3 of 10 counters/, /g_bytes +16 MB/);
    for (const [key, expected] of [
      ["v", /n_lru_nuked +17[^]*diag/],
      ["V", /info +3 of 10/],
      ["d", /n_dipped +0 [^]*of 14 counters/],
      ["e", /g_bytes +16777216/],
      ["r", /n_dipped +18446744073709551615/],
      ["G", /14 of 14/],
      ["g", / 1 of 14/],
      ["+", /every 1\.1 s/],
      ["?", /Keys[^]*One page down[^]*Quit/],
    ] as const) {
      pane.press(key);
      await pane.shows(expected);
    }
    pane.press("x", "/", "quz", "BSpace", "BSpace", "BSpace", "NUK", "Enter");
    await pane.shows(/n_lru_nuked +17/, /\/NUK +raw +1 of 1 counter/);
    pane.press("Escape");
    await pane.shows(/of 14 counters/);
  });

  test("a filter opens on the table, at every level", async () => {
    await open("-f", "n_lru*").pane.shows(/n_lru_nuked +17/, /1 of 1 counter/);
  });

  test("a pause holds the picture, also through a resize", async () => {
    const { fake, pane } = open();
    await pane.shows(/objects +321/);
    pane.press("p");
    await pane.shows(/paused/);
    fake.set({ "MAIN.n_object": 654 });
    await sleep(1500);
    pane.resize(200, 50);
    await pane.shows(/objects +321/, /Bytes a second/, /^╰─{198}╯$/m);
    pane.press("p");
    await pane.shows(/objects +654/);
    pane.resize(30, 8);
    await pane.shows(/Needs 40x10/);
  });

  test("a stopped, restarted or vanished daemon is shown as such", async () => {
    const { fake, pane } = open();
    await pane.shows(/live/);
    fake.set({ "MAIN.cache_hit": 9000 });
    await pane.shows(/ratio .* 100%/);
    fake.stopWorker();
    await pane.shows(/The worker is stopped/);
    fake.restartWorker();
    await pane.shows(/Restarted \d+s ago/, /live/);
    pane.press("Tab");
    expect(await pane.shows(/Avg 10/)).not.toMatch(/ -\d/);
    fs.rmSync(fake.dir, { recursive: true });
    await pane.shows(/daemon gone/);
    expect(pane.stderr()).toBe("");
  });

  test.each(["SIGTERM", "SIGINT", "SIGHUP"] as const)("%s gives the terminal back", async (signal) => {
    const { pane } = open();
    await pane.shows(/Healthy/);
    process.kill(pane.pid(), signal);
    expect(await pane.ended()).toEqual(CLEAN_EXIT);
  });

  test("a failure is printed after the terminal is given back", async () => {
    const { fake, pane } = open();
    await pane.shows(/Healthy/);
    const file = fake.files.get("MAIN")!.values;
    fs.rmSync(file);
    fs.mkdirSync(file);
    expect(await pane.ended()).toEqual({ status: 1, stderr: expect.stringMatching(/^Cannot read/), restored: true });
  });

  test("-c shows the screen without a terminal", async () => {
    const tool = start(ours("varnishstat"), ["-c", "-n", fakeInstance(SETS).dir], { input: "" });
    await until("the dashboard", () => tool.output.stdout.includes("Healthy"));
    expect(await tool.stop()).toMatchObject({ status: 0, stderr: "" });
  });

  test.each(KINDS)("counts known traffic through the %s daemon", async (kind) => {
    const daemon = await startDaemon(kind, { origin: await startOrigin((_, response) => response.end("body")) });
    const pane = inTerminal([ours("varnishstat"), "-n", daemon.workdir]);
    await pane.shows(/Healthy/);
    for (const url of ["/a", "/a", "/a", "/a"]) await request(daemon.port, url);
    await request(daemon.port, "/a", { headers: { cookie: "a=b" } });
    await pane.shows(/ratio .* 75\.0% +75\.0% +75\.0%/, /passed .* 20\.0% +20\.0%/, /default +\w+ .* 2 +0 │/);
    await daemon.stop();
    await pane.shows(/The daemon is gone/);
  });
});
