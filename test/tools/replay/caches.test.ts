import http from "node:http";
import path from "node:path";
import { describe, expect, test } from "vitest";
import { commandOf, startDaemon, type Kind } from "../../support/daemon.js";
import { request, startOrigin } from "../../support/http.js";
import { lacks, run, start } from "../../support/processes.js";
import { scratchDir } from "../../support/scratch.js";
import { sleep, until } from "../../support/wait.js";
import { REPLAY, replay, skips } from "./support.js";

async function startSite() {
  const fetched: string[] = [];
  const port = await startOrigin(({ url, headers }, response) => {
    fetched.push(url!);
    response.setHeader("Cache-Control", url!.startsWith("/private") ? "private" : "max-age=600");
    if (url!.startsWith("/page")) response.setHeader("Vary", "Accept-Language, Accept-Encoding");
    response.end(url === "/esi" ? '<p><esi:include src="/fragment"/></p>' : `${url} ${headers["accept-language"]}`);
  });
  return { port, fetched };
}

const vclFor = (port: number) => `vcl 4.1;
backend default { .host = "127.0.0.1"; .port = "${port}"; }
sub vcl_recv {
  set req.url = regsub(req.url, "[?]utm=.*", "");
  if (req.url == "/old") { set req.url = "/new"; return (restart); }
}
sub vcl_hash { if (req.url ~ "^/device" && req.http.User-Agent ~ "Phone") { hash_data("phone"); } }
sub vcl_backend_response { set beresp.do_esi = bereq.url == "/esi"; }`;

/** The same 600 requests every time. Returns the share of hits among those that can be cached. */
async function browse(port: number) {
  const agent = new http.Agent({ keepAlive: true });
  let [seed, hits, cacheable] = [1, 0, 0];
  const pick = <T>(choices: T[]) => choices[(seed = (seed * 48_271) % 2_147_483_647) % choices.length];
  for (let n = 0; n < 600; n++) {
    const id = pick([0, 0, 0, 1, 1, 2, 3, 4, 5, 6, 7, 8]);
    const url = pick([
      `/page/${id}`,
      `/page/${id}`,
      `/img/${id}?utm=${n}`,
      `/device/${id}`,
      "/esi",
      "/old",
      `/private/${id}`,
    ]);
    const headers = {
      Host: pick(["a.test", "b.test"]),
      "Accept-Language": pick(["en", "de", "fr"]),
      "Accept-Encoding": pick(["gzip, br", "identity"]),
      "User-Agent": pick(["Phone/1", "Phone/2", "Desk/1"]),
      ...(n % 50 === 0 && { Cookie: "session=1" }),
    };
    const response = await request(port, url, { agent, headers });
    if (url.startsWith("/private") || headers.Cookie) continue;
    cacheable++;
    if (response.headers["x-varnish"]!.includes(" ")) hits++;
  }
  agent.destroy();
  return { share: hits / cacheable, misses: cacheable - hits };
}

for (const kind of ["ours", "real"] as Kind[]) {
  describe.skipIf(kind === "real" && lacks("varnishd"))(`with ${kind === "ours" ? "our daemon" : "Varnish"}`, () => {
    const varnishlog = commandOf(kind, "varnishlog");
    const at = ({ port }: { port: number }) => ["-a", `127.0.0.1:${port}`];

    /** Waits until the ring holds the whole of everything before a last request. */
    async function settle({ port, workdir }: { port: number; workdir: string }) {
      await request(port, "/private/last", { method: "POST" });
      await until("the last record", async () =>
        (await run(varnishlog, ["-n", workdir, "-d", "-c"])).stdout.includes("/private/last"),
      );
    }

    test(
      "--unique makes a cold cache hit on the recorded traffic, with every variant",
      { timeout: 240_000 },
      async () => {
        const site = await startSite();
        const [recorded, ...colds] = await Promise.all(
          [0, 1, 2].map(() => startDaemon(kind, { vcl: vclFor(site.port) })),
        );
        const cold = await browse(recorded.port);
        expect(cold.share).toBeLessThan(0.85);
        await settle(recorded);
        // With -c the log lacks the fetches, which say best what is cacheable.
        for (const [n, flags] of [[], ["-c"]].entries()) {
          const file = path.join(scratchDir(), "traffic.vsl");
          await run(varnishlog, ["-n", recorded.workdir, "-d", "-w", file, ...flags]);
          site.fetched.length = 0;
          const { report, stderr } = await replay([...at(colds[n]), "-r", file, "--unique", "--concurrency", "8"]);
          expect([stderr, report.sent, report.hits, report.differing]).toEqual(["", cold.misses, 0, []]);
          expect(site.fetched.filter((url) => url.startsWith("/private"))).toEqual([]);
          expect((await browse(colds[n].port)).share).toBe(1);
        }
      },
    );

    test("-d replays what the ring holds, without the URLs that it cut", async () => {
      const site = await startSite();
      const daemon = await startDaemon(kind, { origin: site.port, args: ["-p", "vsl_reclen=255"] });
      for (const length of [253, 254, 255, 3000]) await request(daemon.port, "/".padEnd(length, "u"));
      await settle(daemon);
      const { report } = await replay([...at(daemon), "-n", daemon.workdir, "-d"]);
      expect(report).toMatchObject({ sent: 2, hits: 2, skipped: { truncated: 2 } });
    });

    test("two caches may follow each other, and one itself, without feeding on their own requests", async () => {
      const site = await startSite();
      const [a, b] = await Promise.all([0, 1].map(() => startDaemon(kind, { origin: site.port })));
      for (const pairs of [
        [[a, a]],
        [
          [a, b],
          [b, a],
        ],
      ]) {
        const runs = pairs.map(([from, to]) => start(REPLAY, [...at(to), "-n", from.workdir, "--json", "-D"]));
        await until("the logs to be followed", () => runs.every(({ output }) => output.stderr.includes("Following")));
        await request(a.port, "/live");
        await until("the request to come back", () => runs[0].output.stderr.includes("Skipped"));
        await sleep(200);
        const reports = await Promise.all(runs.map(async ({ stop }) => JSON.parse((await stop("SIGINT")).stdout)));
        expect(reports.map(({ sent }) => sent)).toEqual(pairs.map(() => 1));
        expect(skips(reports[0])).toEqual({ own: 1 });
      }
    });

    test.each(["varnishlog -w -", "varnishlog -i ReqURL", "varnishncsa"])(
      "a pipe from the target's own %s does not feed on itself",
      async (line) => {
        const [tool, ...flags] = line.split(" ");
        const site = await startSite();
        const daemon = await startDaemon(kind, { origin: site.port });
        const logger = start(commandOf(kind, tool), ["-n", daemon.workdir, ...flags]);
        const replayer = start(REPLAY, [...at(daemon), "-r", "-", "--json", "-D"]);
        logger.child.stdout.on("data", (text) => replayer.child.stdin.write(text, "latin1"));
        const sends = () => replayer.output.stderr.match(/^> GET/gm)?.length ?? 0;
        await until(
          "a request to be replayed",
          async () => (await request(daemon.port, "/live"), await sleep(100), sends() > 0),
        );
        await until("it to come back", () => replayer.output.stderr.includes("Skipped, sent by this run"));
        await until("the traffic to die down", async () => {
          const before = sends();
          await sleep(500);
          return sends() === before;
        });
      },
    );
  });
}
