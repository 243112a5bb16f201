import http from "node:http";
import path from "node:path";
import { expect, test } from "vitest";
import { proxyPreamble } from "../../../src/daemon/backend/proxy-preamble.js";
import { freePort } from "../../support/http.js";
import { atEnd, scratchDir } from "../../support/scratch.js";
import { gate, startCache, startSite } from "../../support/site.js";
import { until } from "../../support/wait.js";

test("a probe takes a backend out of service and brings it back", async () => {
  const probe = '.probe = { .url = "/health"; .interval = 50ms; .timeout = 10s; .window = 3; .threshold = 2; }';
  const site = await startSite("sub vcl_recv { return (pass); }", [], probe);
  let status = 200;
  site.page("/health", (_, response) => response.writeHead(status).end());
  site.countingPage("/");
  const serves = (expected: number) => until(`a ${expected}`, async () => (await site.get("/")).status === expected);
  await serves(200);
  status = 500;
  await serves(503);
  await site.logShows(
    /Backend_health - default Went sick 4---X-R- 1 2 3 [\d.]+ [\d.]+ "HTTP\/1.1 500 Internal Server Error"/,
  );
  await site.logShows(/FetchError +b backend default: unhealthy/);
  status = 200;
  await serves(200);
  expect(site.counter("VBE.boot.default.happy")).toBeGreaterThan(0);
});

test("max_connections refuses the fetch beyond it, and only until one ends", async () => {
  const site = await startSite("sub vcl_recv { return (pass); }", [], ".max_connections = 2;");
  const { open, opened } = gate();
  const requests = site.page("/", (_, response) => opened.then(() => response.end()));
  const held = [site.get("/"), site.get("/")];
  await until("two requests at the origin", () => requests.length === 2);
  expect((await site.get("/")).status).toBe(503);
  open();
  expect((await Promise.all(held)).map(({ status }) => status)).toEqual([200, 200]);
  expect([(await site.get("/")).status, site.counter("backend_busy")]).toEqual([200, 1]);
});

test("a backend may be a Unix socket; one that is not there gives 503, with the cause in the log", async () => {
  const socket = path.join(scratchDir(), "origin.sock");
  const server = http.createServer((_, response) => response.end("over a Unix socket"));
  await new Promise<void>((resolve) => server.listen(socket, resolve));
  atEnd(() => server.close().closeAllConnections());
  const cache = await startCache(`vcl 4.1;
    backend near { .path = "${socket}"; }
    backend down { .host = "127.0.0.1"; .port = "${await freePort()}"; }
    sub vcl_recv { if (req.url == "/down") { set req.backend_hint = down; } }`);
  expect((await cache.get("/")).body).toBe("over a Unix socket");
  expect((await cache.get("/down")).status).toBe(503);
  await cache.logShows(/FetchError +b backend down: fail errno 111 \(Connection refused\)/);
  expect(cache.counter("VBE.boot.down.fail_econnrefused")).toBe(1);
});

test("a PROXY preamble names the client's connection", () => {
  const [v4, v6] = [
    { ip: "192.0.2.1", port: 258 },
    { ip: "2001:db8::7", port: 443 },
  ];
  expect(proxyPreamble(1, v4, v4)).toBe("PROXY TCP4 192.0.2.1 192.0.2.1 258 258\r\n");
  expect(Buffer.from(proxyPreamble(2, v6, v4), "latin1").toString("hex")).toBe(
    "0d0a0d0a000d0a515549540a" +
      "21210024" +
      "20010db8000000000000000000000007" +
      "00000000000000000000ffffc0000201" +
      "01bb0102",
  );
});
