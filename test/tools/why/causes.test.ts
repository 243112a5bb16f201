import { describe, expect, test } from "vitest";
import { commandOf } from "../../support/daemon.js";
import { ours, run } from "../../support/processes.js";
import { scratchFile } from "../../support/scratch.js";
import { sleep } from "../../support/wait.js";
import { causeOf, countsOf, KINDS, startSite, times, whyJson } from "./support.js";

const control = (value: string) => ({ reply: { "Cache-Control": value } });
const cookie = (value: string) => ({ headers: { Cookie: value } });

/** The rules that operators' VCL tends to have. */
const OPERATOR = `
sub vcl_recv {
  if (req.method == "PURGE") { return (purge); }
  if (req.method == "BAN") { ban("obj.http.X-Url ~ ^" + req.url); return (synth(200)); }
  if (req.url == "/old") { return (synth(301)); }
  if (req.url == "/alias") { set req.url = "/real"; return (restart); }
  set req.http.Host = regsub(req.http.Host, "^www\\.", "");
  set req.url = regsub(req.url, "\\?gclid=.*", "");
  if (req.url ~ "^/stream/") { return (pipe); }
  if (req.method != "GET" || req.url ~ "^/admin/|[?&]preview=") { return (pass); }
  if (req.url ~ "\\.css$") { unset req.http.Cookie; }
  if (req.http.Cookie ~ "logged_in") { return (pass); }
  return (hash);
}
sub vcl_hash { if (req.url ~ "^/device/") { hash_data(req.http.X-Device); } }
sub vcl_miss { if (req.url ~ "^/late/") { return (pass); } }
sub vcl_backend_response {
  if (beresp.status == 502) { return (retry); }
  if (beresp.status == 504) { return (abandon); }
  if (bereq.url ~ "\\.css$") { unset beresp.http.Set-Cookie; }
  if (bereq.url ~ "^/never/") { set beresp.ttl = 0s; }
  if (bereq.url ~ "^/marked/") { set beresp.uncacheable = true; set beresp.ttl = 120s; return (deliver); }
  if (bereq.url ~ "^/forced/") { set beresp.ttl = 1h; return (deliver); }
  if (bereq.url ~ "^/esi") { set beresp.do_esi = true; }
  if (beresp.http.Cache-Control ~ "private") { return (pass(60s)); }
}`;

describe.each(KINDS)("causes planted in known numbers, on the %s daemon", (kind) => {
  test("with the default VCL", async () => {
    const { plant, planted, answer, workdir } = await startSite(kind, "", ["-p", "default_grace=0"]);
    await times(7, (i) => plant("first-seen", `/brief/${i}`, control("max-age=1")));
    await times(12, (i) => plant("first-seen", `/page/${i}`));
    await times(30, (i) => plant("hit", `/page/${i % 12}`));
    await times(5, (i) => plant("method", "/form", { method: i < 3 ? "POST" : "DELETE", ...cookie("_ga=1") }));
    await times(6, () => plant("authorization", "/api", { headers: { Authorization: "Bearer s3cret" } }));
    await times(41, (i) =>
      plant("request-cookie", `/page/${i}`, cookie(i % 4 ? `_ga=${i}` : `_ga=1; PHPSESSID=s3cret`)),
    );
    await times(2, () => plant("pipe", "/dav", { method: "PROPFIND" }));
    await times(9, () =>
      plant("set-cookie", "/blog/a", { reply: { "Set-Cookie": "visit=s3cret; Path=/", delay: 30 } }),
    );
    for (const value of ["private", "no-store", "no-cache, max-age=0"]) {
      await times(4, () => plant("cache-control", `/control/${value.length}`, control(value)));
    }
    await times(2, () => plant("cache-control", "/surrogate", { reply: { "Surrogate-Control": "no-store" } }));
    await times(4, () => plant("zero-ttl", "/zero", control("public, max-age=0")));
    await times(3, () => plant("zero-ttl", "/aged", { reply: { Age: "700" } }));
    await times(2, () => plant("zero-ttl", "/moved", { reply: { status: 302, "Cache-Control": "" } }));
    await plant("zero-ttl", "/past", { reply: { "Cache-Control": "", Expires: "Thu, 01 Jan 2015 00:00:00 GMT" } });
    await times(5, () => plant("backend-error", "/broken", { reply: { status: 500 } }));
    await times(3, (i) => plant("backend-error", `/hangs-up/${i}`, { reply: { status: 0 } }));
    const varied = (i: number) => ({
      headers: { "User-Agent": `Browser/${i}`, "Accept-Encoding": i % 2 ? "gzip" : "br" },
      reply: { Vary: "Accept-Encoding, User-Agent, Accept-Language" },
    });
    await times(14, (i) => plant(i ? "vary" : "first-seen", "/varied", varied(i)));
    await plant("hit", "/varied", varied(3));
    await times(2, () => plant("vary", "/star", { reply: { Vary: "*" } }));
    await times(16, (i) => plant("query-string", `/page/1?utm_source=${i}`, { reply: { body: "x".repeat(i) } }));
    await times(3, (i) => plant("query-string", `/page/2?ref=${i}`));
    await plant("first-seen", "/list?a=1&b=2");
    await plant("query-string", "/list?b=2&a=1");
    // These are different pages, however alike their URLs.
    await times(5, (i) => plant("first-seen", `/search?q=${i}`));
    await times(5, (i) => plant("first-seen", `/item?n=${i}`, { reply: { ETag: `"${i}"` } }));
    await run(commandOf(kind, "varnishadm"), ["-n", workdir, "ban req.url ~ ^/page/[3-6]$"]);
    await times(4, (i) => plant("dropped", `/page/${i + 3}`));
    await sleep(1200);
    await times(7, (i) => plant("expired", `/brief/${i}`));

    const result = await answer();
    expect(countsOf(result)).toEqual(planted);
    expect(result.hitRatio).toBe(31 / result.requests);
    const requests = result.causes.map((each) => each.requests);
    expect(requests).toEqual(requests.toSorted((a, b) => b - a));
    expect(Object.fromEntries(result.causes.map(({ cause, culprits }) => [cause, culprits]))).toMatchObject({
      method: ["POST", "DELETE"],
      authorization: ["Authorization: Bearer"],
      "request-cookie": ["_ga", "PHPSESSID"],
      pipe: ["method PROPFIND"],
      "set-cookie": ["visit"],
      "zero-ttl": ["Cache-Control: max-age=0", "Age", "status 302", "Expires in the past"],
      vary: ["User-Agent", "*"],
      "query-string": ["utm_source", "ref", expect.stringContaining("order")],
      dropped: ["ban"],
      expired: ["TTL 1s"],
    });
    expect(causeOf(result, "backend-error").culprits[0]).toBe("default: status 500");
    expect(causeOf(result, "set-cookie").examples).toEqual(["/blog/a"]);
    expect(causeOf(result, "set-cookie").backendSeconds).toBeGreaterThan(9 * 0.028);
    expect(causeOf(result, "request-cookie").personal).toBe(11);
    expect(JSON.stringify(result)).not.toContain("s3cret");
  });

  test("with an operator's VCL", async () => {
    const { plant, planted, logged, answer } = await startSite(kind, OPERATOR);
    // Cookies come first here: only later requests show that they are not the reason.
    await times(6, (i) => plant("vcl-pass", `/admin/${i}`, cookie("theme=dark")));
    await times(3, () => plant("vcl-pass", "/admin/users", cookie("logged_in=1")));
    await times(2, () => plant("vcl-pass", "/admin/"));
    await times(8, (i) => plant("request-cookie", `/page/${i}`, cookie("_ga=1; logged_in=1")));
    await times(8, (i) => plant("first-seen", `/page/${i}`, cookie("_ga=1")));
    await plant("hit", "/page/0?gclid=1", { headers: { Host: "www.shop.example" } });
    await plant("vcl-pass", "/page/0?preview=1");
    await plant("first-seen", "/a.css", { ...cookie("logged_in=1"), reply: { "Set-Cookie": "a=1" } });
    await plant("hit", "/a.css");
    await times(2, (i) => plant("vcl-pass", `/late/${i}`));
    await times(3, () => plant("vcl-pass", "/marked/a"));
    await times(4, () => plant("zero-ttl", "/never/a"));
    await times(5, () => plant("cache-control", "/mine", control("private")));
    await times(2, () => plant("pipe", "/stream/a"));
    await times(2, () => plant("backend-error", "/retried", { reply: { status: 502 } }));
    await plant("backend-error", "/abandoned", { reply: { status: 504 } });
    await times(2, (i) => plant(i ? "hit" : "first-seen", "/alias"));
    await times(2, (i) => plant(i ? "hit" : "first-seen", "/forced/a", { reply: { "Set-Cookie": "sid=1" } }));
    await plant("synthetic", "/old");
    await times(3, (i) => plant("synthetic", `/page/${i}`, { method: "PURGE" }));
    await logged();
    await times(3, (i) => plant("dropped", `/page/${i}`));
    const device = (i: number) => ({ headers: { "X-Device": `kind ${i}` } });
    await times(4, (i) => plant(i ? "vary" : "first-seen", "/device/a", device(i)));
    await logged();
    await plant("hit", "/device/a", device(0));
    await plant("synthetic", "/page/[67]", { method: "BAN" });
    await times(2, (i) => plant("dropped", `/page/${6 + i}`));
    await plant("first-seen", "/esi", {
      reply: { body: '<p><esi:include src="/admin/box"/><esi:include src="/page/4"/>' },
    });

    const result = await answer();
    expect(countsOf(result)).toEqual(planted);
    expect(result.synthetic).toBe(5);
    expect(causeOf(result, "request-cookie").culprits).toEqual(["logged_in"]);
    expect(causeOf(result, "vcl-pass").culprits).toEqual([
      "/admin/",
      "/marked/ (in vcl_backend_response)",
      "/late/ (in vcl_miss)",
      expect.stringMatching(/^\/page\//),
    ]);
    expect(causeOf(result, "zero-ttl").culprits).toEqual(["beresp.ttl in VCL"]);
    expect(causeOf(result, "dropped").culprits).toEqual(["purge", "ban"]);
    expect(causeOf(result, "vary").culprits).toEqual(["vcl_hash"]);
    expect(result.exposed).toEqual(["/forced/a"]);
    expect(countsOf(await answer("-E"))).toEqual({
      ...planted,
      hit: planted.hit + 1,
      "vcl-pass": planted["vcl-pass"] + 1,
    });
    // The purge and the first fetch do not match the query, and are evidence all the same.
    const one = await answer("-q", 'ReqURL eq "/page/1" and ReqMethod eq GET and not ReqHeader:Cookie');
    expect(one.causes).toMatchObject([{ cause: "dropped", requests: 1, culprits: ["purge"] }]);
  });

  test("with a storage that is too small", async () => {
    const { plant, answer } = await startSite(kind, "", ["-s", "malloc,1m"]);
    const large = { reply: { size: 200_000 } };
    await times(12, (i) => plant("first-seen", `/large/${i}`, large));
    await times(3, (i) => plant("dropped", `/large/${i}`, large));
    await expect
      .poll(async () => causeOf(await answer(), "dropped"), { timeout: 20_000 })
      .toMatchObject({ requests: 3, culprits: ["eviction"] });
  });

  test("with records that are usually masked, from a saved log", async () => {
    const rules = "sub vcl_hash { hash_data(req.http.X-Device); }";
    const flags = ["-s", "malloc,1m", "-p", "vsl_mask=+Hash,+ExpKill", "-p", "default_ttl=0"];
    const { plant, planted, logged, workdir } = await startSite(kind, rules, flags);
    await times(3, (i) => plant(i ? "vary" : "first-seen", "/a", { headers: { "X-Device": `${i}` } }));
    await plant("zero-ttl", "/b", control("public"));
    await times(12, (i) => plant("first-seen", `/large/${i}`, { reply: { size: 200_000 } }));
    await plant("dropped", "/large/0");
    await logged();
    const file = scratchFile("log.vsl", "");
    await run(ours("varnishlog"), ["-n", workdir, "-d", "-g", "raw", "-w", file]);
    const result = await whyJson("-r", file);
    expect(countsOf(result)).toEqual(planted);
    const culprits = ["vary", "zero-ttl", "dropped"].flatMap((cause) => causeOf(result, cause).culprits);
    expect(culprits).toEqual(["vcl_hash", "default_ttl", "eviction"]);
  });

  test("with many clients that wait for one fetch", async () => {
    const { plant, answer } = await startSite(kind);
    const crowd = (url: string) => Array.from({ length: 10 }, () => plant("hit", url, { reply: { delay: 100 } }));
    await Promise.all(["/a", "/b", "/c"].flatMap(crowd));
    expect(countsOf(await answer())).toEqual({ hit: 27, "first-seen": 3 });
  });
});
