import { randomBytes } from "node:crypto";
import { gunzipSync, gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { gate, startSite } from "../../support/site.js";

const site = await startSite(`sub vcl_backend_response {
  set beresp.do_gzip = bereq.url ~ "do_gzip";
  set beresp.do_gunzip = bereq.url ~ "do_gunzip";
  set beresp.do_stream = bereq.url !~ "buffered";
}`);
const GZIP = { "Accept-Encoding": "br, gzip;q=0.5" };
const unzip = (body: string) => gunzipSync(Buffer.from(body, "latin1")).toString("latin1");
const zippedPage = (path: string, bytes: Buffer) =>
  site.page(path, (_, response) => response.writeHead(200, { "Content-Encoding": "gzip", ETag: '"v"' }).end(bytes));

describe.each([
  ["a small", "The quick brown fox. ".repeat(50)],
  ["a large", randomBytes(1_500_000).toString("hex")],
  ["a very repetitive", "z".repeat(5_000_000)],
])("%s body", (_, text) => {
  test("is fetched zipped once, and unzipped for clients that need it", async () => {
    const path = `/zipped-${text.length}`;
    const requests = zippedPage(path, gzipSync(text));
    const [miss, zipped, plain] = [
      await site.get(path),
      await site.get(path, GZIP),
      await site.get(path, { "Accept-Encoding": "gzip;q=0" }),
    ];
    expect([miss.body === text, unzip(zipped.body) === text, plain.body === text]).toEqual([true, true, true]);
    expect([zipped.headers.etag, plain.headers.etag, plain.headers["content-encoding"]]).toEqual([
      '"v"',
      'W/"v"',
      undefined,
    ]);
    expect(requests.map(({ headers }) => headers["accept-encoding"])).toEqual(["gzip"]);
  });

  test("is zipped by do_gzip", async () => {
    site.page(`/do_gzip-${text.length}`, (_, response) => response.end(text));
    const { body, headers } = await site.get(`/do_gzip-${text.length}`, GZIP);
    expect([unzip(body) === text, body.length < text.length, headers.vary]).toEqual([true, true, "Accept-Encoding"]);
  });

  test("is unzipped by do_gunzip", async () => {
    zippedPage(`/do_gunzip-${text.length}`, gzipSync(text));
    expect((await site.get(`/do_gunzip-${text.length}`, GZIP)).body === text).toBe(true);
  });
});

describe.each([100, 200_000])("gzip of %i bytes is refused", (size) => {
  const good = gzipSync(randomBytes(size));
  test.each([
    ["cut short", good.subarray(0, -5)],
    ["with a wrong checksum", Buffer.concat([good.subarray(0, -8), Buffer.alloc(4), good.subarray(-4)])],
    ["with junk after it", Buffer.concat([good, Buffer.from("junk")])],
  ])("%s", async (name, bytes) => {
    const path = `/buffered-${size}-${encodeURIComponent(name)}`;
    zippedPage(path, bytes);
    expect((await site.get(path, GZIP)).status).toBe(503);
  });
});

test("a gzip bomb is given up on, and the daemon goes on", async () => {
  const tenMegabytes = gzipSync(Buffer.alloc(10_000_000));
  zippedPage("/buffered-do_gunzip-bomb", Buffer.concat(Array(1000).fill(tenMegabytes)));
  expect((await site.get("/buffered-do_gunzip-bomb", { Cookie: "so=no-size-limit" })).status).toBe(503);
  await site.logShows(/FetchError +b Gunzip expands more than 50 times/);
  expect(site.counter("SMA.Transient.c_bytes")).toBeLessThan(100_000_000);
});

describe("Range", () => {
  const MODIFIED = "Thu, 01 Jan 2015 00:00:00 GMT";
  site.page("/digits", (_, response) =>
    response.setHeader("ETag", '"v"').setHeader("Last-Modified", MODIFIED).end("0123456789"),
  );

  test.each([
    ["bytes=2-4", 206, "bytes 2-4/10", "234"],
    ["bytes=7-", 206, "bytes 7-9/10", "789"],
    ["bytes=-2", 206, "bytes 8-9/10", "89"],
    ["bytes=8-99", 206, "bytes 8-9/10", "89"],
    ["bytes=-99", 206, "bytes 0-9/10", "0123456789"],
    ["bytes=10-", 416, "bytes */10", ""],
    ["bytes=4-2", 416, "bytes */10", ""],
    ["bytes=-0", 416, "bytes */10", ""],
  ])("%s", async (range, ...expected) => {
    const { status, headers, body } = await site.get("/digits", { Range: range });
    expect([status, headers["content-range"], body]).toEqual(expected);
  });

  test.each([
    ['"v"', 206],
    ['"old"', 200],
    ['W/"v"', 200],
    [MODIFIED, 206],
    ["Fri, 02 Jan 2015 00:00:00 GMT", 200],
  ])("with If-Range: %s", async (condition, status) => {
    expect((await site.get("/digits", { Range: "bytes=0-0", "If-Range": condition })).status).toBe(status);
  });

  test("of a zipped object counts the bytes that the client gets", async () => {
    zippedPage("/buffered-range", gzipSync("0123456789"));
    expect((await site.get("/buffered-range", { Range: "bytes=3-5" })).body).toBe("345");
  });

  test("is answered before the rest has arrived, and the rest is still cached", async () => {
    const { open, opened } = gate();
    const requests = site.page("/arriving", (_, response) => {
      response.writeHead(200, { "Content-Length": 10 }).write("01234", () => opened.then(() => response.end("56789")));
    });
    expect((await site.get("/arriving", { Range: "bytes=1-2" })).body).toBe("12");
    open();
    expect([(await site.get("/arriving")).body, requests.length]).toEqual(["0123456789", 1]);
  });
});
