import fs from "node:fs";
import zlib from "node:zlib";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { CutFinder } from "../../../src/tools/replay/cut-records.js";
import { fromLine } from "../../../src/tools/replay/from-line.js";
import { toOutgoing } from "../../../src/tools/replay/outgoing.js";
import { recordingBytes } from "../../support/logs.js";
import { madeLog } from "../../support/made-log.js";
import { run, start } from "../../support/processes.js";
import { scratchFile } from "../../support/scratch.js";
import { until } from "../../support/wait.js";
import { accessLine, answer, logged, REPLAY, replay, replayed, skips, startTarget, urls } from "./support.js";

const parse = (text: string) => fromLine(text.replace(/\n$/, ""), new CutFinder());

describe("a line", () => {
  test.each([
    ["/a?b=1", "GET", "/a?b=1", []],
    ["  https://Site.test:8443/a#top  # the front page", "GET", "/a", ["Host", "Site.test:8443"]],
    ["http://site.test?q", "GET", "/?q", ["Host", "site.test"]],
    ["www.site.test/a", "GET", "/a", ["Host", "www.site.test"]],
    ['"http://[::1]:81/a"', "GET", "/a", ["Host", "[::1]:81"]],
    ["HEAD /voil\xc3\xa0", "HEAD", "/voil\xc3\xa0", []],
    ["\xef\xbb\xbfhttp://b\xc3\xbccher.test/\xc2\xa0", "GET", "/", ["Host", "xn--bcher-kva.test"]],
    [accessLine(String.raw`GET /\xc3\xA9\"\\x41`), "GET", '/\xc3\xa9"\\x41', []],
    [accessLine("GET http://site.test/a#b"), "GET", "/a#b", ["Host", "site.test"]],
    [`site.test:443 ${accessLine("HEAD /a")}`, "HEAD", "/a", ["Host", "site.test"]],
    [`198.51.100.7, ${accessLine("GET /a", { rest: "" })}`, "GET", "/a", []],
    [
      accessLine("GET /", { rest: '"/from" "A \\"B\\"" 0.1 hit' }),
      "GET",
      "/",
      ["Referer", "/from", "User-Agent", 'A "B"'],
    ],
  ])("%j is read", (text, method, url, headers) => {
    expect(parse(text)).toMatchObject({ method, url, headers, flaw: undefined });
  });

  test.each(["URL", "urls.txt", "ftp://site.test/a", "/two words", "http:///a"])("%j is unreadable", (text) => {
    expect(parse(text)).toBe("unreadable");
  });

  test.each(["01/Mar/2026:11:30:00 +0130", "2026-03-01T10:00:00Z", "1/Mar/2026:05:00:00.000 -0500"])(
    "has the time %s",
    (clock) => {
      expect(parse(`::1 - - [${clock}] "GET / HTTP/2.0" 304 -`)).toMatchObject({
        time: Date.UTC(2026, 2, 1, 10) / 1000,
        status: 304,
      });
    },
  );

  test("whatever bytes an access log escapes come out as they were, or not at all", () => {
    const rules = {
      methods: new Set(["GET"]),
      credentials: false,
      unique: false,
      overrides: new Map(),
      defaultHost: "x",
    };
    const bytes = fc.uint8Array({ maxLength: 6 }).map((each) => Buffer.from(each).toString("latin1"));
    const escape = (text: string) =>
      text.replace(/[^!#-[\]-~]/g, (c) => `\\x${c.charCodeAt(0).toString(16).padStart(2, "0")}`);
    const property = fc.property(bytes, bytes, (path, agent) => {
      const request = toOutgoing(parse(accessLine(`GET /${escape(path)}`, { rest: `"-" "a${escape(agent)}"` })), rules);
      if (/[\0- \x7f]/.test(path) || /[\0-\x08\n-\x1f\x7f]/.test(agent)) expect(request).toBe("malformed");
      else expect(request).toMatchObject({ url: `/${path}`, headers: ["Host", "x", "User-Agent", `a${agent}`] });
    });
    fc.assert(property, { seed: 1, numRuns: 2000 });
  });
});

describe("a file", () => {
  const text = "# Pages\n\nhttp://site.test/é\n/b";
  const utf16 = (content: string) => Buffer.from(content.replaceAll("\n", "\r\n"), "utf16le");

  test.each([
    ["CRLF and a byte-order mark", Buffer.from(`\ufeff${text.replaceAll("\n", "\r\n")}`)],
    ["CR alone", Buffer.from(text.replaceAll("\n", "\r"))],
    ["UTF-16", utf16(`\ufeff${text}`)],
    ["big-endian UTF-16 without a mark", utf16(text).swap16()],
    ["gzip around UTF-16", zlib.gzipSync(utf16(`\ufeff${text}`))],
  ])("is read with %s", async (_, content) => {
    const { lines, report } = await replayed(content);
    expect(lines()).toEqual(["GET /\xc3\xa9", "GET /b"]);
    expect(skips(report)).toEqual({});
  });

  test("has its unreadable lines counted, and the first shown with its number", async () => {
    const { lines, report, stderr, status } = await replayed(`${urls(1)}\nnonsense\n/${"x".repeat(300_000)}\n/last\n`);
    expect([lines(), skips(report), status]).toEqual([["GET /0", "GET /last"], { unreadable: 2 }, 0]);
    expect(stderr.match(/^Line .*/gm)).toEqual([expect.stringMatching(/^Line 3 of .*: nonsense$/)]);
  });

  test.each([
    ["Dear reader,\nno URL here.\n", "No requests can be read"],
    ["", "an empty file"],
    ['{"url": "/a"}\n', "It looks like JSON"],
    ["\xfd7zXZ\0\0", "xzcat"],
    ['<?xml version="1.0"?>\n<urlset>', "sitemap"],
  ])("%j is refused", async (content, message) => {
    expect(await replayed(content)).toMatchObject({ status: 1, stdout: "", stderr: expect.stringContaining(message) });
  });

  test.each([
    ["log", madeLog([logged("/0"), logged("/1")]).subarray(0, -20)],
    ["gzip", zlib.gzipSync(urls(1)).subarray(0, -4)],
  ])("that is a damaged %s is sent up to the damage", async (_, content) => {
    const { lines, report, stderr, status } = await replayed(content);
    expect([lines(), report.sent, status]).toEqual([["GET /0"], 1, 1]);
    expect(stderr).toContain("is damaged");
  });

  test.each(["6.0.16", "7.1.1", "8.0.0"] as const)(
    "of Varnish %s gives each request, or each object, once",
    async (release) => {
      const [all, unique] = await Promise.all(
        [[], ["--unique"]].map((args) => replayed(recordingBytes(release), args)),
      );
      expect([all.report.sent, skips(all.report)]).toEqual([105, { method: 9, truncated: 1, malformed: 4 }]);
      expect(all.received.filter(({ raw }) => /^(via|scheme|x-added|cookie):|For: .*127.0.0.1/im.test(raw))).toEqual(
        [],
      );
      const count = (line: string) => unique.lines().filter((each) => each === line).length;
      expect(["GET /vary", "GET /grace", "GET /static/b.js", "GET /hfm", "GET /hfp"].map(count)).toEqual([
        2, 1, 1, 0, 0,
      ]);
    },
  );

  test("may be followed by others of any kind", async () => {
    const pasted = "*   << Request  >> 7\n-   Begin          req 6 rxreq\n-   ReqURL         /text\n-   End\n";
    const others = ["", madeLog([logged("/log")]), pasted, accessLine("GET /access")];
    const { lines } = await replayed(
      urls(1),
      others.flatMap((content) => ["-r", scratchFile("more", content)]),
    );
    expect(lines()).toEqual(["GET /0", "GET /log", "GET /text", "GET /access"]);
  });

  test("that was saved without the backend's side keeps its order", async () => {
    const { lines, stderr } = await replayed(
      madeLog([logged("/miss", { then: ["Link bereq 9 fetch"] }), logged("/hit")]),
    );
    expect([lines(), stderr]).toEqual([["GET /miss", "GET /hit"], ""]);
  });

  test("that the target writes to is read only as far as it went at the start", async () => {
    const file = scratchFile("access.log", accessLine("GET /a"));
    const target = await startTarget(() => (fs.appendFileSync(file, accessLine("GET /b").repeat(2000)), answer()));
    fs.appendFileSync(file, accessLine("GET /a") + "#\n".repeat(100_000));
    expect((await replay(["-a", target.address, "-r", file])).report.sent).toBe(2);
  });

  test.each([
    ["a log", madeLog([logged("/shop/a"), logged("/shop/b", { status: 404 }), logged("/other")])],
    [
      "an access log",
      accessLine("GET /shop/a") + accessLine("GET /shop/b", { status: 404 }) + accessLine("GET /other"),
    ],
  ])("that is %s is filtered by -q", async (_, content) => {
    const { lines, report } = await replayed(content, ["-q", 'ReqURL ~ "^/shop" and RespStatus == 200']);
    expect([lines(), skips(report)]).toEqual([["GET /shop/a"], { query: 2 }]);
  });

  test("that is an access log is cut down by --since", async () => {
    const content = accessLine("GET /early") + accessLine("GET /late", { second: 30 });
    expect((await replayed(content, ["--since", "2026-03-01T10:00:10Z"])).lines()).toEqual(["GET /late"]);
  });

  test("that lists a URL in a code page has it sent as it is, with a warning", async () => {
    const { lines, stderr } = await replayed("http://x/\nhttp://x/caf\xe9\n");
    expect(lines()).toEqual(["GET /", "GET /caf\xe9"]);
    expect(stderr).toMatch(/^Line 2 of .* is not ASCII/);
  });

  test.each([
    [["ReqURL /a"], "taken for a GET"],
    [["Begin bereq 0 fetch", "BereqURL /a"], "no client requests"],
  ])("that holds only %j says what it lacks", async (records, message) => {
    expect((await replayed(madeLog([records]))).stderr).toContain(message);
  });

  test("that has no hosts gets the target's, with a word about --host", async () => {
    const { received, address, stderr } = await replayed("/a\n");
    expect(received[0].headers).toEqual([`host: ${address}`]);
    expect(stderr).toContain("--host");
  });
});

describe("a pipe", () => {
  test.each([
    ["URLs", urls(1)],
    ["a log", madeLog([logged("/0")])],
  ])("of %s is sent as it comes", async (_, content) => {
    const target = await startTarget();
    const replayer = start(REPLAY, ["-a", target.address, "-r", "-"]);
    replayer.child.stdin.write(content);
    await until("the request", () => target.received.length === 1);
    replayer.child.stdin.end();
    expect(await replayer.done).toMatchObject({ status: 0, stdout: expect.stringMatching(/^Sent +1 request\n/) });
  });

  test("from a dry run gives the same list again", async () => {
    const first = await run(REPLAY, ["--dry-run", "-r", "-"], {
      input: madeLog([logged("/\xff?a"), logged("/b", { method: "HEAD" })]),
    });
    expect(first.stdout).toBe("GET http://site.test/\xff?a\nHEAD http://site.test/b\n");
    expect(first.stderr).toMatch(/^Would send 2 requests/);
    const second = await run(REPLAY, ["--dry-run", "-r", "-"], { input: Buffer.from(first.stdout, "latin1") });
    expect(second.stdout).toBe(first.stdout);
  });
});
