// The example files, as they are but for their ports, do what their comments say. On Varnish too.
import fs from "node:fs";
import type http from "node:http";
import path from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import { adminOf } from "../../support/admin.js";
import { type Kind, startDaemon } from "../../support/daemon.js";
import { request, startOrigin } from "../../support/http.js";
import { KINDS } from "../../support/kinds.js";
import { ROOT } from "../../support/processes.js";
import { until } from "../../support/wait.js";

function startExample(kind: Kind, name: string, ports: Record<string, number>) {
  const text = fs.readFileSync(path.join(ROOT, "examples", name), "utf8");
  return startDaemon(kind, { vcl: text.replace(/(?<=[":])\d{4}(?=")/g, (port) => String(ports[port])) });
}

/** Answers with the URL and the cookies that it got, and how many times it has been asked for that URL. */
function counting(): http.RequestListener {
  const counts = new Map<string, number>();
  return ({ url = "", headers }, response) => {
    counts.set(url, (counts.get(url) ?? 0) + 1);
    response.setHeader("xkey", ["all", `${url.split("/")[1]} ${url}`]);
    response.end(`${url} ${headers.cookie ?? "-"} ${counts.get(url)}`);
  };
}

describe.each(KINDS)("%s daemon", (kind) => {
  describe("wordpress.vcl", () => {
    let port: number;
    beforeAll(
      async () => void ({ port } = await startExample(kind, "wordpress.vcl", { 8080: await startOrigin(counting()) })),
    );
    const get = async (url: string, cookie = "_ga=1") => {
      const { headers, body } = await request(port, url, { headers: { cookie } });
      return `${headers["x-cache"]} ${body}`;
    };

    test("caches a page once, whatever its tracking parameters and cookies", async () => {
      expect(await get("/post?b=2&utm_source=x&a=1")).toBe("MISS /post?a=1&b=2 - 1");
      expect(await get("/post?a=1&b=2&fbclid=y")).toBe("HIT /post?a=1&b=2 - 1");
    });

    test("passes for the dashboard and for those who are signed in", async () => {
      expect(await get("/wp-admin/")).toBe("PASS /wp-admin/ _ga=1 1");
      expect(await get("/me", "wordpress_logged_in_1=a")).toBe("PASS /me wordpress_logged_in_1=a 1");
    });

    test.each([
      ["PURGE", "/purged/page"],
      ["BAN", "/banned/"],
    ])("forgets a page on %s from the site, and from nowhere else", async (method, url) => {
      const page = `${path.dirname(`${url}x`)}/page`;
      await get(page);
      // 127.0.0.2 is loopback too.
      expect((await request(port, url, { method, localAddress: "127.0.0.2" })).status).toBe(403);
      expect(await get(page)).toBe(`HIT ${page} - 1`);
      expect((await request(port, url, { method })).status).toBe(200);
      expect(await get(page)).toBe(`MISS ${page} - 2`);
    });
  });

  test("api.vcl purges by key, passes sessions, and limits each client", async () => {
    const { port } = await startExample(kind, "api.vcl", { 3000: await startOrigin(counting()) });
    const bodies = () => Promise.all(["/a/1", "/a/2", "/b/1"].map(async (url) => (await request(port, url)).body));
    await bodies();
    await request(port, "/", { method: "PURGE", headers: { xkey: "a nothing" } });
    expect(await bodies()).toEqual(["/a/1 - 2", "/a/2 - 2", "/b/1 - 1"]);
    expect((await request(port, "/b/1", { headers: { cookie: "x=1; session=2" } })).body).toBe("/b/1 x=1; session=2 2");

    const refused = await until("the limit", async () => {
      const responses = await Promise.all(Array.from({ length: 60 }, () => request(port, "/b/1")));
      return responses.find(({ status }) => status !== 200);
    });
    expect(refused).toMatchObject({ status: 429, body: '{"status": 429}' });
    expect((await request(port, "/b/1", { localAddress: "127.0.0.2" })).headers["ratelimit-remaining"]).toBe("99");
  });

  test("load-balancer.vcl takes turns, then falls back, then apologises", async () => {
    const named = (name: string) => startOrigin((_, response) => response.end(name));
    const daemon = await startExample(kind, "load-balancer.vcl", {
      8081: await named("one"),
      8082: await named("two"),
      8083: await named("standby"),
    });
    const admin = await adminOf(daemon);
    let page = 0;
    const get = async () => (await request(daemon.port, `/${page++}`)).body;
    await admin.tell("backend.set_health app1 healthy");
    await admin.tell("backend.set_health app2 healthy");
    await admin.tell("backend.set_health standby healthy");
    expect([await get(), await get(), await get()]).toEqual(["one", "two", "one"]);
    await admin.tell("backend.set_health app1 sick");
    expect([await get(), await get()]).toEqual(["two", "two"]);
    await admin.tell("backend.set_health app2 sick");
    expect(await get()).toBe("standby");
    await admin.tell("backend.set_health standby sick");
    expect(await get()).toContain("Back soon");
  });
});
