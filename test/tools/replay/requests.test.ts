import { describe, expect, test } from "vitest";
import { madeLog } from "../../support/made-log.js";
import { accessLine, answer, logged, replayed, skips, startTarget } from "./support.js";

describe("what is sent", () => {
  test("the URL goes out byte for byte", async () => {
    const odd = [
      "/a/../b/./c",
      "//x//y",
      "/%7e%7E%zz%",
      '/"q"\\{}|<>',
      "/caf\xc3\xa0\xff\xa0",
      "/?",
      "/a?b#c",
      "https://x.test/y",
    ];
    const { lines } = await replayed(madeLog(odd.map((url) => logged(url))));
    expect(lines()).toEqual(odd.map((url) => `GET ${url}`));
  });

  test("headers are the client's, without VCL's changes, the connection's, or credentials", async () => {
    const kept = ["Accept-Language: \xc3\xa0", "X-Twice: 1", "x-twice: 2", "X-Forwarded-For: 198.51.100.7"];
    const left = [
      "Connection: close, X-Hop",
      "X-Hop: 1",
      "TE: trailers",
      "Upgrade: h2c",
      "Content-Length: 5",
      "Expect: x",
    ];
    const secret = ["cookie: a=1", "Authorization: Basic eDp5"];
    const headers = ["Host: site.test", ...kept, ...left, "Proxy-Authorization: x", ...secret];
    const log = madeLog([logged("/old", { headers, then: ["ReqURL /new", "ReqHeader X-Vcl: 1", "ReqMethod HEAD"] })]);
    const [plain, trusted] = await Promise.all([replayed(log), replayed(log, ["--credentials"])]);
    expect(plain.received).toMatchObject([{ line: "GET /old", headers: ["host: site.test", ...kept] }]);
    expect(trusted.received[0].headers).toEqual(["host: site.test", ...kept, ...secret]);
  });

  test("--host and --header add, replace and remove", async () => {
    const log = madeLog([logged("/", { headers: ["Host: a.test", "X-Old: 1", "X-Gone: 1"] })]);
    const args = ["--host", "b.test", "--header", "x-old: 2", "--header", "X-Gone:", "--header", "X-New: é"];
    expect((await replayed(log, args)).received[0].headers).toEqual(["host: b.test", "x-old: 2", "X-New: \xc3\xa9"]);
  });

  test("only GET and HEAD go, unless --methods says otherwise", async () => {
    const log = madeLog(["GET", "POST", "HEAD", "PURGE"].map((method) => logged("/", { method })));
    const [safe, wide] = await Promise.all([replayed(log), replayed(log, ["--methods", "get,POST"])]);
    expect(safe.lines()).toEqual(["GET /", "HEAD /"]);
    expect(skips(safe.report)).toEqual({ method: 2 });
    expect(wide.lines()).toEqual(["GET /", "POST /"]);
  });

  test("a restart or an include is no request of its own", async () => {
    const log = madeLog([
      logged("/page", { then: ["Link req 2 restart"] }),
      ["Begin req 1 restart", ...logged("/again", { status: 404 })],
      ["Begin req 0 esi", ...logged("/fragment")],
    ]);
    const { lines, report } = await replayed(log, [], () => answer(404));
    expect(lines()).toEqual(["GET /page"]);
    expect(report.differing).toEqual([]);
  });

  test("logged text cannot start a header or a request", async () => {
    const log = madeLog([
      logged("/a HTTP/1.1\r\nHost: x\r\n\r\nGET /evil"),
      logged("/b", { headers: ["Host: x", "X-A: 1\r\nX-Evil: 1"] }),
      logged("/c", { headers: ["Host: x\nX-Evil: 1"] }),
      logged("/d", { headers: ["Host: x", "X-Evil\r\nA: 1"] }),
      logged("/e", { method: "GET /evil HTTP/1.1\r\n\r\nGET" }),
      logged("/fine"),
    ]);
    const text =
      accessLine(String.raw`GET /a\x20HTTP/1.1\r\n\r\nGET\x20/evil`) +
      accessLine("GET /b", { rest: String.raw`"-" "x\x0d\x0aX-Evil: 1"` }) +
      accessLine(String.raw`GET http://x\nX-Evil:1/c`) +
      "/d\r/evil\r/e\n/fine\n";
    const [fromLog, fromText] = await Promise.all([replayed(log), replayed(text)]);
    expect([fromLog.lines(), fromText.lines()]).toEqual([["GET /fine"], ["GET /fine"]]);
    expect(skips(fromLog.report)).toEqual({ malformed: 4, method: 1 });
    expect(skips(fromText.report)).toEqual({ malformed: 3, unreadable: 1 });
  });

  test("logged text reaches the terminal only as text", async () => {
    const { stderr } = await replayed("/ok\n\x1b]0;title\x07\n/\xc2\x9b2J\n", ["-D"]);
    expect(stderr).toContain(String.raw`\x1b]0;title\x07`);
    expect(stderr).toContain(String.raw`> GET /\x9b2J`);
    expect(stderr).not.toMatch(/[\x1b\x07\x9b]/);
  });

  test("it connects only to the target, whatever a URL or a redirect names", async () => {
    const other = await startTarget();
    let connections = 0;
    other.server.on("connection", () => connections++);
    const redirect = () => answer(302, `Location: http://${other.address}/`);
    const { received, report } = await replayed(`http://user:secret@${other.address}/x\n`, [], redirect);
    expect(received).toMatchObject([{ line: "GET /x", headers: [`host: ${other.address}`] }]);
    expect(report.statuses).toEqual({ 302: 1 });
    expect(connections).toBe(0);
  });
});

describe("records that the log cut short", () => {
  const url = (length: number) => "/".padEnd(length, "u");

  test("a cut URL is skipped at any limit, and one that only looks it is sent", async () => {
    const cut = [254, 63, 299, 2047].map((length) => logged(url(length), { unlogged: 1 }));
    const { lines, report } = await replayed(madeLog([...cut, logged(url(254)), logged(url(100), { unlogged: 2 })]));
    expect(lines()).toEqual([`GET ${url(254)}`, `GET ${url(100)}`]);
    expect(skips(report)).toEqual({ truncated: 4 });
  });

  test("without a byte count, a URL is cut if it is as long as a usual limit and nothing was longer", async () => {
    const log = madeLog([254, 253, 600, 254].map((length) => [`ReqURL ${url(length)}`]));
    expect((await replayed(log)).lines()).toEqual([253, 600, 254].map((length) => `GET ${url(length)}`));
  });

  test("a cut header is left out, and takes its request along only if the variant depends on it", async () => {
    const headers = ["Host: x", "X-Long: ".padEnd(254, "v")];
    const varied = logged("/varied", { headers, unlogged: 9, then: ["RespHeader Vary: x-long"] });
    const { received, report } = await replayed(madeLog([logged("/plain", { headers, unlogged: 9 }), varied]));
    expect(received).toMatchObject([{ line: "GET /plain", headers: ["host: x"] }]);
    expect(skips(report)).toEqual({ truncated: 1 });
  });

  test("varnishncsa's lines are cut where its log was, and a web server's are not", async () => {
    const { lines } = await replayed(accessLine(`GET http://x${url(254)}`) + accessLine(`GET ${url(254)}`));
    expect(lines()).toHaveLength(1);
  });
});
