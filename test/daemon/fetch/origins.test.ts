import type net from "node:net";
import { describe, expect, test } from "vitest";
import { request } from "../../support/http.js";
import { connect, startCache, startRawOrigin, vclFor } from "../../support/site.js";
import { until } from "../../support/wait.js";

const GOOD = "HTTP/1.1 200 OK\r\nContent-Length: 4\r\n\r\ngood";
/** What the origin does with its next requests; after those it answers well. */
const script: ((socket: net.Socket) => unknown)[] = [];
const origin = await startRawOrigin((_, socket) => (script.shift() ?? (() => socket.write(GOOD)))(socket));
const cache = await startCache(
  vclFor(
    origin,
    `sub vcl_recv { if (req.url ~ "kept") { std.cache_req_body(1KB); } }
     sub vcl_backend_fetch {
       if (bereq.url ~ "impatient") { set bereq.first_byte_timeout = 200ms; set bereq.between_bytes_timeout = 200ms; }
     }
     sub vcl_backend_response {
       if (bereq.url ~ "buffered") { set beresp.do_stream = false; }
       if (beresp.status == 500) { return (retry); }
     }`,
  ),
);
let pages = 0;

describe("a broken response gives 503, and is not cached", () => {
  test.each([
    ["no HTTP", "hello\r\n\r\n"],
    ["half a head", "HTTP/1.1 200 OK\r\nA"],
    ["a status of two digits", "HTTP/1.1 20 OK\r\n\r\n"],
    ["a bare CR", "HTTP/1.1 200 OK\r\nA: b\rc: d\r\n\r\n"],
    ["two lengths", "HTTP/1.1 200 OK\r\nContent-Length: 1\r\nContent-Length: 2\r\n\r\nab"],
    ["a length and chunks", "HTTP/1.1 200 OK\r\nContent-Length: 5\r\nTransfer-Encoding: chunked\r\n\r\n0\r\n\r\n"],
    ["too long a header", `HTTP/1.1 200 OK\r\nA: ${"x".repeat(9000)}\r\n\r\n`],
    ["too large a head", `HTTP/1.1 200 OK\r\n${`A: ${"x".repeat(7000)}\r\n`.repeat(5)}\r\n`],
    ["a short body", "HTTP/1.1 200 OK\r\nContent-Length: 9\r\n\r\nab"],
    ["no last chunk", "HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n2\r\nab\r\n"],
    ["a 304 that was not asked for", "HTTP/1.1 304 Not Modified\r\n\r\n"],
    [
      "a 206 that was not asked for",
      "HTTP/1.1 206 Partial\r\nContent-Range: bytes 0-0/2\r\nContent-Length: 1\r\n\r\na",
    ],
    ["endless interim responses", "HTTP/1.1 102 Processing\r\n\r\n".repeat(100) + GOOD],
  ])("%s", async (_, bytes) => {
    const path = `/buffered-${pages++}`;
    script.push((socket) => socket.end(bytes));
    expect((await cache.get(path)).status).toBe(503);
    expect((await cache.get(path)).body).toBe("good");
  });

  test.each([
    ["silence", ""],
    ["a body that stalls", "HTTP/1.1 200 OK\r\nContent-Length: 9\r\n\r\nab"],
  ])("%s", async (_, bytes) => {
    script.push((socket) => socket.write(bytes));
    expect((await cache.get(`/buffered-impatient-${pages++}`)).status).toBe(503);
  });
});

test("a streamed body that breaks off never looks whole, and is not cached", async () => {
  let backend!: net.Socket;
  script.push((socket) =>
    (backend = socket).write("HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n4\r\npart\r\n"),
  );
  const client = connect(cache.port);
  client.socket.write(`GET /cut HTTP/1.1\r\nHost: 127.0.0.1:${cache.port}\r\n\r\n`);
  await client.received("part");
  backend.destroy();
  expect(await client.closed).toMatch(/part\r\n$/);
  expect((await cache.get("/cut")).body).toBe("good");
});

test.each([
  ["ends with its connection", "HTTP/1.0 200 OK\r\n\r\nbody"],
  [
    "follows interim responses",
    "HTTP/1.1 103 Early Hints\r\nLink: </a>\r\n\r\nHTTP/1.1 200 OK\r\nConnection: close\r\n\r\nbody",
  ],
  [
    "has trailers",
    "HTTP/1.1 200 OK\r\nConnection: close\r\nTransfer-Encoding: chunked\r\n\r\n4\r\nbody\r\n0\r\nT: 1\r\n\r\n",
  ],
])("a response that %s is delivered", async (_, bytes) => {
  script.push((socket) => socket.end(bytes));
  expect((await cache.get(`/${pages++}`)).body).toBe("body");
});

test("bytes after a response are not served as the next one", async () => {
  script.push((socket) => socket.write(`${GOOD}HTTP/1.1 200 OK\r\nContent-Length: 4\r\n\r\nevil`));
  expect([(await cache.get("/first")).body, (await cache.get("/second")).body]).toEqual(["good", "good"]);
});

test("connections are reused, and a request is sent again if the origin had closed one", async () => {
  await cache.get(`/${pages++}`);
  const [connections, retries] = [cache.counter("backend_conn"), cache.counter("backend_retry")];
  await cache.get(`/${pages++}`);
  expect(cache.counter("backend_conn")).toBe(connections);
  script.push((socket) => socket.destroy());
  expect((await cache.get(`/${pages++}`)).body).toBe("good");
  expect(cache.counter("backend_retry")).toBe(retries + 1);
});

test("a request with a body is retried only if the body was kept", async () => {
  const failOnce = () => script.push((socket) => socket.end("HTTP/1.1 500 Oops\r\nConnection: close\r\n\r\n"));
  failOnce();
  expect((await request(cache.port, "/kept", { method: "POST", body: "abc" })).body).toBe("good");
  failOnce();
  expect((await request(cache.port, "/spent", { method: "POST", body: "abc" })).status).toBe(503);
  await expect(request(cache.port, "/kept", { method: "POST", body: "x".repeat(2000) })).rejects.toThrow(/hang up/);
});

test("nothing of all that is left open", async () => {
  await until("every connection to be released", () => cache.counter("VBE.boot.default.conn") === 0);
  expect(cache.counter("n_objectcore")).toBe(cache.counter("n_object"));
});
