import fs from "node:fs";
import { describe, expect, test } from "vitest";
import { clientRecords, lines, recording, records, savedLog } from "../../support/logs.js";
import { lacks, ours, run } from "../../support/processes.js";
import { scratchFile } from "../../support/scratch.js";
import { inTerminal } from "../../support/tmux.js";

const varnishlog = (...args: string[]) => run(ours("varnishlog"), args);
const log = recording();
const miss = savedLog(
  records(2, "c", "Begin req 1 rxreq", "ReqURL /a"),
  records(0, "-", "CLI Rd ping"),
  records(3, "b", "Begin bereq 2 fetch", "BereqURL /a", "End"),
  records(2, "c", "Link bereq 3 fetch", "Debug \xff!", "End"),
);

describe("groupings", () => {
  test("vxid reports each transaction when it ends", async () => {
    expect(lines((await varnishlog("-r", miss, "-i", "*URL,Debug")).stdout)).toEqual([
      "*   << BeReq    >> 3         ",
      "-   BereqURL       /a",
      "",
      "*   << Request  >> 2         ",
      "-   ReqURL         /a",
      '-   Debug          "%ff!%00"',
      "",
    ]);
  });

  test("request puts a child under its parent, though it ended first", async () => {
    expect(lines((await varnishlog("-r", miss, "-v", "-g", "request", "-i", "*URL")).stdout)).toEqual([
      "*              << Request  >>   2         ",
      "-            2 ReqURL         c /a",
      "**             << BeReq    >>   3         ",
      "--           3 BereqURL       b /a",
      "",
    ]);
  });

  test("raw keeps the order of the log, and records outside any transaction", async () => {
    expect(lines((await varnishlog("-r", miss, "-g", "raw", "-i", "*URL,CLI")).stdout)).toEqual([
      "         2 ReqURL         c /a",
      "         0 CLI            - Rd ping",
      "         3 BereqURL       b /a",
    ]);
  });

  test("what a log holds only part of is counted on standard error", async () => {
    const { stdout, stderr, status } = await varnishlog("-r", miss, "-g", "session");
    expect({ stdout, status }).toEqual({ stdout: "", status: 0 });
    expect(stderr).toMatch(/^2 transactions were left out/);
  });

  test("-L reports the oldest transaction early, and says so", async () => {
    const { stdout, stderr } = await varnishlog("-r", miss, "-L", "1", "-i", "VSL");
    expect(stdout).toContain("<< Request  >> 2         \n-   VSL            store overflow\n");
    expect(stderr).toMatch(/^1 requests were reported before they ended/);
  });

  describe("with a session that is still open", () => {
    const open = savedLog(
      records(1, "c", "Begin sess 0 HTTP/1", "Link req 2 rxreq"),
      records(2, "c", "Begin req 1 rxreq", "ReqURL /a"),
      records(0, "-", "CLI Rd ping"),
      records(2, "c", "End"),
      records(1, "c", "End"),
    );

    test("the records that -L adds to it have no side", async () => {
      const forced = async (...args: string[]) =>
        lines((await varnishlog("-r", open, "-v", "-L", "1", "-i", "VSL", ...args)).stdout);
      expect(await forced()).toContain("-            1 VSL            - store overflow");
      expect((await forced("-c")).join("\n")).not.toContain("store overflow");
    });

    test("request grouping does not count it towards -L", async () => {
      const { stdout, stderr } = await varnishlog("-r", open, "-g", "request", "-L", "1", "-i", "VSL,ReqURL");
      expect(lines(stdout)).toEqual(["*   << Request  >> 2         ", "-   ReqURL         /a", ""]);
      expect(stderr).toBe("");
    });
  });
});

describe("a whole operand is compared with the number that a record starts with", () => {
  test.each([
    ["12ms", 12],
    ["5;q=1", 5],
    ["010", 10],
    ["2001:db8::1", 2001],
    ["-7.9s", -7],
    [".5", 0],
    ["1e3", 1000],
    ["0x1f", 31],
    ["ms12", undefined],
  ])("%s is %s", async (value, number) => {
    const file = savedLog(clientRecords(2, "/a", [`VCL_Log n: ${value}`]));
    const matches = async (query: string) => (await varnishlog("-r", file, "-q", query)).stdout !== "";
    const results = await Promise.all(["==", "!="].map((operator) => matches(`VCL_Log:n ${operator} ${number ?? 0}`)));
    expect(results).toEqual([number !== undefined, false]);
  });
});

describe("faults of Varnish's tool", () => {
  test("-b -c prints the records of both sides", async () => {
    expect((await varnishlog("-r", miss, "-b", "-c")).stdout).toMatch(/BereqURL[^]*ReqURL/);
  });

  test("$ matches at the end of a record", async () => {
    expect((await varnishlog("-r", miss, "-g", "raw", "-I", "ReqURL:^/a$")).stdout).toBe(
      "         2 ReqURL         c /a\n",
    );
  });

  test("numbers keep all their digits", async () => {
    const file = savedLog(clientRecords(2, "/a", ["VCL_Log n: 9007199254740993"]));
    const matches = async (query: string) => (await varnishlog("-r", file, "-q", query)).stdout !== "";
    const queries = [
      "Timestamp:Resp[2] > 0.292",
      "Timestamp:Resp[2] > 0.292988",
      "VCL_Log:n == 9007199254740993",
      "VCL_Log:n == 9007199254740992",
    ];
    expect(await Promise.all(queries.map(matches))).toEqual([true, false, true, false]);
  });

  test("-R says how much it left out", async () => {
    const { stdout, stderr } = await varnishlog("-r", miss, "-R", "1/h");
    expect(stdout.match(/<</g)).toHaveLength(1);
    expect(stderr).toBe("1 groups were left out by -R.\n");
  });
});

describe("Varnish 3 spellings", () => {
  test.each([
    [
      ["-O", "-i", "TxStatus"],
      ["-g", "raw", "-i", "RespStatus"],
    ],
    [
      ["-o", "-i", "rxurl,RxHeader,ReqEnd"],
      ["-i", "ReqURL,ReqHeader,BerespHeader,ReqAcct"],
    ],
    [
      ["-c", "-m", "RxURL:^/$"],
      ["-c", "-q", 'ReqURL ~ "^/$"'],
    ],
    [
      ["-m", "RxURL:^/status", "-m", "TxStatus:404"],
      ["-q", 'ReqURL ~ "^/status" and RespStatus == 404'],
    ],
    [
      ["-O", "-i", "TxHeader", "-C", "-I", "^host"],
      ["-g", "raw", "-I", "RespHeader,BereqHeader:^[Hh]ost"],
    ],
  ])("%j means %j", async (old, today) => {
    const [was, is] = await Promise.all([old, today].map((args) => varnishlog("-r", log, ...args)));
    expect(is.stdout).not.toBe("");
    expect(was).toEqual(is);
  });

  test("-m on a tag that the daemon masks says how to unmask it", async () => {
    expect((await varnishlog("-r", miss, "-m", "Hash:x")).stderr).toContain("param.set vsl_mask +Hash");
  });
});

describe("mistakes", () => {
  test.each([
    [
      ["-q", "RespStatus == ok"],
      "Integer parse error (Pos 15)\nRespStatus == ok\n              ^\n== compares numbers.",
    ],
    [["-q", "ReqURL eq \u201c/\u201d"], "curly quote"],
    [["-q", 'ReqURL ~ "a\\\\.(b"'], "Regular expression error"],
    [["-q", "URL"], "Did you mean ReqURL"],
    [["-q", `${"(".repeat(5000)}ReqURL`], "More than 100 levels"],
    [["-i", "Req"], '-i: "Req" is ambiguous'],
    [["-g", "r"], "Ambiguous grouping type: r"],
    [["-k", "0"], "-k: Invalid number '0'"],
    [["-R", "5/x"], "Invalid duration"],
    [["--since", "2026-02-30"], "--since takes an age"],
    [["-n", "x"], "Only one of -n and -r"],
    [["-Q", "/nonexistent"], "No such file"],
    [["--bogus"], "unknown option"],
  ])("%j is refused before the -w file is touched", async (args, message) => {
    const file = scratchFile("kept", "precious");
    const { status, stderr } = await varnishlog("-r", log, "-w", file, ...args);
    expect(stderr).toContain(message);
    expect(stderr).not.toMatch(/^\s+at /m);
    expect([status, fs.readFileSync(file, "utf8")]).toEqual([1, "precious"]);
  });

  test("-w never empties the file being read", async () => {
    const file = recording();
    expect((await varnishlog("-r", file, "-w", file)).stderr).toContain("is the file being read");
    expect(fs.statSync(file).size).toBe(fs.statSync(log).size);
  });

  test("an escape that the quotes would swallow gets a warning", async () => {
    expect((await varnishlog("-r", miss, "-q", 'ReqURL ~ "\\d"')).stderr).toContain("write \\\\d");
  });
});

test.each([
  ["UTF-8 with a mark and CRLF", Buffer.from('\ufeff# errors\r\nReqURL \\\r\n eq "/a"\r\n')],
  ["UTF-16", Buffer.from('\ufeffReqURL eq "/a"\r\n', "utf16le")],
])("a query file in %s works", async (_, content) => {
  const { stdout } = await varnishlog("-r", miss, "-Q", scratchFile("query", content), "-i", "Begin");
  expect(stdout).toBe("*   << Request  >> 2         \n-   Begin          req 1 rxreq\n\n");
});

test("--since and --until select by the start of a request", async () => {
  const now = Math.floor(Date.now() / 1000);
  const file = savedLog(...[3600, 600, 30].map((age, i) => clientRecords(i + 2, `/${age}`, [], now - age)));
  const urls = async (...args: string[]) => (await varnishlog("-r", file, ...args)).stdout.match(/(?<=ReqURL +)\S+/g);
  expect(await urls("--since", "15m")).toEqual(["/600", "/30"]);
  expect(await urls("--since", "15m", "--until", new Date((now - 60) * 1000).toISOString())).toEqual(["/600"]);
  expect(await urls("--until", String(now - 900), "-g", "request")).toEqual(["/3600"]);
});

describe("--json", () => {
  const parsed = async (...args: string[]) => {
    const bytes = Buffer.from((await varnishlog("-r", log, "--json", ...args)).stdout, "latin1");
    return lines(new TextDecoder("utf-8", { fatal: true }).decode(bytes)).map((line) => JSON.parse(line));
  };

  test("shows messages as the peers saw them", async () => {
    const [[client, backend]] = await parsed("-g", "request", "-k", "1");
    expect(client).toMatchObject({
      side: "client",
      id: "2",
      vcl: "boot",
      handling: "miss",
      req: { method: "GET", url: "/grace", proto: "HTTP/1.1", hdrBytes: 65, bodyBytes: 0 },
      resp: { status: 200, reason: "OK", bodyBytes: 1800, headers: { "x-cache": "MISS" } },
      client: { rAddr: "127.0.0.1", rPort: 32800, sock: "a0" },
      logs: ["tenant:www", "hits:0"],
      links: [{ type: "bereq", id: "3", reason: "fetch" }],
    });
    expect(client.timeline[0]).toEqual({ name: "Start", timestamp: 1797847866.224076 });
    expect(backend).toMatchObject({
      side: "backend",
      handling: "fetch",
      storage: "malloc s0",
      backend: { name: "origin", rPort: 22080 },
    });
    // VCL added the first, and removed the other two.
    expect([client.req.headers["x-added"], client.resp.headers["x-url"], backend.resp.headers["x-internal"]]).toEqual([
      undefined,
      undefined,
      "origin-1",
    ]);
  });

  test("is valid for every request and record, odd bytes and garbage too", async () => {
    const handlings = new Set((await parsed()).map(({ handling }) => handling));
    expect([...handlings]).toEqual(
      expect.arrayContaining(["hit", "miss", "pass", "pipe", "synth", "fail", "fetch", "error"]),
    );
    expect(await parsed("-g", "raw")).toHaveLength(10563);
  });
});

test.skipIf(lacks("tmux"))("on a terminal the output is in colour, and control characters are shown", async () => {
  const file = savedLog(clientRecords(2, "/\x1b[2J\x1b]0;title\x07\xc2\x9b"));
  const pane = inTerminal([ours("varnishlog"), "-r", file]);
  expect(await pane.shows(/End/)).toContain("/\\x1b[2J\\x1b]0;title\\x07\\x9b");
  expect(pane.coloured()).toMatch(/\x1b\[32mHIT/);
});
