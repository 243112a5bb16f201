import { createHash, randomBytes } from "node:crypto";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { adminOf } from "../../support/admin.js";
import { request } from "../../support/http.js";
import { connect, startSite, statusesIn, talk } from "../../support/site.js";
import { sleep } from "../../support/wait.js";

const site = await startSite(`
  sub vcl_recv {
    if (req.url == "/synth") { return (synth(200)); }
    if (req.url == "/unframed") { unset req.http.Content-Length; set req.http.Transfer-Encoding = "chunked"; }
    if (req.url == "/inject-header") { set req.http.X = {"a
Evil: 1"}; }
    if (req.url == "/inject-url") { set req.url = "/spaced?" + req.http.X; }
    set req.http.X-Trusted = "yes";
  }
  sub vcl_deliver { if (req.url == "/lied") { set resp.http.Content-Length = "1"; set resp.http.Transfer-Encoding = "x"; } }`);
const admin = await adminOf(site);
const smuggled = site.countingPage("/smuggled");
const SMUGGLED = "GET /smuggled HTTP/1.1\r\nHost: h\r\nConnection: close\r\n\r\n";
const LAST = "GET /synth HTTP/1.1\r\nHost: h\r\nConnection: close\r\n\r\n";
const md5 = (bytes: Buffer | string) => createHash("md5").update(bytes).digest("hex");
const digestPage = (path: string) =>
  site.page(path, async (request, response) =>
    response.end(md5(Buffer.concat(await request.toArray().catch(() => [])))),
  );
digestPage("/digest");

describe("a request that could be read in two ways gets 400, and nothing after it is read", () => {
  test.each([
    "Content-Length: 5\r\nTransfer-Encoding: chunked",
    "Content-Length: 0\r\nContent-Length: 5",
    "Content-Length: +5",
    "Content-Length: 5, 5",
    "Content-Length: 99999999999999999999",
    "Content-Length : 5",
    "Transfer-Encoding: gzip, chunked",
    "Transfer-Encoding: chunked\r\nTransfer-Encoding: identity",
    "Transfer-Encoding:\x0bchunked",
    "X: a\rContent-Length: 5",
    "X: a\0b",
    "Host: other",
    "Connection: Content-Length\r\nContent-Length: 5",
    "Connection: Host",
    `X: ${"x".repeat(8200)}`,
    "X: 1\r\n".repeat(64).trim(),
  ])("case %#", async (headers) => {
    const answer = await talk(
      site.port,
      `POST /smuggled HTTP/1.1\r\nHost: h\r\n${headers}\r\n\r\n0\r\n\r\n${SMUGGLED}`,
    );
    expect(answer).toBe("HTTP/1.1 400 Bad Request\r\n\r\n");
    expect(smuggled).toHaveLength(0);
  });

  test.each([
    "GET /",
    "GET / HTTP/1.2",
    "GET /a b HTTP/1.1",
    " GET / HTTP/1.1",
    "POST / HTTP/1.0",
    "POST / HTTP/1.0\r\nTransfer-Encoding: chunked",
  ])("%j", async (start) => expect(statusesIn(await talk(site.port, `${start}\r\n\r\n${SMUGGLED}`))).toEqual([400]));
});

describe("a body is never taken for a request", () => {
  const withBody = (start: string) =>
    `${start} HTTP/1.1\r\nHost: h\r\nContent-Length: ${SMUGGLED.length}\r\n\r\n${SMUGGLED}`;

  test.each(["GET /miss", "GET /miss", "POST /synth", "POST /unframed"])("%s", async (start) => {
    site.countingPage("/miss");
    digestPage("/unframed");
    const answer = await talk(site.port, withBody(start) + LAST);
    expect(statusesIn(answer)).toEqual([200, 200]);
    expect(smuggled).toHaveLength(0);
    if (start.includes("unframed")) expect(answer).toContain(md5(SMUGGLED));
  });

  test("a broken chunk ends the connection, and the origin never sees a whole request", async () => {
    const start = "POST /digest HTTP/1.1\r\nHost: h\r\nTransfer-Encoding: chunked\r\n\r\n";
    expect(statusesIn(await talk(site.port, `${start}1\r\nab\r\n0\r\n\r\n${SMUGGLED}`))).toEqual([503]);
    expect(smuggled).toHaveLength(0);
  });
});

describe("VCL cannot be made to forge a message", () => {
  test("with a line break in a header", async () => {
    const requests = site.countingPage("/inject-header");
    expect((await site.get("/inject-header")).status).toBe(503);
    expect(requests).toHaveLength(0);
  });

  test("with a blank in the URL", async () => {
    const requests = site.countingPage("/spaced");
    await site.get("/inject-url", { X: "a HTTP/1.0" });
    expect(requests[0]!.url).toBe("/spaced?a%20HTTP/1.0");
  });

  test("with a false length", async () => {
    site.page("/lied", (_, response) => response.end("the truth"));
    expect((await site.get("/lied")).body).toBe("the truth");
  });

  test("and a client cannot have a header of VCL's dropped", async () => {
    const requests = site.countingPage("/hop");
    await site.get("/hop", { Connection: "X-Trusted, X-Hop", "X-Trusted": "yes", "X-Hop": "1" });
    expect([requests[0]!.headers["x-trusted"], requests[0]!.headers["x-hop"]]).toEqual(["yes", undefined]);
  });
});

test("pipelined requests are answered in order, though the client has finished sending", async () => {
  site.page("/echo", ({ url }, response) => response.end(`<${url!.slice(6)}>`));
  const order = Array.from({ length: 3000 }, (_, index) => index % 50);
  const client = connect(site.port);
  client.socket.end(order.map((page) => `GET /echo?${page} HTTP/1.1\r\nHost: h\r\n\r\n`).join(""));
  expect((await client.closed).match(/<\d+>/g)).toEqual(order.map((page) => `<${page}>`));
});

test("requests mean the same however they are cut into packets", async () => {
  const text = `\r\nPOST /digest HTTP/1.1\r\nHost: h\r\nTransfer-Encoding: chunked\r\n\r\n2;x\r\nab\r\n1\r\nc\r\n0\r\nT: 1\r\n\r\n${LAST}`;
  await fc.assert(
    fc.asyncProperty(fc.array(fc.nat(text.length), { minLength: 3, maxLength: 8 }), async (cuts) => {
      const client = connect(site.port);
      let from = 0;
      for (const to of [...cuts.sort((a, b) => a - b), text.length]) {
        client.socket.write(text.slice(from, (from = to)));
        await sleep(2);
      }
      const answer = await client.closed;
      expect([statusesIn(answer), answer.includes(md5("abc"))]).toEqual([[200, 200], true]);
    }),
    { seed: 7, numRuns: 40 },
  );
});

test.each([{}, { "Transfer-Encoding": "chunked" }])("a large upload arrives whole, with %j", async (headers) => {
  const body = randomBytes(20_000_000);
  expect((await request(site.port, "/digest", { method: "POST", headers, body })).body).toBe(md5(body));
});

test("a client that waits for 100 Continue is told to go on, and any other expectation fails", async () => {
  const client = connect(site.port);
  client.socket.write(
    "PUT /digest HTTP/1.1\r\nHost: h\r\nExpect: 100-continue\r\nContent-Length: 3\r\nConnection: close\r\n\r\n",
  );
  await client.received("100 Continue");
  client.socket.write("abc");
  expect(await client.closed).toContain(md5("abc"));
  expect((await site.get("/digest", { Expect: "more" })).status).toBe(417);
});

test("a head past http_req_size is cut off", async () => {
  const before = site.counter("sc_rx_overflow");
  expect(await talk(site.port, `GET /${"x".repeat(40_000)}`)).toBe("");
  expect(site.counter("sc_rx_overflow")).toBe(before + 1);
});

describe("timeouts", () => {
  test.each([
    ["an idle connection", "", "sc_rx_close_idle"],
    ["half a head", "GET / HT", "sc_rx_timeout"],
    ["half a body", "POST /digest HTTP/1.1\r\nHost: h\r\nContent-Length: 9\r\n\r\nabc", "sc_rx_body"],
  ])("end %s", async (_, text, counter) => {
    await admin.tell("param.set timeout_idle 0.3");
    const before = site.counter(counter);
    await talk(site.port, text);
    await site.counterReaches(counter, before + 1);
  });

  test("end a response that the client does not read", async () => {
    await admin.tell("param.set timeout_idle 30");
    await admin.tell("param.set send_timeout 0.3");
    site.page("/big", (_, response) => response.end(Buffer.alloc(40_000_000)));
    const before = site.counter("sess_closed");
    connect(site.port).socket.pause().write("GET /big HTTP/1.1\r\nHost: h\r\n\r\n");
    await site.counterReaches("sess_closed", before + 1);
  });
});
