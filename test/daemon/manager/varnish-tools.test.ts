import http from "node:http";
import { beforeAll, describe, expect, test } from "vitest";
import { adminOf } from "../../support/admin.js";
import { commandOf, startDaemon } from "../../support/daemon.js";
import { freePort, request, startOrigin } from "../../support/http.js";
import { lacks, real, run, start } from "../../support/processes.js";
import { atEnd } from "../../support/scratch.js";
import { until } from "../../support/wait.js";

describe.skipIf(lacks("varnishlog", "varnishncsa", "varnishtop", "varnishstat"))(
  "Varnish's tools read our daemon",
  () => {
    const agent = new http.Agent({ keepAlive: true });
    let daemon: Awaited<ReturnType<typeof startDaemon>>;
    const tool = (name: string, ...args: string[]) => run(real(name), ["-n", daemon.workdir, ...args]);
    const counters = async () => JSON.parse((await tool("varnishstat", "-j")).stdout).counters;
    const get = (url: string) => request(daemon.port, url, { agent, headers: { padding: "x".repeat(3000) } });

    async function follow(name: string, ...args: string[]) {
      const reader = start("stdbuf", ["-oL", real(name), "-n", daemon.workdir, ...args]);
      await until(
        `${name} to attach`,
        async () => (await get("/attached")) && reader.output.stdout.includes("/attached"),
      );
      return reader;
    }

    beforeAll(async () => {
      daemon = await startDaemon("ours", {
        origin: await startOrigin((_, response) => response.end("page")),
        args: ["-l", "1m"],
      });
      atEnd(() => agent.destroy());
    });

    test("varnishlog and varnishncsa follow it through wraps of the ring, and miss nothing", async () => {
      const readers = [
        await follow("varnishlog", "-g", "request", "-i", "ReqURL"),
        await follow("varnishncsa", "-F", "%U%q %s %b %{Varnish:handling}x"),
      ];
      const urls = Array.from({ length: 800 }, (_, index) => `/page/${index % 400}`);
      for (const [index, url] of urls.entries()) {
        await get(url);
        // The daemon never waits, so on a busy machine the test must.
        if (index % 40 < 39) continue;
        await until("the readers", () =>
          readers.every(({ output }) => output.stdout.match(/\/page\//g)?.length === index + 1),
        );
      }
      const [log, ncsa] = await Promise.all(readers.map(({ stop }) => stop()));
      expect(log!.stdout.match(/\/page\/\d+/g)).toEqual(urls);
      expect(ncsa!.stdout.match(/^\/page.*/gm)).toEqual(
        urls.map((url, index) => `${url} 200 4 ${index < 400 ? "miss" : "hit"}`),
      );
      expect(log!.stderr + ncsa!.stderr).toBe("");
      expect((await counters())["MAIN.shm_cycles"].value).toBeGreaterThanOrEqual(3);
    });

    test("varnishtop and varnishlog -d read what the wrapped ring still holds", async () => {
      for (let count = 0; count < 25; count++) await get("/popular");
      expect((await tool("varnishtop", "-1", "-i", "ReqURL")).stdout).toMatch(/^ +25\.00 ReqURL \/popular\n/);
      expect((await tool("varnishlog", "-d", "-i", "ReqURL")).stdout.match(/\/popular/g)).toHaveLength(25);
    });

    test("varnishstat reads every group, and follows backends as VCLs come and go", async () => {
      const before = await counters();
      await get("/counted");
      await get("/counted");
      const admin = await adminOf(daemon);
      for (let round = 0; round < 15; round++) {
        await admin.inline(`v${round}`, 'vcl 4.1; backend other { .host = "127.0.0.1:9"; }');
        if (round > 0) await admin.tell(`vcl.discard v${round - 1}`);
      }
      const after = await counters();
      const growth = (name: string) => after[name].value - before[name].value;
      expect(["MAIN.cache_hit", "MAIN.cache_miss", "VBE.boot.default.req", "MAIN.n_vcl"].map(growth)).toEqual([
        1, 1, 1, 1,
      ]);
      expect([after["MGT.child_start"].value, growth("SMA.s0.g_bytes") > 0]).toEqual([1, true]);
      expect(Object.keys(after).filter((name) => name.endsWith(".happy"))).toEqual([
        "VBE.boot.default.happy",
        "VBE.v14.other.happy",
      ]);
    });

    test("varnishlog carries on after the worker is restarted", async () => {
      const reader = await follow("varnishlog", "-i", "ReqURL");
      const admin = await adminOf(daemon);
      await admin.tell("stop");
      await admin.tell("start");
      await until(
        "the new log",
        async () => (await request(daemon.port, "/again")) && reader.output.stdout.includes("/again"),
      );
    });

    test.skipIf(lacks("prometheus-varnish-exporter")).each(["ours", "real"] as const)(
      "the Prometheus exporter reads it with %s varnishstat",
      async (kind) => {
        const varnishstat = commandOf(kind, "varnishstat");
        const port = await freePort();
        const args = [
          "-n",
          daemon.workdir,
          "-varnishstat-path",
          varnishstat,
          "-web.listen-address",
          `127.0.0.1:${port}`,
        ];
        start(real("prometheus-varnish-exporter"), args);
        await request(daemon.port, `/exported/${kind}`);
        const { body } = await until("metrics", () => request(port, "/metrics").catch(() => undefined));
        const { value } = (await counters())["MAIN.cache_miss"];
        expect(body).toContain(`\nvarnish_main_cache_miss ${value}\n`);
        expect(body).toContain("\nvarnish_up 1\n");
        expect(body).toMatch(/^varnish_backend_req\{backend="default",.*\} [1-9]/m);
      },
    );
  },
);
