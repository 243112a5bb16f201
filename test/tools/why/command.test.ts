import { describe, expect, test } from "vitest";
import type { Answer } from "../../../src/tools/why/answer.js";
import { commandOf } from "../../support/daemon.js";
import { lacks, ours, run, start } from "../../support/processes.js";
import { scratchFile } from "../../support/scratch.js";
import { inTerminal } from "../../support/tmux.js";
import { until } from "../../support/wait.js";
import { causeOf, countsOf, KINDS, requestsIn, startSite, times, why, whyJson } from "./support.js";

async function watch(workdir: string) {
  const watcher = start(ours("lacquer"), ["why", "-n", workdir, "--json"]);
  await until("it to watch", () => watcher.output.stderr.includes("Ctrl-C"));
  async function finish() {
    const { status, stdout } = await watcher.stop("SIGINT");
    expect(status).toBe(0);
    return JSON.parse(stdout) as Answer;
  }
  return { output: watcher.output, finish };
}

describe.each(KINDS)("on the %s daemon", (kind) => {
  test("live, it counts from its start until Ctrl-C, and knows what was cached before", async () => {
    const { plant, logged, workdir } = await startSite(
      kind,
      'sub vcl_recv { if (req.method == "PURGE") { return (purge); } }',
    );
    await times(2, (i) => plant("", `/${i}`));
    await plant("synthetic", "/0", { method: "PURGE" });
    const watcher = await watch(workdir);
    await times(2, (i) => plant("", `/${i}`));
    await logged();
    expect(countsOf(await watcher.finish())).toEqual({ hit: 1, dropped: 1 });
    expect((await whyJson("-n", workdir, "--duration", "0.2")).requests).toBe(0);
    expect((await whyJson("-n", workdir, "--duration", "0.2", "-d")).requests).toBe(4);
  });

  test("a restart drops what was cached", async () => {
    const { plant, workdir } = await startSite(kind);
    await plant("", "/a");
    const watcher = await watch(workdir);
    // Twice, so that the last fetch has the vxid of the one before.
    for (const round of [1, 2]) {
      for (const order of ["stop", "start"]) await run(commandOf(kind, "varnishadm"), ["-n", workdir, order]);
      await until("the new log", () => watcher.output.stderr.split("Log reacquired").length > round);
      await plant("", "/a");
      await until("the request to be logged", async () => (await requestsIn(workdir)) === 1);
    }
    expect((await watcher.finish()).causes).toMatchObject([{ cause: "dropped", requests: 2, culprits: ["restart"] }]);
  });

  test("--url tells one page's story", async () => {
    const { plant, answer, workdir } = await startSite(kind);
    for (const visit of [{}, {}, {}, { headers: { Cookie: "_ga=1" } }]) {
      await plant("", "/page", visit);
      await plant("", "/pages");
    }
    await plant("", "/page?gclid=1");
    await plant("", "/page", { headers: { Host: "other.example" } });
    const { story } = await answer("--url", "https://shop.example/page#top");
    expect(story!.events).toMatchObject([
      { handling: "miss", status: 200, cause: "first-seen", ttl: 600, requests: 1 },
      { handling: "hit", cause: null, requests: 2 },
      { handling: "pass", cause: "request-cookie", culprits: ["_ga"], ttl: null },
      { handling: "miss", cause: "query-string", url: "/page?gclid=1" },
    ]);
    const anyHost = await answer("--url", "/page");
    expect(causeOf(anyHost, "first-seen").examples).toEqual(["/page", "other.example/page"]);
    const { stdout } = await why("-n", workdir, "-d", "--url", "/page");
    expect(stdout).toMatch(/\d\d:\d\d:\d\d {2}pass {2}200 {2}request-cookie \(_ga\)\n/);
    expect((await why("-n", workdir, "-d", "--url", "/none")).stdout).toBe("No requests for /none were logged.\n");
  });
});

/** A request in varnishlog's text, with its backend request. */
function asText(vxid: number, url: string, ...headers: string[]) {
  const lines = (mark: string, records: string[]) =>
    records.map((record) => record.replace(/^(\S+) ?/, (_, tag) => mark + tag.padEnd(15)));
  const start = "Timestamp Start: 1800000000.000000 0.000000 0.000000";
  return [
    `*   << Request  >> ${vxid}`,
    ...lines("-   ", [
      "Begin req 1 rxreq",
      start,
      "ReqMethod GET",
      `ReqURL ${url}`,
      ...headers.map((line) => `ReqHeader ${line}`),
    ]),
    ...lines("-   ", [
      "VCL_call RECV",
      "VCL_return pass",
      "VCL_call PASS",
      `Link bereq ${vxid + 1} pass`,
      "RespStatus 200",
      "End",
    ]),
    `**  << BeReq    >> ${vxid + 1}`,
    ...lines("--  ", [
      `Begin bereq ${vxid} pass`,
      start,
      "BerespStatus 200",
      "Timestamp BerespBody: 1800000001.500000 1.500000 1.500000",
      "End",
    ]),
    "\n",
  ].join("\n");
}

describe("the answer in words", () => {
  const log = scratchFile("log.txt", asText(2, "/a", "Cookie: _ga=1") + asText(4, "/b", "Cookie: _ga=1; sid=2"));

  test("ranks, explains, and ends with where to start", async () => {
    const { stdout, stderr, status } = await why("-r", log);
    expect([status, stderr]).toEqual([0, ""]);
    expect(stdout).toMatch(/^Hit ratio 0.0%: 0 hits in 2 requests\n/);
    expect(stdout).toMatch(/\n 1 request-cookie +2 +100% #+ +3 s {2}_ga, sid\n/);
    expect(stdout).toContain("1 request looks personal, going by a session cookie.");
    expect(stdout.replaceAll("\n", " ")).toMatch(
      /Start with 1, request-cookie. Remove tracking cookies from requests: _ga\..* 50.0%\. $/,
    );
    expect(stdout).toMatch(/^[\n -~]*$/);
  });

  test("shows control characters as text, in JSON too", async () => {
    const hostile = scratchFile("log.txt", asText(2, "/\x1b[2J\u202e", "Cookie: \x1b]0;x\x07\u009b=1"));
    const { stdout } = await why("-r", hostile);
    expect(stdout).toContain("/\\x1b[2J\\u202e");
    const json = (await why("-r", hostile, "--json")).stdout;
    expect(stdout + json).toMatch(/^[\n -~]*$/);
    expect(JSON.parse(json).causes[0].examples).toEqual(["/\x1b[2J\u202e"]);
  });

  test.skipIf(lacks("tmux"))("is in colour on a terminal, and fits it", async () => {
    const pane = inTerminal([ours("lacquer"), "why", "-r", log], { size: [72, 60] });
    const screen = await pane.shows(/Start with 1/, /50\.0%/);
    expect(screen).toMatch(/^ {3}Fix {6}Remove tracking .*\n {12}\S/m);
    expect(pane.coloured()).toContain("\x1b[33m1 request looks personal");
  });
});

test.each([
  [["--duration", "soon"], "--duration: Invalid argument 'soon'"],
  [["--url", ""], "--url: Invalid argument ''"],
  [["-q", "Nonsense"], "Query expression error"],
  [["-r", "/nonexistent/log"], "No such file or directory"],
])("%j is refused in plain words", async (args, message) => {
  const { status, stdout, stderr } = await why(...args);
  expect([status, stdout]).toEqual([1, ""]);
  expect(stderr).toContain(message);
});
