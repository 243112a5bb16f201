import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { startDaemon } from "../../support/daemon.js";
import { request, startOrigin } from "../../support/http.js";
import { madeLog, madeLogFile, times } from "../../support/made-log.js";
import { lacks, ours, real, run } from "../../support/processes.js";
import { until } from "../../support/wait.js";

const top = (args: string[], input?: Buffer) => run(ours("varnishtop"), args, input ? { input } : {});
const TRAFFIC = [...times(3, "ReqURL /a", "ReqHeader Host: x"), ...times(1, "ReqURL /b", "ReqHeader Host: y")];

test("prints once without a terminal, and takes Varnish 3's tags", async () => {
  expect(await top(["-i", "rxurl", "-r", madeLogFile(TRAFFIC)])).toMatchObject({
    stdout: "     3.00 ReqURL /a\n     1.00 ReqURL /b\n",
    stderr: "",
    status: 0,
  });
});

test("a log that is cut short gives the ranking so far, and fails", async () => {
  const { stdout, stderr, status } = await top(
    ["-1", "-f", "-i", "ReqHeader", "-r", "-"],
    madeLog(TRAFFIC).subarray(0, -20),
  );
  expect([stdout, status]).toEqual(["     3.00 ReqHeader Host\n", 1]);
  expect(stderr).toMatch(/byte \d+/);
});

test("when the entries do not fit it keeps the frequent ones, and says so", async () => {
  const padding = "x".repeat(4000);
  const requests = Array.from({ length: 8000 }, (_, i) => [
    `ReqURL /${i}${padding}`,
    ...(i % 100 ? [] : ["ReqURL /hot"]),
  ]);
  const { stdout, stderr, status } = await top(["-1", "-i", "ReqURL", "-r", madeLogFile(requests)]);
  expect(stdout.slice(0, 22)).toBe("    80.00 ReqURL /hot\n");
  expect(stderr).toContain("those seen 1 times or fewer may be missing");
  expect(status).toBe(0);
});

test("a bad period is refused", async () => {
  expect(await top(["-p", "soon"])).toMatchObject({ stderr: expect.stringMatching(/^Syntax error, soon/), status: 1 });
});

describe.skipIf(lacks("varnishd", "varnishtop")).concurrent("beside Varnish's", () => {
  async function expectSame(args: string[]) {
    const [expected, actual] = await Promise.all([run(real("varnishtop"), args), top(args)]);
    expect(expected.stdout).not.toBe("");
    // The order of equal counts follows the signedness of C's char, and ours is that of x86.
    if (process.arch !== "x64")
      for (const each of [expected, actual]) each.stdout = each.stdout.split("\n").sort().join();
    expect(actual).toEqual(expected);
  }

  const text = fc.string({ unit: fc.constantFrom(..."aB: \t/\xe9\xff"), maxLength: 6 });
  const line = fc.tuple(fc.constantFrom("ReqURL", "ReqHeader", "VCL_Log", "Hash", "RespStatus"), text);
  const begin = fc.constantFrom("req 0 rxreq", "req 0 esi", "bereq 0 fetch", "sess 0 HTTP/1");
  const transaction = fc
    .tuple(begin, fc.array(line))
    .map(([b, lines]) => [`Begin ${b}`, ...lines.map((l) => l.join(" "))]);
  const file = madeLogFile(fc.sample(transaction, { seed: 6, numRuns: 1500 }));

  test.each(["-p 5", "-f", "-c", "-E -f", "-b -g raw", "-C -I ReqHeader:^b", "-x Req* -X a", "-q VCL_Log -i ReqURL"])(
    "varnishtop -1 %s on odd records",
    (flags) => expectSame(["-1", "-r", file, ...flags.split(" ")]),
  );

  test("on a live Varnish", async () => {
    const daemon = await startDaemon("real", { origin: await startOrigin((_, response) => response.end("body")) });
    for (const url of ["/a", "/b", "/a", "/last"]) await request(daemon.port, url);
    const args = ["-1", "-n", daemon.workdir];
    await until("the last request", async () => (await top([...args, "-c"])).stdout.includes("4.00 RespStatus"));
    await expectSame([...args, "-c", "-x", "Timestamp"]);
    await expectSame([...args, "-g", "request", "-f"]);
  });
});
