import fs from "node:fs";
import { describe, expect, test } from "vitest";
import { Catalog } from "../../../src/tools/replay/catalog.js";
import { madeLog } from "../../support/made-log.js";
import { run } from "../../support/processes.js";
import { scratchDir } from "../../support/scratch.js";
import { accessLine, logged, REPLAY, replayed, skips } from "./support.js";

/** A hit on the object that `fetch` made, fresh for `ttl` more seconds. */
function hit(url: string, fetch: number, { ttl = 60, header = "Accept: */*", then = [], ...rest } = {}) {
  return logged(url, {
    headers: ["Host: x", header],
    then: [...then, `Hit ${fetch} ${ttl} 10 0`, "VCL_call HIT"],
    ...rest,
  });
}
const sentFor = async (...transactions: string[][]) =>
  (await replayed(madeLog(transactions), ["--unique"])).received.map(({ line, headers }) => `${line} ${headers[1]}`);

describe("--unique", () => {
  const log =
    [..."abcbcc"].map((name) => accessLine(`GET /${name}`)).join("") +
    accessLine("GET /d", { status: 500 }) +
    accessLine("POST /e");

  test("sends the most requested first, and says what that covers", async () => {
    const { lines, report } = await replayed(log, ["--unique"]);
    expect(lines()).toEqual(["GET /c", "GET /b", "GET /a"]);
    expect(report.coverage).toEqual({ objects: 3, requests: 8, cacheable: 6, covered: 6, share: 0.75 });
    expect(skips(report)).toEqual({ method: 1, uncacheable: 1, repeat: 3 });
  });

  test("stops at --top", async () => {
    const { stdout, stderr } = await run(REPLAY, ["--dry-run", "--host", "x", "--top", "2", "-r", "-"], { input: log });
    expect(stdout).toBe("GET http://x/c\nGET http://x/b\n");
    expect(stderr).toMatch(/Covers +62.5% of 8 recorded requests\n +83.3% of the 6 cacheable/);
    expect(stderr).toContain("1 for objects beyond --top");
  });

  test("asks for the whole object", async () => {
    const log = madeLog([hit("/a", 9, { method: "HEAD", header: "If-None-Match: x", status: 304 }), hit("/a", 9)]);
    const { received, report } = await replayed(log, ["--unique"]);
    expect(received).toMatchObject([{ line: "GET /a", headers: ["host: x"] }]);
    expect(report.differing).toEqual([]);
  });

  test("takes an object that expired, or was purged, and was fetched again as one", async () => {
    const expired = [
      hit("/a", 91, { ttl: 5 }),
      hit("/a", 92, { time: 1010, header: "N: 2" }),
      hit("/a", 91, { time: 1009, ttl: -4 }),
    ];
    const purged = [hit("/b", 93), logged("/b", { method: "PURGE" }), hit("/b", 94, { time: 1010, header: "N: 4" })];
    expect(await sentFor(...expired, ...purged)).toEqual(["GET /a N: 2", "GET /b N: 4"]);
  });

  test("takes URLs that VCL makes equal as one", async () => {
    const then = ["ReqURL /a"];
    expect(await sentFor(hit("/a?utm=1", 9, { then }), hit("/a?utm=2", 9, { then }))).toEqual([
      "GET /a?utm=1 Accept: */*",
    ]);
  });

  test("tells apart objects that only vcl_hash does", async () => {
    const [phone, desk] = [hit("/a", 91, { header: "D: phone" }), hit("/a", 92, { header: "D: desk" })];
    expect(await sentFor(phone, desk, desk)).toEqual(["GET /a D: desk", "GET /a D: phone"]);
  });

  test("leaves a variant that depends on a cookie to --credentials", async () => {
    const log = madeLog([hit("/a", 9, { header: "Cookie: a=1", then: ["RespHeader Vary: Cookie"] })]);
    const [plain, trusted] = await Promise.all([
      replayed(log, ["--unique"]),
      replayed(log, ["--unique", "--credentials"]),
    ]);
    expect([plain.lines(), skips(plain.report)]).toEqual([[], { credentials: 1 }]);
    expect(trusted.lines()).toEqual(["GET /a"]);
  });

  test("keeps many requests in a temporary file, and leaves nothing of it", async () => {
    const [TMPDIR, input] = [
      scratchDir(),
      Array.from({ length: 9000 }, (_, n) => `GET http://x/${n}${"p".repeat(999)}\n`).join(""),
    ];
    const args = ["--dry-run", "--unique", "-r", "-"];
    expect((await run(REPLAY, args, { input, env: { TMPDIR } })).stdout === input).toBe(true);
    expect(fs.readdirSync(TMPDIR)).toEqual([]);
    const refused = await run(REPLAY, args, { input, env: { TMPDIR: `${TMPDIR}/absent` } });
    expect(refused).toMatchObject({ status: 1, stderr: expect.stringContaining("Set TMPDIR") });
  });

  test("keeps the popular objects when there are more than it can hold, and counts the rest", () => {
    const catalog = new Catalog(64);
    const add = (url: string) =>
      catalog.add(url, { method: "GET", url, headers: [], time: NaN, status: 0 }, { vxid: 0, expires: 0 });
    for (let n = 0; n < 5000; n++) for (const url of [`/once/${n}`, n < 4000 ? `/hot/${n % 10}` : "/late"]) add(url);
    const ranked = [...catalog.ranked()].map(({ request, count }) => [request().url, count]);
    expect(ranked.length).toBeLessThanOrEqual(64);
    expect(ranked.slice(0, 11)).toEqual([["/late", 1000], ...Array.from({ length: 10 }, (_, n) => [`/hot/${n}`, 400])]);
    expect(ranked.reduce((sum, [, count]) => sum + count, catalog.dropped)).toBe(10_000);
  });
});
