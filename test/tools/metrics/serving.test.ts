import http from "node:http";
import path from "node:path";
import { gunzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { fakeInstance } from "../../support/counters.js";
import { startDaemon, type Kind } from "../../support/daemon.js";
import { freePort, request, startOrigin } from "../../support/http.js";
import { lacks, ours, run } from "../../support/processes.js";
import { scratchDir } from "../../support/scratch.js";
import { startMetrics } from "./support.js";

const KINDS: Kind[] = lacks("varnishd") ? ["ours"] : ["ours", "real"];
const PATIENT = { timeout: 30_000 };
const requests = (handling: string, status: string) =>
  `varnish_request_duration_seconds_count{handling="${handling}",status="${status}"}`;
const matching = (values: Record<string, number>, pattern: RegExp) =>
  Object.fromEntries(Object.entries(values).filter(([name]) => pattern.test(name)));

const startSlowOrigin = () =>
  startOrigin(({ url }, response) => {
    setTimeout(
      () => response.writeHead(url === "/gone" ? 404 : 200).end('<p><esi:include src="/part"/>'),
      url === "/slow" ? 120 : 0,
    );
  });

describe.each(KINDS)("on the %s daemon", (kind) => {
  test("requests are timed by handling and status class, and backends by name", async () => {
    const vcl = `vcl 4.1;
      backend Web { .host = "127.0.0.1"; .port = "${await startSlowOrigin()}"; }
      backend down { .host = "127.0.0.1"; .port = "${await freePort()}"; }
      sub vcl_recv {
        if (req.url == "/down") { set req.backend_hint = down; }
        if (req.url == "/moved") { return (synth(1301)); }
        if (req.url == "/alias") { set req.url = "/slow"; return (restart); }
      }
      sub vcl_backend_response { set beresp.do_esi = bereq.url == "/esi"; }`;
    const daemon = await startDaemon(kind, { vcl });
    const metrics = await startMetrics(daemon.workdir);
    for (const url of ["/slow", "/slow", "/alias", "/gone", "/down", "/moved", "/esi"]) await request(daemon.port, url);
    await request(daemon.port, "/", { method: "POST" });
    await expect
      .poll(async () => matching(await metrics.values(), /_count\{/), PATIENT)
      .toEqual({
        [requests("miss", "2xx")]: 2,
        [requests("hit", "2xx")]: 2,
        [requests("miss", "4xx")]: 1,
        [requests("miss", "5xx")]: 1,
        [requests("synth", "3xx")]: 1,
        [requests("pass", "2xx")]: 1,
        'varnish_backend_latency_seconds_count{backend="web"}': 5,
        'varnish_backend_latency_seconds_count{backend="down"}': 1,
      });
    const values = await metrics.values();
    expect(values['varnish_request_duration_seconds_sum{handling="miss",status="2xx"}']).toBeGreaterThan(0.11);
    expect(values['varnish_backend_latency_seconds_bucket{backend="web",le="0.1"}']).toBeLessThan(5);
    expect(values['varnish_backend_latency_seconds_bucket{backend="web",le="+Inf"}']).toBe(5);
    expect(values['varnish_backend_req{backend="web",server="unknown"}']).toBe(5);
  });

  test("varnish_up follows a daemon that comes late, is killed and returns", async () => {
    const workdir = path.join(scratchDir(), "instance");
    const origin = await startSlowOrigin();
    const metrics = await startMetrics(workdir);
    expect(await metrics.values()).toMatchObject({ varnish_up: 0, varnish_worker_up: 0 });
    for (const round of [1, 2]) {
      const daemon = await startDaemon(kind, { origin, workdir });
      await request(daemon.port, "/");
      await expect
        .poll(metrics.values, PATIENT)
        .toMatchObject({ varnish_up: 1, varnish_worker_up: 1, [requests("miss", "2xx")]: round });
      await daemon.stop("SIGKILL");
      await expect.poll(metrics.values, PATIENT).toMatchObject({ varnish_up: 0, [requests("miss", "2xx")]: round });
      expect(matching(await metrics.values(), /^varnish_main/)).toEqual({});
    }
    expect((await metrics.stop()).status).toBe(0);
  });

  test("log that goes by unread is counted", async () => {
    const daemon = await startDaemon(kind, {
      origin: await startSlowOrigin(),
      args: ["-p", "vsl_space=1m", "-p", "vsl_reclen=4000"],
    });
    const metrics = await startMetrics(daemon.workdir);
    expect((await metrics.values()).varnish_log_lost_bytes_total).toBe(0);
    const agent = new http.Agent({ keepAlive: true });
    metrics.child.kill("SIGSTOP");
    for (let i = 0; i < 400; i++)
      await request(daemon.port, "/", { agent, headers: { A: "a".repeat(3900), B: "b".repeat(3900) } });
    metrics.child.kill("SIGCONT");
    agent.destroy();
    await expect.poll(async () => (await metrics.values()).varnish_log_lost_bytes_total, PATIENT).toBeGreaterThan(2e6);
    expect((await metrics.values()).varnish_log_lost_requests_total).toBeGreaterThan(200);
  });
});

describe("the server", () => {
  const sets = { MGT: { uptime: 1 }, MAIN: { cache_hit: { value: 2n ** 63n + 1n, oneliner: "a\\b\nc" } } };

  test("keeps hostile names as text, and 64-bit values exact", async () => {
    const { dir } = fakeInstance({ ...sets, 'SMA.a"}\\': { "c-req": 1 }, "SMA.twin": { n: 1 }, "SMA.TWIN": { n: 2 } });
    const { body } = await request((await startMetrics(dir, "--no-log")).port, "/metrics");
    expect(body).toContain('\nvarnish_sma_c_req{type="a\\"}\\\\"} 1\n');
    expect(body).toContain("# HELP varnish_main_cache_hit a\\\\b\\nc\n");
    expect(body).toContain("\nvarnish_main_cache_hit 9223372036854775809\n");
    expect(body.match(/^varnish_sma_n.*/gm)).toEqual(['varnish_sma_n{type="twin"} 1']);
  });

  test("tells a stopped worker from a daemon that is away", async () => {
    const instance = fakeInstance(sets);
    const metrics = await startMetrics(instance.dir, "--no-log");
    instance.stopWorker();
    expect(await metrics.values()).toMatchObject({ varnish_up: 1, varnish_worker_up: 0, varnish_mgt_uptime: 1 });
    expect((await metrics.stop("SIGINT")).status).toBe(0);
  });

  test("compresses when asked, and serves nothing but /metrics", async () => {
    const { port } = await startMetrics(fakeInstance(sets).dir, "--no-log");
    const { body, headers } = await request(port, "/metrics?x=1", { headers: { "Accept-Encoding": "gzip" } });
    expect(headers["content-type"]).toContain("version=0.0.4");
    expect(gunzipSync(Buffer.from(body, "latin1")).toString()).toContain("\nvarnish_up 1\n");
    expect((await request(port, "/other")).status).toBe(404);
    expect((await request(port, "/metrics", { method: "POST" })).status).toBe(405);
  });

  test("names an address that is taken or mistyped", async () => {
    const listen = (address: string) => run(ours("lacquer"), ["metrics", "-n", scratchDir(), "--listen", address]);
    const port = await startSlowOrigin();
    expect(await listen(`127.0.0.1:${port}`)).toMatchObject({
      status: 1,
      stderr: expect.stringContaining(`Cannot listen on 127.0.0.1:${port}: Address already in use\n`),
    });
    for (const address of ["9131", "127.0.0.1:70000", "::1:9131"]) {
      expect(await listen(address)).toMatchObject({
        status: 1,
        stderr: expect.stringContaining(`Invalid argument '${address}'`),
      });
    }
  });
});
