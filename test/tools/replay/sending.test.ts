import { execFileSync } from "node:child_process";
import fs from "node:fs";
import net from "node:net";
import os from "node:os";
import path from "node:path";
import tls from "node:tls";
import { describe, expect, test } from "vitest";
import { atRate, atSpeed } from "../../../src/tools/replay/pacing.js";
import { parseTarget } from "../../../src/tools/replay/target.js";
import { freePort, listen } from "../../support/http.js";
import { madeLog } from "../../support/made-log.js";
import { lacks, run, start } from "../../support/processes.js";
import { atEnd, scratchDir, scratchFile } from "../../support/scratch.js";
import { inTerminal } from "../../support/tmux.js";
import { sleep, until } from "../../support/wait.js";
import { accessLine, answer, logged, REPLAY, replay, replayed, startTarget, urls, wiretap } from "./support.js";

const hasIpv6 = Object.values(os.networkInterfaces()).some((list) => list!.some(({ address }) => address === "::1"));

describe("-a", () => {
  test.each([
    ["cache.test:6081", { host: "cache.test", port: 6081 }, "cache.test:6081"],
    ["cache.test", { host: "cache.test", port: 80 }, "cache.test"],
    [":6081", { host: "localhost", port: 6081 }, "localhost:6081"],
    ["[::1]:81", { host: "::1", port: 81 }, "[::1]:81"],
    ["https://cache.test/", { host: "cache.test", port: 443 }, "cache.test"],
    ["unix:/run/cache", { path: "/run/cache" }, "localhost"],
    ["@cache", { path: "\0cache" }, "localhost"],
  ])("takes %s", (text, endpoint, authority) => {
    expect(parseTarget(text, "-a")).toMatchObject({ endpoint, authority });
  });

  test.each(["", "6081", "::1", "x:0", "x:65536", "x:port", "http://x/path", "http://u:p@x", "ftp://x", "[1]:80"])(
    "refuses %j",
    (text) => {
      expect(() => parseTarget(text, "-a")).toThrow("Invalid argument");
    },
  );
});

describe("the target", () => {
  async function startAt(options: net.ListenOptions) {
    const tap = wiretap();
    const server = net.createServer(tap.handle);
    await new Promise<void>((resolve) => server.listen(options, resolve));
    atEnd(() => server.close());
    return { ...tap, port: (server.address() as net.AddressInfo).port };
  }

  test("may be a Unix socket", async () => {
    const socket = path.join(scratchDir(), "cache.sock");
    const { lines } = await startAt({ path: socket });
    await replay(["-a", socket, "-r", "-"], { input: urls(1) });
    expect(lines()).toEqual(["GET /0"]);
  });

  test.skipIf(!hasIpv6)("may be an IPv6 address", async () => {
    const { lines, port } = await startAt({ host: "::1", port: 0 });
    await replay(["-a", `[::1]:${port}`, "-r", "-"], { input: urls(1) });
    expect(lines()).toEqual(["GET /0"]);
  });

  test.skipIf(lacks("openssl"))("may be https, and its certificate is checked", async () => {
    const [key, cert] = ["key", "cert"].map((name) => path.join(scratchDir(), name));
    const request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=site.test".split(" ");
    execFileSync("openssl", [...request, "-keyout", key, "-out", cert], { stdio: "ignore" });
    const port = await listen(
      tls.createServer({ key: fs.readFileSync(key), cert: fs.readFileSync(cert) }, wiretap().handle),
    );
    const attempt = (args: string[], env = {}) =>
      replay(["-a", `https://127.0.0.1:${port}`, "-r", "-", ...args], { input: urls(2), env });
    const trust = { NODE_EXTRA_CA_CERTS: cert };
    expect(await attempt(["--host", "other.test"], trust)).toMatchObject({
      status: 1,
      stderr: expect.stringContaining("--insecure"),
    });
    expect((await attempt(["--host", "site.test"], trust)).report.statuses).toEqual({ 200: 2 });
    expect((await attempt(["--insecure"])).report.statuses).toEqual({ 200: 2 });
  });

  test("that is down is named, even while the source is quiet", async () => {
    const address = `127.0.0.1:${await freePort()}`;
    const { status, stderr } = await start(REPLAY, ["-a", address, "-r", "-"]).done;
    expect([status, stderr.split("\n")[0]]).toEqual([1, `Cannot connect to ${address}: Connection refused`]);
  });

  test("that goes down ends the run, with the summary so far", async () => {
    const target = await startTarget(({ line }) => {
      if (line === "GET /4") target.server.close();
      return answer(200, "Connection: close");
    });
    const { status, stderr, report } = await replay(["-a", target.address, "-r", "-"], { input: urls(1000) });
    expect([status, report.sent, report.interrupted]).toEqual([1, 5, true]);
    expect(stderr).toContain("Cannot connect");
  });

  test("that answers nothing is given up", async () => {
    const { status, stderr, report } = await replayed(urls(1000), ["--timeout", "400ms"], () => {});
    expect(status).toBe(1);
    expect(report.failed).toBeLessThan(20);
    expect(stderr).toMatch(/has failed \d+ requests in a row: No answer within 0.4 s/);
  });

  test("may fail some requests, and still gets the rest", async () => {
    const { status, report, lines } = await replayed(urls(5), ["--timeout", "2"], ({ line }, socket) => {
      if (line === "GET /1") return void socket.end();
      if (line === "GET /2") return "HTTP/1.1 200 OK\r\nContent-Length: 9\r\n\r\nhalf";
      return line === "GET /3" ? "nonsense\r\n\r\n" : `HTTP/1.1 103 Early Hints\r\n\r\n${answer()}`;
    });
    expect([status, lines().length]).toEqual([1, 5]);
    expect(report).toMatchObject({ sent: 5, failed: 3, unanswered: 0, statuses: { 200: 2 } });
    expect(report.failures).toEqual({
      "Connection closed early": 1,
      "No answer within 2 s": 1,
      "Broken HTTP in the answer": 1,
    });
  });
});

describe("pacing", () => {
  test("--concurrency is reached and never passed", async () => {
    let [open, most] = [0, 0];
    await replayed(urls(12), ["--concurrency", "3"], async () => {
      most = Math.max(most, ++open);
      await until("three requests at once", () => most >= 3).then(() => sleep(20));
      open--;
      return answer();
    });
    expect(most).toBe(3);
  });

  test("--rate spaces requests evenly, and makes no burst after a stall", async () => {
    const pace = atRate(100);
    expect([0, 1, 25, 5000, 5000].map((now) => pace({}, now))).toEqual([0, 10, 20, 4750, 4760]);
    expect((await replayed(urls(11), ["--rate", "20"])).report.seconds).toBeGreaterThanOrEqual(0.5);
  });

  test("--speed scales the recorded gaps, in the order in which the requests began", async () => {
    const pace = atSpeed(4);
    expect([100, 101, 110].map((time) => pace({ time }, 7))).toEqual([7, 257, 2507]);
    const log = madeLog([1002, 1000, 1005].map((time) => logged(`/${time}`, { time })));
    const { lines, report } = await replayed(log, ["--speed", "10"]);
    expect(lines()).toEqual(["GET /1000", "GET /1002", "GET /1005"]);
    expect(report.seconds).toBeGreaterThanOrEqual(0.5);
  });

  test("--speed refuses a source without times", async () => {
    const { status, stderr, received } = await replayed(urls(3), ["--speed", "1"]);
    expect([status, received, stderr.split("\n")[0]]).toEqual([1, [], "--speed: the source has no times."]);
  });
});

describe("the summary", () => {
  test("has statuses, those that differ, the hit ratio and latency", async () => {
    const answers = {
      "GET /hit": answer(200, "X-Varnish: 9 8"),
      "GET /gone": answer(404, "X-Varnish: 5 4", "X-Varnish: 10"),
      "GET /conditional": answer(200, "X-Cache: MISS, HIT"),
      "GET /silent": answer(200),
    };
    const target = await startTarget(({ line }) => answers[line]);
    const input = Object.keys(answers).map((line) => accessLine(line, { status: line.includes("cond") ? 304 : 200 }));
    const { stdout, status } = await run(REPLAY, ["-a", target.address, "--host", "x", "-r", "-"], {
      input: input.join("") + accessLine("PUT /"),
    });
    expect(status).toBe(0);
    expect(stdout.split("\n")).toEqual([
      expect.stringMatching(/^Sent {7}4 requests/),
      "Skipped    1",
      "             1 of other methods (--methods)",
      "Failed     0",
      "Statuses   200: 3  404: 1",
      "Differing  1 from the recording",
      "             1 recorded as 200, now 404, such as http://x/gone",
      "Hit ratio  66.7% (2 of 3)",
      expect.stringMatching(/^Latency {4}p50 .*s {2}p90 .*s {2}p99 .*s {2}max .*s$/),
      "",
    ]);
  });

  test.each(["SIGINT", "SIGTERM"] as const)("is printed on %s, though a request hangs", async (signal) => {
    const target = await startTarget(({ line }) => (line === "GET /2" ? undefined : answer()));
    const replayer = start(REPLAY, ["-a", target.address, "-r", "-", "--json", "--concurrency", "1"], {
      input: urls(9),
    });
    await until("the third request", () => target.received.length === 3);
    const { stdout, status } = await replayer.stop(signal);
    expect(status).toBe(0);
    expect(JSON.parse(stdout)).toMatchObject({ interrupted: true, sent: 3, unanswered: 1, statuses: { 200: 2 } });
  });

  test.skipIf(lacks("tmux"))("takes the place of a progress bar on Ctrl-C", async () => {
    const { address } = await startTarget();
    const command = [REPLAY, "-a", address, "-r", scratchFile("urls", urls(1000)), "--rate", "20"];
    const pane = inTerminal(["sh", "-c", 'exec "$@" 2>&1', "sh", ...command]);
    await pane.shows(/\[#*-+\] \d+%, \d+ s left +\d+ sent/);
    pane.press("C-c");
    expect(await pane.shows(/^Sent .*; stopped/m, /^Latency/m)).not.toContain("s left");
  });
});

test.each([
  ["-r x", "-a HOST:PORT"],
  ["-a :1 -r /no/such/file", "Cannot open /no/such/file"],
  ["--dry-run --unique", "-d for what"],
  ["--dry-run -r x --speed 2 --rate 5", "cannot be combined"],
  ["--dry-run -r x --header Connection:close", "--header: Invalid"],
  ["--dry-run -r x --header A:1\nB:2", "--header: Invalid"],
  ["--dry-run -r x --host http://x", "--host: Invalid"],
  ["--dry-run -r x --methods CONNECT", "--methods: Invalid"],
  ["--dry-run -r x --concurrency 1001", "at most 1000"],
])("%j is refused", async (line, message) => {
  expect(await run(REPLAY, line.split(" "))).toMatchObject({
    status: 1,
    stdout: "",
    stderr: expect.stringContaining(message),
  });
});
