import { gunzipSync, gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { adminOf } from "../../support/admin.js";
import { connect, gate, startSite } from "../../support/site.js";

const site = await startSite(`
  sub vcl_recv { if (req.url == "/nothing") { return (synth(204)); } }
  sub vcl_backend_response { set beresp.do_esi = bereq.url ~ "page"; }
  sub vcl_deliver { if (req.http.raw) { set resp.do_esi = false; } }`);
const include = (url: string) => `<esi:include src="${url}"/>`;
const page = (path: string, text: string, zipped = false) =>
  site.page(path, (_, response) =>
    zipped ? response.setHeader("Content-Encoding", "gzip").end(gzipSync(text)) : response.end(text),
  );

describe.each([0, 1, 2, 3, 4, 5, 6, 7])("with mix %i of zipped and plain levels", (mix) => {
  const [top, middle, leaf] = [`/page-top${mix}`, `/page-middle${mix}`, `/leaf${mix}`];
  const filler = "Some text that is worth compressing. ".repeat(3000);
  const source = `<a>${filler}${include(middle)}<esi:remove>no</esi:remove>${include(leaf)}</a>`;
  const whole = `<a>${filler}<b>${filler}</b>${filler}</a>`;
  page(top, source, (mix & 1) !== 0);
  page(middle, `<b>${include(leaf)}</b>`, (mix & 2) !== 0);
  page(leaf, filler, (mix & 4) !== 0);

  test.each(["gzip", "identity"])("a page is put together for a client that accepts %s", async (coding) => {
    const text = async (headers = {}) => {
      const response = await site.get(top, { "Accept-Encoding": coding, ...headers });
      expect(response.headers["content-encoding"]).toBe(coding === "gzip" && mix & 1 ? "gzip" : undefined);
      return response.headers["content-encoding"]
        ? gunzipSync(Buffer.from(response.body, "latin1")).toString()
        : response.body;
    };
    expect([(await text()) === whole, (await text({ raw: "1" })) === source]).toEqual([true, true]);
  });
});

test("each part is cached by its own rules, and comes whole whatever the client asked of the page", async () => {
  const pages = page("/page-mixed", `<p>${include("/fresh")}</p>`);
  const parts = site.countingPage("/fresh", { "Cache-Control": "private" });
  expect((await site.get("/page-mixed")).body).toBe("<p>1</p>");
  expect((await site.get("/page-mixed", { Range: "bytes=0-0", "If-None-Match": '"x"' })).body).toBe("<p>2</p>");
  await site.get("/page-mixed", { Cookie: "a=1", Range: "bytes=0-0", "If-None-Match": '"x"' });
  expect([pages.length, parts[2]!.headers.cookie, parts[2]!.headers.range, parts[2]!.headers["if-none-match"]]).toEqual(
    [2, "a=1", undefined, undefined],
  );
});

test("the start of a page does not wait for a slow include", async () => {
  const { open, opened } = gate();
  page("/page-slow", `<p>early${include("/slow")}</p>`);
  site.page("/slow", (_, response) => opened.then(() => response.end("late")));
  const client = connect(site.port);
  client.socket.write("GET /page-slow HTTP/1.0\r\n\r\n");
  await client.received("early");
  open();
  expect(await client.closed).toMatch(/<p>earlylate<\/p>$/);
});

test("a page that includes itself stops at max_esi_depth", async () => {
  page("/page-loop", `<i>${include("/page-loop")}`);
  expect((await site.get("/page-loop")).body).toBe("<i>".repeat(6));
});

test("a page that includes itself a hundred times stops at the limit on includes", async () => {
  page("/page-bomb", `<i>${include("/page-bomb").repeat(100)}`);
  const before = site.counter("esi_req");
  expect((await site.get("/page-bomb")).status).toBe(200);
  expect(site.counter("esi_req") - before).toBeLessThanOrEqual(10_000);
  await site.logShows(/VCL_Error +c ESI include limit reached/);
});

test.each([
  ["too large", `<p>${"x".repeat(17 * 2 ** 20)}`],
  ["in too many parts", "<esi:comment/>x".repeat(30_000)],
])("a document that is %s gives 503", async (_, text) => {
  page(`/page-${text.length}`, text);
  expect((await site.get(`/page-${text.length}`)).status).toBe(503);
});

test("with esi_include_onerror, a broken include cuts the page short unless it may fail", async () => {
  await (await adminOf(site)).tell("param.set feature +esi_include_onerror");
  site.page("/broken", ({ socket }, response) =>
    response.writeHead(200, { "Content-Length": 9 }).write("x", () => socket.end()),
  );
  page("/page-strict", `<p>${include("/broken")}${include("/nothing")}</p>`);
  page("/page-lenient", '<p><esi:include src="/broken" onerror="continue"/></p>');
  await expect(site.get("/page-strict")).rejects.toThrow(/aborted/);
  expect((await site.get("/page-lenient")).body).toBe("<p>x</p>");
});
