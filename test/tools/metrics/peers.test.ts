import { describe, expect, test } from "vitest";
import { fakeInstance } from "../../support/counters.js";
import { startDaemon } from "../../support/daemon.js";
import { freePort, request, startOrigin } from "../../support/http.js";
import { lacks, real, run, start } from "../../support/processes.js";
import { scratchDir, scratchFile } from "../../support/scratch.js";
import { until } from "../../support/wait.js";
import { scrape, startMetrics } from "./support.js";

const PATIENT = { timeout: 30_000, interval: 200 };

async function startExporter(workdir: string) {
  const port = await freePort();
  const flags = ["-n", workdir, "-varnishstat-path", real("varnishstat"), "-web.listen-address", `127.0.0.1:${port}`];
  start(real("prometheus-varnish-exporter"), flags);
  await until("the exporter to serve", () => scrape(port).catch(() => false));
  return port;
}

/** Counters such as uptime move, so the two are asked until they have been asked in the same moment. */
async function expectSameSeries(workdir: string, atLeast: number) {
  const [exporter, { port }] = await Promise.all([startExporter(workdir), startMetrics(workdir, "--no-log")]);
  async function compare() {
    const [theirs, mine] = await Promise.all([scrape(exporter), scrape(port)]);
    delete mine.values.varnish_worker_up;
    delete mine.types.varnish_worker_up;
    expect(Object.keys(theirs.values).length).toBeGreaterThan(atLeast);
    expect(mine).toEqual(theirs);
    return true;
  }
  await expect.poll(compare, PATIENT).toBe(true);
}

describe.skipIf(lacks("varnishd", "prometheus-varnish-exporter"))("beside Debian's exporter", () => {
  test.each(["real", "ours"] as const)("every series of the %s daemon is the same", async (kind) => {
    const origin = await startOrigin((_, response) => response.end("hello"));
    const vcl = `vcl 4.1;
      backend Web_One { .host = "127.0.0.1"; .port = "${origin}"; .probe = { .interval = 1h; } }
      backend spare { .host = "127.0.0.1"; .port = "${origin}"; }
      sub vcl_recv { if (req.url == "/spare") { set req.backend_hint = spare; } }`;
    const daemon = await startDaemon(kind, { vcl, args: ["-s", "Big=malloc,10m"] });
    for (const url of ["/", "/", "/spare", "/spare"]) await request(daemon.port, url);
    await expectSameSeries(daemon.workdir, 150);
  });

  const backend = { happy: { value: 6, type: "bitmap" }, req: 7, conn: { value: 2, type: "gauge" } };
  const folded = { s_fetch: 2, fetch_304: 3, s_sess: 4, sess_conn: 5, n_wrk_failed: 6 };
  // Both folders number their documents from 0, and Varnish's reader takes one for the other.
  const common = { MGT: folded, MAIN: folded };

  test("so are those of modules, other storages and backends made at run time", async () => {
    const { dir } = fakeInstance({
      ...common,
      XKEY: { g_keys: { value: 8, type: "gauge" } },
      "MSE.Store.one": { c_req: 9 },
      "SMF.s0": { c_req: 10 },
      "LCK.ban": { creat: 1, colls: 2, dbg_busy: 3 },
      "VBE.boot.up": { ...backend, happy: { value: 5, type: "bitmap" } },
      "VBE.second.Web": backend,
      "VBE.boot.dynamic(192.0.2.1:80)": backend,
      "VBE.old(192.0.2.2,,8080)": backend,
      "VBE.root:0b7a3f6c-1c1e-4b5a-9d3e-2f6a7c8d9e0f.web": backend,
    });
    await expectSameSeries(dir, 25);
  });

  test("and those after varnishreload", async () => {
    const names = ["boot", "reload_20260301_101010_77", "reload_20260302_090000_5"];
    const { dir } = fakeInstance({
      ...common,
      ...Object.fromEntries(names.map((vcl, req) => [`VBE.${vcl}.web`, { ...backend, req }])),
    });
    await expectSameSeries(dir, 5);
  });
});

describe.skipIf(lacks("varnishd", "prometheus", "promtool"))("Prometheus", () => {
  test("scrapes it, and can take a quantile", async () => {
    const origin = await startOrigin((_, response) => setTimeout(() => response.end("hello"), 30));
    const daemon = await startDaemon("real", { origin });
    const metrics = await startMetrics(daemon.workdir);
    const port = await freePort();
    const config = {
      global: { scrape_interval: "1s" },
      scrape_configs: [{ job_name: "varnish", static_configs: [{ targets: [`127.0.0.1:${metrics.port}`] }] }],
    };
    start(real("prometheus"), [
      `--config.file=${scratchFile("prometheus.yml", JSON.stringify(config))}`,
      `--storage.tsdb.path=${scratchDir()}`,
      `--web.listen-address=127.0.0.1:${port}`,
    ]);
    for (let i = 0; i < 5; i++) await request(daemon.port, "/");
    async function query(expression: string) {
      const { body } = await request(port, `/api/v1/query?query=${encodeURIComponent(expression)}`);
      return Number(JSON.parse(body).data.result[0].value[1]);
    }
    await expect.poll(() => query('varnish_request_duration_seconds_count{handling="hit"}'), PATIENT).toBe(4);
    await expect.poll(() => query("varnish_main_cache_hit"), PATIENT).toBe(4);
    expect(await query("up * varnish_up")).toBe(1);
    expect(await query("histogram_quantile(0.5, varnish_backend_latency_seconds_bucket)")).toBeGreaterThan(0.025);
    // The exporter's names break Prometheus's conventions. Ours must not.
    const { body } = await request(metrics.port, "/metrics");
    const own = body.split("\n").filter((line) => /varnish_(request|log|worker|backend_latency)_/.test(line));
    expect(await run(real("promtool"), ["check", "metrics"], { input: `${own.join("\n")}\n` })).toMatchObject({
      status: 0,
      stderr: "",
    });
  });
});
