import { beforeAll, describe, expect, test } from "vitest";
import { adminOf } from "../../support/admin.js";
import { startDaemon } from "../../support/daemon.js";
import { freePort, request, startOrigin } from "../../support/http.js";
import { KINDS } from "../../support/kinds.js";
import { proxyV2, V4_ADDRESSES } from "../../support/proxy.js";
import { connect, startRawOrigin, vclFor } from "../../support/site.js";
import { until } from "../../support/wait.js";

const field = (type: string, hex: string) => `${type}${(hex.length / 2).toString(16).padStart(4, "0")}${hex}`;
const hexOf = (text: string) => Buffer.from(text).toString("hex");

describe.each(KINDS)("%s daemon", (kind) => {
  let port: number, proxyPort: number;
  beforeAll(async () => {
    let fetches = 0;
    const origin = await startOrigin((_, response) => response.setHeader("xkey", "k").end(String(++fetches)));
    const greeted = await startRawOrigin((head, socket) => socket.end(`HTTP/1.1 200 OK\r\n\r\n${head.slice(0, 9)}`));
    proxyPort = await freePort();
    const vcl = vclFor(
      origin,
      `import proxy; import purge; import xkey;
      backend greeted { .host = "127.0.0.1:${greeted}"; .preamble = :SEVMTE8=:; }
      sub vcl_recv {
        if (req.url == "/preamble") { set req.backend_hint = greeted; }
        if (req.http.Soft == "key") { return (synth(200, xkey.softpurge("k"))); }
        if (req.url == "/tls") {
          return (synth(200, proxy.is_ssl() + " " + proxy.ssl_version() + " " + proxy.alpn() + " " + (!proxy.authority())));
        }
      }
      sub vcl_req_cookie { return; }
      sub vcl_hit { if (req.http.Soft) { return (synth(200, purge.soft(0s, 1h))); } }
      sub vcl_backend_response { set beresp.grace = 1h; }`,
    );
    ({ port } = await startDaemon(kind, { vcl, args: ["-a", `127.0.0.1:${proxyPort},PROXY`] }));
  });
  const get = async (url: string, headers = {}) => (await request(port, url, { headers })).body;

  test("a part of the default policy can be switched off", async () => {
    expect(await get("/cookie", { cookie: "a=1" })).toBe(await get("/cookie", { cookie: "a=2" }));
  });

  test.each(["hash", "key"])(
    "after a soft purge by %s, the stale object is served while a new one is fetched",
    async (soft) => {
      const old = await get(`/${soft}`);
      await get(`/${soft}`, { soft });
      expect(await get(`/${soft}`)).toBe(old);
      await until("the new object", async () => (await get(`/${soft}`)) !== old);
    },
  );

  test("a backend's preamble comes before the request", async () => {
    expect(await get("/preamble")).toBe("HELLOGET ");
  });

  test("the proxy module reads what a TLS terminator says", async () => {
    const client = connect(proxyPort);
    client.socket.write(
      proxyV2(
        "2111",
        V4_ADDRESSES + field("01", hexOf("h2")) + field("20", `0100000000${field("21", hexOf("TLSv1.3"))}`),
      ),
    );
    client.socket.write("GET /tls HTTP/1.0\r\n\r\n");
    expect(await client.closed).toContain("HTTP/1.1 200 true TLSv1.3 h2 true\r\n");
  });
});

describe("VCL that goes wrong", () => {
  let daemon: Awaited<ReturnType<typeof startDaemon>>;
  beforeAll(async () => {
    const vcl = `vcl 4.1; import blob; import std; backend default none;
      sub vcl_recv {
        set req.http.Text = blob.transcode(URL, encoded=req.http.Encoded);
        if (req.url == "/url") { set req.url = blob.transcode(URL, encoded=req.http.Raw); }
        if (req.url == "/reason") { return (synth(200, blob.transcode(URL, encoded=req.http.Raw))); }
        if (req.http.Subject ~ "^(a*)*\\1b") { }
        set req.http.Text = regsuball(req.http.Long, ".", req.http.Long);
        set req.http.Text = 1 / std.integer(req.http.Divisor, 1);
        return (synth(200));
      }`;
    daemon = await startDaemon("ours", { vcl });
  });

  test.each([
    ["a line break in a header", "/", { encoded: "a%0d%0aSet-Cookie: b" }],
    ["a line break in the URL", "/url", { raw: "/%0d%0aHost: b" }],
    ["a line break in the reason", "/reason", { raw: "OK%0aSet-Cookie: b" }],
    ["a pattern that backtracks without end", "/", { subject: "a".repeat(100) }],
    ["a substitution that squares its input", "/", { long: "a".repeat(7000) }],
    ["a division by zero", "/", { divisor: "0" }],
  ])("%s fails that request alone", async (_, url, headers) => {
    const admin = await adminOf(daemon);
    const worker = await admin.workerPid();
    expect(await request(daemon.port, url, { headers })).toMatchObject({
      status: 503,
      body: expect.stringContaining("VCL failed"),
    });
    expect((await request(daemon.port, "/")).status).toBe(200);
    expect(await admin.workerPid()).toBe(worker);
  });

  test.each([
    ['return (fail("not today"));', "not today"],
    [
      "new a = directors.fallback(); new b = directors.fallback(); a.add_backend(b.backend()); b.add_backend(a.backend());",
      "cannot contain itself",
    ],
    ["a.add_backend(be); new a = directors.fallback();", "Object a not initialized"],
  ])("a vcl_init of %s refuses the load, and leaves no backend behind", async (statements, message) => {
    const admin = await adminOf(daemon);
    const vcl = `vcl 4.1; import directors; backend be { .host = "127.0.0.1:9"; } sub vcl_init { ${statements} }`;
    await expect(admin.inline("broken", vcl)).rejects.toThrow(message);
    expect(await admin.tell("backend.list *.*")).not.toContain("broken");
  });
});
