import fs from "node:fs";
import path from "node:path";
import fc from "fast-check";
import { beforeAll, describe, expect, test } from "vitest";
import { compileGlob } from "../../../src/tools/stat/glob.js";
import { fakeInstance } from "../../support/counters.js";
import { startDaemon } from "../../support/daemon.js";
import { request, startOrigin } from "../../support/http.js";
import { lacks, ours, real, run } from "../../support/processes.js";
import { atEnd } from "../../support/scratch.js";
import { until } from "../../support/wait.js";

const MAX = 2n ** 64n - 1n;
const SETS = {
  MGT: { uptime: 9 },
  MAIN: { uptime: 8, cache_hit: 5, cache_miss: 3, n_object: { value: MAX, type: "gauge" } },
  "SMA.s0": { c_bytes: { value: MAX, format: "bytes", oneliner: 'A "quoted" <b> & c\\' } },
  "VBE.boot.a(1,2)": { req: 1 },
};
const { dir } = fakeInstance(SETS);
const stat = (...args: string[]) => run(ours("varnishstat"), ["-n", dir, ...args]);

test("prints once without a terminal, rounding rates as C does", async () => {
  const { stdout, stderr, status } = await stat("-f", "MAIN.*");
  expect(stdout.split("\n")).toEqual([
    "MAIN.uptime                  8         1.00 About uptime",
    "MAIN.cache_hit               5         0.62 About cache_hit",
    "MAIN.cache_miss              3         0.38 About cache_miss",
    "MAIN.n_object                0          .   About n_object",
    "",
  ]);
  expect([stderr, status]).toEqual(["", 0]);
});

test("JSON and XML stay well formed, with exact values", async () => {
  const json = (await stat("-j", "-r")).stdout;
  expect(JSON.parse(json).counters["SMA.s0.c_bytes"].description).toBe(SETS["SMA.s0"].c_bytes.oneliner);
  expect(json.match(/"value": 18446744073709551615\n/g)).toHaveLength(2);
  expect((await stat("-x")).stdout).toContain('<description>A "quoted" &lt;b> &amp; c\\</description>');
});

test.each([
  ["-f cache_hit", "MAIN.cache_hit"],
  ["-f uptime", "MGT.uptime MAIN.uptime"],
  ["-f cache_hit,SMA", "MAIN.cache_hit SMA.s0.c_bytes"],
  ["-I cache_*,req -X req", "MAIN.cache_hit MAIN.cache_miss VBE.boot.a(1,2).req"],
  ["-f ^MAIN.*,uptime", "SMA.s0.c_bytes VBE.boot.a(1,2).req"],
  ["-X cache_miss -I MAIN.c*", "MAIN.cache_hit"],
  ["-f VBE.boot.a(1,2).req", "VBE.boot.a(1,2).req"],
])("%s chooses %s", async (flags, names) => {
  expect((await stat("-1", ...flags.split(" "))).stdout.match(/^\S+/gm)).toEqual(names.split(" "));
});

test("a filter that matches nothing says so", async () => {
  const stderr = expect.stringContaining("No counter matches");
  expect(await stat("-1", "-f", "cache_hat")).toMatchObject({ stdout: "", stderr, status: 0 });
});

test("damaged counters are named, after all the others", async () => {
  const damaged = fakeInstance(SETS);
  fs.truncateSync(damaged.files.get("SMA.s0")!.document, 40);
  const { stdout, stderr, status } = await run(ours("varnishstat"), ["-1", "-n", damaged.dir]);
  expect(stdout.match(/^\S+/gm)).toHaveLength(6);
  expect(stderr).toContain("SMA.s0: no sound description");
  expect(status).toBe(1);
});

test("output that cannot be written is a failure", async () => {
  const { stderr, status } = await run("sh", ["-c", '"$0" -1 -n "$1" >/dev/full', ours("varnishstat"), dir]);
  expect(stderr).toContain("No space left on device");
  expect(status).toBe(1);
});

test.skipIf(lacks("bash"))("globs match as the shell's do", async () => {
  const piece = fc.constantFrom(..."ab.*?", "[ab]", "[!a]", "[^.]", "[a-c]", "[]a]", "[[:punct:]]", "\\*", "[a\\]]");
  const pattern = fc.array(piece, { maxLength: 4 }).map((pieces) => pieces.join(""));
  const text = fc.string({ unit: fc.constantFrom(..."abc.*]"), maxLength: 3 });
  const cases = fc.sample(fc.tuple(pattern, text), { seed: 3, numRuns: 3000 });
  const input = cases.map(([glob, name]) => `case '${name}' in ''${glob}) echo true;; *) echo false;; esac\n`).join("");
  const expected = (await run("bash", [], { input })).stdout.trim().split("\n");
  expect(expected.filter((answer) => answer === "true").length).toBeGreaterThan(200);
  expect(cases.filter(([glob, name], i) => String(compileGlob(glob)(name)) !== expected[i])).toEqual([]);
  expect(compileGlob(`${"*a".repeat(200)}b`)("a".repeat(1000))).toBe(false);
});

describe.skipIf(lacks("varnishd", "varnishstat"))("on a live Varnish", () => {
  let workdir: string;

  beforeAll(async () => {
    const daemon = await startDaemon("real", { origin: await startOrigin((_, response) => response.end("body")) });
    workdir = daemon.workdir;
    for (const url of ["/a", "/a", "/b", "/a"]) await request(daemon.port, url);
    const hits = () => run(real("varnishstat"), ["-n", workdir, "-1", "-f", "MAIN.cache_hit"]);
    await until("the hits to be counted", async () => / 2 /.test((await hits()).stdout));
    // Stopped, so that both tools see the same values.
    for (const folder of ["_.vsm_mgt", "_.vsm_child"]) {
      const pid = Number(fs.readFileSync(path.join(workdir, folder, "_.index"), "latin1").split(" ")[1]);
      process.kill(pid, "SIGSTOP");
      atEnd(() => process.kill(pid, "SIGCONT"));
    }
  });

  test.each([
    "-1",
    "-j",
    "-x",
    "-l",
    "-1 -r",
    "-l -1 -j -x",
    "-1 -f ^MAIN.* -f ^LCK.*",
    "-j -X *bytes -I SM?.* -f MAIN.cache_[!h]*",
    "-l -I VBE.*.fail_* -t 0",
  ])("varnishstat %s prints what Varnish prints", async (flags) => {
    const [expected, actual] = await Promise.all(
      [real, ours].map(async (pathOf) => {
        const result = await run(pathOf("varnishstat"), ["-n", workdir, ...flags.split(" ")]);
        return { ...result, stdout: result.stdout.replace(/(\d{4}-\d\d-\d\d)T[\d:]{8}/, "NOW") };
      }),
    );
    expect(expected.stdout.length).toBeGreaterThan(300);
    expect(actual).toEqual(expected);
  });
});
