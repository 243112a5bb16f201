import { stripVTControlCharacters } from "node:util";
import { beforeAll, describe, expect, test } from "vitest";
import { lacks, ours } from "../../support/processes.js";
import { inTerminal } from "../../support/tmux.js";
import { historyOf, lacquer, logFile, newDb, record, reportOf, succeed } from "./commands.js";
import { EVENING, night, OUTAGE } from "./logs.js";

const VISITS = night(12_000);
let db: string;
beforeAll(async () => void (db = await historyOf(VISITS)));

const page = async (file: string, args: string[] = [], env = {}) =>
  (await succeed(["report", "--db", file, ...args], { env: { LC_ALL: "C.UTF-8", ...env } })).stdout;

describe("the figures", () => {
  test("agree with a count of the visits", async () => {
    const report = await reportOf(db);
    const where = (wanted) => VISITS.filter(wanted).length;
    const hits = where((visit) => visit.handling === undefined);
    const errors = where((visit) => visit.status >= 500);
    expect(report).toMatchObject({
      requests: 12_000,
      hits,
      hitRatio: hits / 12_000,
      misses: where((visit) => visit.handling === "miss"),
      errors,
      bytes: VISITS.reduce((sum, { bytes = 1000 }) => sum + bytes, 0),
      step: 300,
    });
    expect(report.incidents).toContainEqual(expect.objectContaining({ kind: "errors", ...OUTAGE, errors }));
    expect(report.timeline.reduce((sum, { requests }) => sum + requests, 0)).toBe(12_000);
    expect(report.statuses).toContainEqual({ status: 404, requests: where((visit) => visit.status === 404) });
    const cart = (visit) => visit.url === "/api/cart";
    expect(report.passed[0]).toMatchObject({ url: "/api/cart", requests: where(cart) });
    const missedFirst = where((visit) => visit.url === "/products/1" && visit.handling === "miss");
    expect(report.missed[0]).toMatchObject({ url: "/products/1", requests: missedFirst });
    expect(report.failing[0]).toMatchObject({
      url: "/api/cart",
      requests: where((visit) => cart(visit) && visit.status === 503),
    });
    const times = VISITS.map(({ duration = 0.0001 }) => duration).sort((a, b) => a - b);
    expect(report.slowest[0].maxSeconds).toBeCloseTo(times.at(-1)!, 6);
    for (const percent of [50, 90, 95, 99]) {
      expect(report.latency[`p${percent}`] / times[120 * percent - 1]).toBeCloseTo(1, 2);
    }
  });

  test("--since counts from its moment, and --until up to its own", async () => {
    const file = await historyOf([0, 10, 20, 30].map((after) => ({ time: EVENING + after })));
    const report = await reportOf(file, "--since", "2026-03-01T22:00:10", "--until", "2026-03-01T22:00:30Z");
    expect(report).toMatchObject({ requests: 2, first: EVENING + 10, last: EVENING + 20 });
  });

  test("slow answers, a fall in hits and silence stand out", async () => {
    const spells = { 2: { duration: 3 }, 3: { duration: 4 }, 5: { handling: "miss" } };
    const second = (at: number) =>
      Array.from({ length: 100 }, (_, i) => ({ time: EVENING + at + i / 100, ...spells[at] }));
    const file = await historyOf([0, 1, 2, 3, 4, 5, 6, 9, 10].flatMap(second));
    const lines = (await page(file)).match(/● .*\S(?= +│)/g);
    expect(lines).toEqual([
      "● 22:00:02-22:00:04  answers were slow, with a 99th percentile of up to 4 s",
      "● 22:00:05-22:00:06  the hit ratio fell to 0.0%",
      "● 22:00:07-22:00:09  no requests: none came, or the cache or its recorder was away",
    ]);
  });

  test("a pipe does not count as slow", async () => {
    const file = await historyOf([
      { time: EVENING, handling: "pipe", url: "/socket", duration: 900 },
      { time: EVENING },
    ]);
    expect(await reportOf(file)).toMatchObject({ requests: 2, latency: { max: 0.0001 }, slowest: [{ url: "/" }] });
  });

  test("instances are listed, and can be picked, as can a host", async () => {
    const file = await historyOf([{ time: EVENING, host: "a.example" }, { time: EVENING + 1 }]);
    await record(file, logFile([{ time: EVENING, status: 500 }]), "--instance", "o'ther");
    expect(await page(file)).toMatch(/Instances.*\n.*\n│ +1 +100% +1 .* o'ther .*\n│ +2 .* edge /);
    expect(await reportOf(file, "--instance", "o'ther")).toMatchObject({ requests: 1, errors: 1 });
    expect(await reportOf(file, "--host", "A.example")).toMatchObject({ requests: 1, errors: 0 });
  });
});

describe("the page", () => {
  test("starts with the incident, whose suggested options show it alone", async () => {
    const env = { TZ: "Asia/Kolkata" };
    const text = await page(db, [], env);
    expect(text).toMatch(/^ {2}2026-03-02 03:30:00 to 13:29:\d\d UTC\+05:30/);
    expect(text).toMatch(/What happened.*\n│ ● 08:40-09:10 +\d+ requests failed/);
    expect(text).toMatch(/backend api: fail errno 111/);
    const closer = await page(db, /Look closer: (\S+ \S+ \S+ \S+)/.exec(text)![1].split(" "), env);
    expect(closer).toMatch(/^ {2}2026-03-02 08:30:\d\d to 09:19:\d\d/);
    expect(/ (\d+) errors/.exec(closer)![1]).toBe(/ (\d+) errors/.exec(text)![1]);
  });

  test("draws the errors above their time", async () => {
    const lines = (await page(db)).split("\n");
    const title = lines.findIndex((line) => line.includes("╭ Errors"));
    const [bars, axis] = [lines[title + 3], lines[title + 4]];
    const column = (hours: number) =>
      axis.indexOf("┬02:00") + ((axis.indexOf("┬04:00") - axis.indexOf("┬02:00")) * (hours - 2)) / 2;
    expect(Math.abs(bars.indexOf("!") - column(3 + 1 / 6))).toBeLessThan(1.5);
    expect(Math.abs(bars.lastIndexOf("!") + 1 - column(3 + 4 / 6))).toBeLessThan(1.5);
  });

  test.each([60, 80, 132])("fills %i columns and no more", async (columns) => {
    const panels = (await page(db, [], { COLUMNS: `${columns}` })).split("\n").filter((line) => /^[╭│╰]/.test(line));
    expect(new Set(panels.map((line) => line.length))).toEqual(new Set([columns]));
  });

  test("is ASCII where the locale is, and logged text stays text", async () => {
    const file = await historyOf([{ time: EVENING, url: "/é\x1b[2J\u202e\x9b", status: 500 }]);
    expect(await page(file, [], { LC_ALL: "C" })).toMatch(/^[\n -~]+$/);
    expect(await page(file)).toContain("/é\\x1b[2J\\xe2\\x80\\xae\\xc2\\x9b");
    expect(await page(file, ["--json"])).toContain('"/é\\u001b[2J\\u202e\\u009b"');
  });

  test("says what the history does cover when nothing matches", async () => {
    expect(await page(db, ["--until", "2020-01-01"])).toMatch(
      /^No recorded request matches. .* from 2026-03-01 22:00:00 to/,
    );
    expect(await reportOf(db, "--until", "2020-01-01")).toMatchObject({ requests: 0, hitRatio: null, timeline: [] });
  });

  test.skipIf(lacks("tmux"))("is in colour on a terminal, and as wide", async () => {
    const pane = inTerminal([ours("lacquer"), "report", "--db", db], { size: [90, 120] });
    await pane.shows(/Most passed/, /█{20}/);
    expect(pane.coloured()).toMatch(/\[31m[^\n]*requests failed/);
    expect(stripVTControlCharacters(pane.text())).toMatch(/^╭ What happened ─{73}╮$/m);
  });
});

test.each([
  [["--since", "yesterday"], "such as 15m"],
  [["--since", "1h", "--until", "2h"], "not before"],
  [["--top", "5000"], "at most 1000"],
  [["--db", ""], "--db is needed"],
  [["--db", newDb()], "No such file"],
])("refuses %j", async (args, words) => {
  expect(await lacquer(["report", "--db", db, ...args])).toMatchObject({
    status: 1,
    stdout: "",
    stderr: expect.stringContaining(words),
  });
});
