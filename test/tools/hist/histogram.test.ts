import { describe, expect, test } from "vitest";
import { startDaemon } from "../../support/daemon.js";
import { request, startOrigin } from "../../support/http.js";
import { KINDS } from "../../support/kinds.js";
import { madeLogFile, times } from "../../support/made-log.js";
import { lacks, ours, run } from "../../support/processes.js";
import { CLEAN_EXIT, inTerminal } from "../../support/tmux.js";

const stamp = (event: string, elapsed: number, at = 0) =>
  `Timestamp ${event}: ${1e9 + at}.000000 ${elapsed.toFixed(6)} 0.0`;
const sent = (bytes: number) => `ReqAcct 1 2 3 4 ${bytes} 6`;
/** Hits that take 1 to 100 µs, misses of 0.1 s and one of 2 s, and requests that the default profile leaves out. */
const file = madeLogFile([
  ...Array.from({ length: 100 }, (_, i) => ["Hit 1", stamp("Process", (i + 1) / 1e6), sent(1000)]),
  ...times(19, stamp("ReqBody", 0.004), stamp("Process", 0.1), "VCL_Log cost: 42", sent(0)),
  [stamp("Process", 2), sent(5e6)],
  [stamp("Process", 7), "VCL_return restart"],
  ["Begin req 0 esi", stamp("Process", 9)],
  [
    "Begin bereq 0 fetch",
    stamp("Bereq", 0.01),
    stamp("Beresp", 0.02),
    stamp("BerespBody", 0.03),
    "BereqAcct 1 2 3 4 777 6",
  ],
]);
const json = async (tool: string, ...args: string[]) =>
  JSON.parse((await run(ours(tool), ["--json", "-r", file, ...args])).stdout);

describe.concurrent("printed once", () => {
  test("--json gives exact percentiles, and buckets that hold every request", async () => {
    const { buckets, ...rest } = await json("varnishhist");
    expect(rest).toEqual({
      profile: "responsetime",
      unit: "seconds",
      count: 120,
      percentiles: {
        all: { count: 120, p50: 0.00006, p95: 0.1, p99: 0.1, max: 2 },
        hits: { count: 100, p50: 0.00005, p95: 0.000095, p99: 0.000099, max: 0.0001 },
        misses: { count: 20, p50: 0.1, p95: 0.1, p99: 2, max: 2 },
      },
    });
    expect(buckets).toHaveLength(90);
    expect(buckets.reduce((sum, { hits }) => sum + hits, 0)).toBe(100);
    expect(buckets.filter(({ misses }) => misses > 0)).toEqual([
      { from: 0.1, to: 0.1259, hits: 0, misses: 19 },
      { from: 1.995, to: 2.512, hits: 0, misses: 1 },
    ]);
  });

  test.each([
    ["-P reqbodytime", 19, 0.004],
    ["-P size", 120, 5e6],
    ["-P Bereqtime", 1, 0.01],
    ["-P Beresptime", 1, 0.02],
    ["-P BerespBodytime", 1, 0.03],
    ["-P Besize", 1, 777],
    ["-P b:Timestamp:Beresp:3", 1, 0.02],
    ["-P E:Timestamp:Process:3", 121, 9],
    ["-P VCL_Log:cost:2:0:3", 19, 42],
    ["-q Hit", 100, 0.0001],
    ["-q Hit --last 10", 10, 0.0001],
    ["-q Debug", 0, null],
  ])("%s measures %d requests, up to %d", async (flags, count, max) => {
    expect((await json("varnishhist", ...flags.split(" "))).percentiles.all).toMatchObject({ count, max });
  });

  test("varnishsizes counts empty bodies in its first bucket", async () => {
    const { profile, buckets } = await json("varnishsizes");
    expect([profile, buckets[0].misses]).toEqual(["size", 19]);
  });

  test("without a terminal it prints a plain picture, in which a lone slow request shows", async () => {
    const { stdout, stderr, status } = await run(ours("varnishhist"), ["-r", file]);
    expect([stderr, status]).toEqual(["", 0]);
    expect(stdout).toMatch(/^[\n -~]+$/);
    expect(stdout).toMatch(/\| hits +100 +83\.3% +50 us +95 us +99 us +100 us/);
    const [lowest, , labels] = stdout.split("\n").slice(15);
    expect(lowest.indexOf("#")).toBe(labels.indexOf("100 ms"));
    expect(lowest.lastIndexOf("#")).toBe(labels.indexOf("1 s") + 2);
  });

  test.each([
    ["-P speed", "-P: No such profile 'speed'"],
    ["-P ReqAcct:5", "-P: 'ReqAcct:5' is not a valid profile name or definition"],
    ["-P ReqAcct::5:3:1", "-P: 'ReqAcct::5:3:1' is not a valid profile name or definition"],
    ["-P Req::5", "-P: 'Req::5' is not a valid tag name"],
    ["-p 0", "-p: invalid '0'"],
    ["-g raw", "Invalid grouping mode: raw (only vxid and request are supported)"],
    ["--last 1000001", "--last: Invalid argument '1000001'"],
  ])("%s is refused", async (flags, message) => {
    const { stderr, status } = await run(ours("varnishhist"), ["-r", file, ...flags.split(" ")]);
    expect([stderr.split("\n"), status]).toEqual([[message, expect.stringMatching(/\.$/), ""], 1]);
  });
});

describe.skipIf(lacks("tmux")).concurrent("on a terminal", () => {
  test("a saved log's histogram stays on the screen, in colour, and answers keys", async () => {
    const pane = inTerminal([ours("varnishhist"), "-r", file]);
    await pane.shows(/120 requests/, /end of log/, /1 µs +10 µs +100 µs +1 ms .* 100 s/);
    await pane.shows(/hits +100 +83\.3% +50 µs +95 µs +99 µs/, /misses +20 +16\.7% +100 ms +100 ms +2 s/);
    expect(pane.coloured()).toMatch(/\x1b\[32m(\x1b\[\d+m)*\|\|[^]*\x1b\[33m(\x1b\[\d+m)*#/);
    for (const [key, expected] of [
      ["z", /100 ms +1 s\n/],
      ["3", /every 8 s/],
      ["+", /every 4 s/],
      ["-", /every 8 s/],
      ["p", /paused/],
    ] as const) {
      pane.press(key);
      await pane.shows(expected);
    }
    pane.resize(200, 50);
    await pane.shows(/└(┬─{26}){7}\n/, /120 requests/);
    pane.press("q");
    expect(await pane.ended()).toEqual(CLEAN_EXIT);
  });

  test("-B plays a log at its own pace, and > hurries it", async () => {
    const hourApart = madeLogFile([0, 0, 3600].map((at) => [stamp("Process", 0.1, at)]));
    const pane = inTerminal([ours("varnishhist"), "-r", hourApart, "-B", "2", "-p", "0.1"], { env: { TZ: "UTC" } });
    await pane.shows(/2 requests +x2 at 01:(?!46:4[01])/, /reading/);
    pane.press(..."<>>>>>>>>>>>>");
    await pane.shows(/3 requests +x4096/, /end of log/);
  });

  test.each(KINDS)("varnishsizes follows the %s daemon", async (kind) => {
    const origin = await startOrigin((request, response) => response.end("x".repeat(Number(request.url!.slice(1)))));
    const daemon = await startDaemon(kind, { origin });
    const pane = inTerminal([ours("varnishsizes"), "-n", daemon.workdir, "--last", "4"]);
    await pane.shows(/No requests yet/, /10 B +100 B +1 kB/);
    for (const url of ["/99", "/2000", "/2000", "/2000", "/50000"]) await request(daemon.port, url);
    await pane.shows(/last 4 requests/, /hits +2 +50\.0% +2 kB +2 kB/, /misses +2 +50\.0% +2 kB +50 kB/);
  });
});
