import { createHash, randomBytes } from "node:crypto";
import http from "node:http";
import { expect, test } from "vitest";
import { adminOf } from "../../support/admin.js";
import { connect, startSite } from "../../support/site.js";
import { sleep, until } from "../../support/wait.js";

const MB = 2 ** 20;
const site = await startSite(
  `sub vcl_recv { if (req.url ~ "^/pass") { return (pass); } }
   sub vcl_backend_response { if (bereq.url ~ "buffered") { set beresp.do_stream = false; } }`,
  ["-s", "malloc,2m", "-p", "lru_interval=0"],
);
const noise = randomBytes(8 * MB);
const digest = (bytes: Buffer | string) =>
  createHash("md5")
    .update(Buffer.from(bytes as string, "latin1"))
    .digest("hex");

test("the least recently used objects make room, and the size is never exceeded", async () => {
  const popular = site.page("/popular", (_, response) => response.end(noise.subarray(0, 100_000)));
  const rare = site.page("/rare", (_, response, count) => response.end(noise.subarray(count, count + 100_000)));
  for (let round = 1; round <= 60; round++) {
    expect(digest((await site.get("/popular")).body)).toBe(digest(noise.subarray(0, 100_000)));
    expect(digest((await site.get(`/rare?${round}`)).body)).toBe(digest(noise.subarray(round, round + 100_000)));
    expect(site.counter("SMA.s0.g_bytes")).toBeLessThanOrEqual(2 * MB);
  }
  await site.get("/rare?60");
  await site.get("/rare?1");
  expect([popular.length, rare.length]).toEqual([1, 61]);
  expect(site.counter("n_lru_nuked")).toBeGreaterThan(35);
});

test("a body larger than the cache is delivered whole, and evicts nothing if its length is stated", async () => {
  site.page("/huge", (_, response) => response.end(noise));
  site.page("/huge-chunked", (_, response) => response.write(noise, () => response.end()));
  const evicted = site.counter("n_lru_nuked");
  expect(digest((await site.get("/huge")).body)).toBe(digest(noise));
  expect(site.counter("n_lru_nuked")).toBeLessThanOrEqual(evicted + 1);
  expect(digest((await site.get("/huge-chunked")).body)).toBe(digest(noise));
  expect((await site.get("/huge-chunked?buffered")).status).toBe(503);
});

test("a client that stops reading stops the origin, and one that leaves ends the fetch", async () => {
  let sent = 0;
  let closed = false;
  site.page("/pass-endless", (_, response) => {
    const more = () => {
      do sent += MB;
      while (response.write(noise.subarray(0, MB)));
    };
    response.on("drain", more).on("close", () => (closed = true));
    more();
  });
  const client = connect(site.port);
  client.socket.pause().write("GET /pass-endless HTTP/1.1\r\nHost: h\r\n\r\n");
  await until("the origin to stall", async () => {
    const before = sent;
    await sleep(300);
    return sent > 0 && sent === before;
  });
  expect(site.counter("SMA.Transient.g_bytes")).toBeLessThan(2 * MB);
  client.socket.destroy();
  await until("the origin to be let go", () => closed);
});

test("a slow client gets every byte of a passed body, in order", async () => {
  site.page("/pass-slow", (_, response) => response.end(Buffer.concat([noise, noise, noise])));
  const response = await new Promise<http.IncomingMessage>((resolve) =>
    http.get({ host: "127.0.0.1", port: site.port, path: "/pass-slow", agent: false }, resolve),
  );
  await sleep(200);
  expect(digest(Buffer.concat(await response.toArray()))).toBe(digest(Buffer.concat([noise, noise, noise])));
});

test("when all of that is gone, so is all of its memory", async () => {
  const admin = await adminOf(site);
  await admin.tell("param.set ban_lurker_age 0");
  await admin.tell("ban obj.status != 0");
  for (const name of ["n_object", "n_objectcore", "n_objecthead", "SMA.s0.g_bytes", "SMA.Transient.g_bytes"]) {
    await site.counterReaches(name, 0);
  }
  expect(site.counter("SMA.s0.c_freed")).toBe(site.counter("SMA.s0.c_bytes"));
});
