import { describe, expect, test } from "vitest";
import { request } from "../../support/http.js";
import { connect, gate, startSite } from "../../support/site.js";
import { until } from "../../support/wait.js";

const site = await startSite(`
  sub vcl_recv {
    if (req.method == "PURGE") { return (purge); }
    if (req.http.refresh) { set req.hash_always_miss = true; }
    if (req.http.no-grace) { set req.grace = 0s; }
  }
  sub vcl_backend_response {
    if (bereq.url ~ "^/keep") { set beresp.ttl = 1ms; set beresp.grace = 0s; set beresp.keep = 1h; }
    if (bereq.url ~ "^/grace") { set beresp.ttl = 1ms; set beresp.grace = 1h; }
    if (bereq.url ~ "^/brief") { set beresp.ttl = 200ms; set beresp.grace = 0s; }
    if (bereq.url ~ "^/hit-for-pass") { return (pass(1h)); }
    if (bereq.is_bgfetch && beresp.status >= 500) { return (abandon); }
  }`);
const bodyOf = async (path: string, headers = {}) => (await site.get(path, headers)).body;
const inAnHour = new Date(Date.now() + 3600_000).toUTCString();

describe("what is cached", () => {
  test.each([
    ["no headers", {}, 200, true],
    ["max-age", { "Cache-Control": "max-age=600" }, 200, true],
    ["max-age=0", { "Cache-Control": "max-age=0" }, 200, false],
    ["s-maxage over max-age", { "Cache-Control": "max-age=0, s-maxage=600" }, 200, true],
    ["max-age inside another directive's argument", { "Cache-Control": 'x="max-age=600", max-age=0' }, 200, false],
    ["an Age past max-age", { "Cache-Control": "max-age=600", Age: "601" }, 200, false],
    ["Expires ahead", { Expires: inAnHour }, 200, true],
    ["Expires past", { Expires: "Thu, 01 Jan 2015 00:00:00 GMT" }, 200, false],
    ["private", { "Cache-Control": "private" }, 200, false],
    ["Surrogate-Control over no-store", { "Cache-Control": "no-store", "Surrogate-Control": "x" }, 200, true],
    ["Set-Cookie", { "Set-Cookie": "a=1" }, 200, false],
    ["Vary: *", { Vary: "*" }, 200, false],
    ["a malformed Vary", { Vary: "a b" }, 200, false],
    ["a 404", {}, 404, true],
    ["a 302", {}, 302, false],
    ["a 302 with max-age", { "Cache-Control": "max-age=600" }, 302, true],
    ["a 500 with max-age", { "Cache-Control": "max-age=600" }, 500, false],
  ])("a response with %s", async (name, headers, status, cached) => {
    const path = `/${encodeURIComponent(name)}`;
    site.countingPage(path, headers, status);
    expect([await bodyOf(path), await bodyOf(path)]).toEqual(["1", cached ? "1" : "2"]);
  });

  test("requests with credentials, and other methods, go to the origin", async () => {
    site.countingPage("/personal");
    expect(await bodyOf("/personal")).toBe("1");
    expect(await bodyOf("/personal", { Cookie: "a=1" })).toBe("2");
    expect(await bodyOf("/personal", { Authorization: "Basic eA==" })).toBe("3");
    expect((await request(site.port, "/personal", { method: "POST", body: "x" })).body).toBe("4");
    expect(await bodyOf("/personal")).toBe("1");
  });

  test("objects are kept apart by host, whatever its case, and by the whole of a long URL", async () => {
    site.countingPage("/key");
    const long = `/key?${"x".repeat(3000)}`;
    expect(await bodyOf("/key", { Host: "one.example" })).toBe("1");
    expect(await bodyOf("/key", { Host: "two.example" })).toBe("2");
    expect(await bodyOf("/key", { Host: "ONE.example" })).toBe("1");
    expect([await bodyOf(`${long}a`), await bodyOf(`${long}b`), await bodyOf(`${long}a`)]).toEqual(["3", "4", "3"]);
  });

  test("Age counts on from the origin's", async () => {
    site.countingPage("/aged", { "Cache-Control": "max-age=600", Age: "100" });
    await site.get("/aged");
    expect(Number((await site.get("/aged")).headers.age)).toBeGreaterThanOrEqual(100);
  });

  test("an object leaves the cache when its time is up", async () => {
    site.countingPage("/brief");
    const before = site.counter("n_expired");
    await site.get("/brief");
    await site.counterReaches("n_expired", before + 1);
    expect(await bodyOf("/brief")).toBe("2");
  });
});

test("variants are told apart, and a purge takes them all", async () => {
  site.countingPage("/vary", { Vary: "Accept-Language" });
  const languages = [{ "Accept-Language": "en" }, { "Accept-Language": "de" }, { "Accept-Language": "" }, {}];
  const round = async () => {
    const bodies = [];
    for (const headers of languages) bodies.push(await bodyOf("/vary", headers));
    return bodies.join("");
  };
  expect([await round(), await round()]).toEqual(["1234", "1234"]);
  expect((await request(site.port, "/vary", { method: "PURGE" })).status).toBe(200);
  expect(await round()).toBe("5678");
});

test("hash_always_miss replaces an object", async () => {
  site.countingPage("/refresh");
  expect([await bodyOf("/refresh"), await bodyOf("/refresh", { refresh: "1" }), await bodyOf("/refresh")]).toEqual([
    "1",
    "2",
    "2",
  ]);
});

test("a client's own copy is confirmed from the cache", async () => {
  site.countingPage("/own", { ETag: '"v1"', "Last-Modified": "Thu, 01 Jan 2015 00:00:00 GMT" });
  const statusOf = async (headers: Record<string, string>) => (await site.get("/own", headers)).status;
  expect(await statusOf({ "If-None-Match": '"v0", W/"v1"' })).toBe(304);
  expect(await statusOf({ "If-None-Match": '"v0"', "If-Modified-Since": inAnHour })).toBe(200);
  expect(await statusOf({ "If-Modified-Since": "Thu, 01 Jan 2015 00:00:00 GMT" })).toBe(304);
  expect(await statusOf({ "If-Modified-Since": "Wed, 31 Dec 2014 23:59:59 GMT" })).toBe(200);
});

describe("requests for the same object", () => {
  async function crowd(path: string, size: number, open: () => void) {
    const asleep = site.counter("busy_sleep");
    const responses = Array.from({ length: size }, () => site.get(path));
    await site.counterReaches("busy_sleep", asleep + size - 1);
    open();
    return Promise.all(responses);
  }

  test("share one fetch", async () => {
    const { open, opened } = gate();
    const requests = site.page("/crowd", (_, response) => opened.then(() => response.end("shared")));
    const responses = await crowd("/crowd", 200, open);
    expect(new Set(responses.map(({ body }) => body))).toEqual(new Set(["shared"]));
    expect(requests).toHaveLength(1);
  });

  test("never share a private response", async () => {
    const { open, opened } = gate();
    site.page("/own-cookie", (_, response, count) =>
      opened.then(() => response.setHeader("Set-Cookie", "a").end(`${count}`)),
    );
    expect(new Set((await crowd("/own-cookie", 20, open)).map(({ body }) => body)).size).toBe(20);
  });

  test("share an error, rather than each trying in turn", async () => {
    const { open, opened } = gate();
    const requests = site.page("/broken", ({ socket }) => opened.then(() => socket.end("junk\r\n\r\n")));
    expect(new Set((await crowd("/broken", 10, open)).map(({ status }) => status))).toEqual(new Set([503]));
    expect(requests).toHaveLength(1);
  });

  test.each([
    ["/hit-for-miss", "cache_hitmiss"],
    ["/hit-for-pass", "cache_hitpass"],
  ])("do not queue once %s is known to be uncacheable", async (path, counter) => {
    const { open, opened } = gate();
    const requests = site.page(path, async (_, response, count) => {
      if (count > 1) await opened;
      response.setHeader("Cache-Control", "private").end();
    });
    await site.get(path);
    const before = site.counter(counter);
    const responses = Array.from({ length: 5 }, () => site.get(path));
    await until("all five at the origin", () => requests.length === 6);
    open();
    await Promise.all(responses);
    expect(site.counter(counter)).toBe(before + 5);
  });

  test("each get the body as it streams in", async () => {
    const { open, opened } = gate();
    const requests = site.page("/stream", (_, response) =>
      response.write("first ", () => opened.then(() => response.end("last"))),
    );
    const clients = [connect(site.port), connect(site.port)];
    for (const client of clients) {
      client.socket.write("GET /stream HTTP/1.0\r\n\r\n");
      await client.received("first ");
    }
    open();
    for (const client of clients) expect(await client.closed).toMatch(/\r\n\r\nfirst last$/);
    expect(requests).toHaveLength(1);
  });
});

describe("a stale object", () => {
  test("is served within its grace, while one fetch renews it", async () => {
    const { open, opened } = gate();
    const requests = site.page("/grace", async (_, response, count) => {
      if (count > 1) await opened;
      response.end(count > 1 ? "new" : "old");
    });
    await until("a background fetch", async () => (await bodyOf("/grace")) === "old" && requests.length === 2);
    expect([await bodyOf("/grace"), await bodyOf("/grace"), requests.length]).toEqual(["old", "old", 2]);
    open();
    await until("the new object", async () => (await bodyOf("/grace")) === "new");
  });

  test("outlives a failing origin, except for a request that allows no grace", async () => {
    const requests = site.page("/grace-down", (_, response, count) =>
      response.writeHead(count > 1 ? 500 : 200).end(`${count}`),
    );
    await until("three failed renewals", async () => {
      expect(await bodyOf("/grace-down")).toBe("1");
      return requests.length > 3;
    });
    expect((await site.get("/grace-down", { "no-grace": "1" })).status).toBe(500);
  });

  test("is revalidated while it is kept, and takes the new headers", async () => {
    const requests = site.page("/keep", ({ headers }, response, count) => {
      if (headers["if-none-match"] === '"v1"') response.writeHead(304, { "X-Round": count }).end();
      else response.writeHead(200, { ETag: '"v1"', "X-Round": count, "X-Once": "kept" }).end("body");
    });
    const { status, headers, body } = await until("a revalidation", async () => {
      const response = await site.get("/keep");
      return requests.length > 1 && response;
    }).then((response) => response || expect.unreachable());
    expect([status, body, headers["x-round"], headers["x-once"]]).toEqual([200, "body", "2", "kept"]);
    expect(requests[1]!.headers["if-none-match"]).toBe('"v1"');
  });
});
