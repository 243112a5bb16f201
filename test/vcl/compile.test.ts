import fs from "node:fs";
import path from "node:path";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { type CompileOptions, compileVcl } from "../../src/vcl/compile.js";
import { fromBytes, toBytes, VclError } from "../../src/vcl/errors.js";
import { ROOT } from "../support/processes.js";
import { scratchDir } from "../support/scratch.js";

const OPTIONS = { vclPath: [], unsafePath: true, unreferencedIsError: true, labels: ["blue"], storages: ["s0"] };
const HEAD = "vcl 4.1;\nimport std; backend be none;\n";
const EXAMPLES = fs.readdirSync(path.join(ROOT, "examples")).filter((name) => name.endsWith(".vcl"));
const example = (name: string) => fs.readFileSync(path.join(ROOT, "examples", name), "latin1");

const compile = (text: string, options: Partial<CompileOptions> = {}) =>
  compileVcl({ name: "site.vcl", text }, { ...OPTIONS, ...options });

const refusal = (text: string, options?: Partial<CompileOptions>) =>
  compile(text, options).then(
    () => "accepted",
    (error) => (error instanceof VclError ? fromBytes(error.message) : Promise.reject(error)),
  );

const inRecv = (statements: string) => `${HEAD}sub vcl_recv {\n${statements}\n}\n`;

test.each(EXAMPLES)("examples/%s compiles without warnings", async (name) => {
  expect((await compile(example(name))).warnings).toBe("");
});

test("an error gives the file, line and column, with carets under the place", async () => {
  expect(await refusal(toBytes(inRecv('\tset req.http.a = "é" + req.ulr;')))).toBe(
    [
      "Symbol not found: 'req.ulr'",
      "('site.vcl' Line 4 Pos 25)",
      '\tset req.http.a = "é" + req.ulr;',
      "\t                       ^^^^^^^",
      "Did you mean 'req.url'?",
    ].join("\n"),
  );
});

test("a fault in a regular expression is pointed to inside its string", async () => {
  expect(await refusal(inRecv('if (req.url ~ "^/a|*b") {}'))).toContain(`(req.url ~ "^/a|*b") {}\n${" ".repeat(19)}^`);
});

test.each([
  ["set req.ttl = 1;", "Expression has type INT, expected DURATION"],
  ["set req.ttl = 1x;", "Unknown duration unit 'x'"],
  ['set req.xid = "1";', "Variable is read only."],
  ['set req.proto = "HTTP/1.0";', "Variable is read only."],
  ["unset req.url;", "Variable cannot be unset."],
  ["set beresp.ttl = 1s;", "Cannot be set in subroutine 'vcl_recv'."],
  ["if (obj.hits) {}", "Not available in subroutine 'vcl_recv'."],
  ["set req.esi = false;", "Symbol not found: 'req.esi' (Only available when VCL syntax <= 4.0)"],
  ["return (deliver);", 'Invalid return "deliver"'],
  ["return (vcl(green));", "Symbol not found: 'green'"],
  ["return;", "Expected '(' got ';'"],
  ['hash_data("a");', "Not a valid action in subroutine 'vcl_recv'."],
  ["if (req.url == 1) {}", "Comparison of different types: STRING '==' INT"],
  ["if (req.url ~ req.method) {}", "Expression has type STRING, expected REGEX"],
  ["set req.ttl = 2 * 1s;", "INT * DURATION not possible."],
  ['set req.url = std.log("a");', "Function returns VOID:"],
  ["std.toupper(x = 1);", "Unknown argument 'x'"],
  ["std.toupper();", "Argument 's' missing"],
  ['set req.http."a b" = "";', "Invalid character ' ' in header name."],
  ['set req.url = "a;', "Unterminated string, starting at"],
  ["C{ exit(1); }C", "Inline-C not allowed"],
  ["call constructor;", "Symbol not found: 'constructor'"],
])("%s is refused in vcl_recv", async (statement, headline) => {
  expect((await refusal(inRecv(statement))).split("\n")[0]).toBe(headline);
});

test.each([
  ["import geoip;", "Could not find VMOD geoip"],
  ["sub idle {}", "Unused sub idle, defined:"],
  ["sub a { call a; } sub vcl_recv { call a; }", "Subroutine recurses on 'a'"],
  ["sub a { unset req.http.a; } sub vcl_backend_fetch { call a; }", "...called from ('site.vcl' Line 3 Pos 58)"],
  ["sub vcl_recieve {}", "The names 'vcl_*' are reserved for subroutines."],
  ["backend be none;", "Backend 'be' redefined."],
  ['backend b { .port = "1"; }', "Expected .host or .path."],
  ['backend b { .host = "127.0.0.1"; .port = 80; }', "Expected CSTR got '80'"],
  ['backend b { .host = "127.0.0.1:99999"; }', "could not be resolved to an IP address"],
  ['backend b { .host = "127.0.0.1"; .host_header = {"a\nX: b"}; }', "may not hold a line break"],
  ["probe p { .window = 3; .threshold = 4; }", "Threshold can not be greater than window."],
  ['acl a { "192.0.2.7"/24; }', "maybe use 192.0.2.0/24"],
  ['acl a { "192.0.2"; ! "192.0.2.0"/24; }', "Conflicting ACL entries:"],
  ["sub vcl_recv { cookie.clean(); }", "import cookie;"],
  ["sub vcl_recv { if (true) { }", "This brace is never closed."],
])("%s is refused", async (text, message) => {
  expect(await refusal(HEAD + text)).toContain(message);
});

test("what nothing uses is only a warning when vcc_err_unref is off", async () => {
  expect((await compile(`${HEAD}acl idle {}`, { unreferencedIsError: false })).warnings).toContain("Unused acl idle");
});

test("Varnish 3 VCL is refused with today's form of each idiom", async () => {
  const message = await refusal(`backend default { .host = "127.0.0.1"; }
    sub vcl_recv {
      if (req.request == "PURGE") { error 750 "Moved"; }
      remove req.http.Cookie;
      return (lookup);
    }
    sub vcl_fetch { return (hit_for_pass); }`);
  expect(message).toMatch(/^VCL version declaration missing/);
  expect(message).toContain("site.vcl line 3: 'req.request' is now req.method");
  expect(message).toContain(`line 3: 'error 750' is now return (synth(750, "reason"));`);
  expect(message).toContain("line 4: 'remove' is now unset");
  expect(message).toContain("line 5: 'return (lookup)' is now return (hash)");
  expect(message).toContain("line 7: 'sub vcl_fetch' is now sub vcl_backend_response");
  expect(message).toContain("line 7: 'return (hit_for_pass)' is now set beresp.uncacheable = true;");
});

test("today's VCL is not taken for Varnish 3's when it has another fault", async () => {
  expect(await refusal(`${HEAD}import purge; sub vcl_recv { call restart; }`)).not.toContain("Varnish 3");
});

describe("text from web pages and other systems", () => {
  test.each([
    [toBytes("\u00a0unset req.http.a;"), "a non-breaking space (U+00A0)"],
    ["\xa0unset req.http.a;", "a non-breaking space (U+00A0)"],
    [toBytes("set req.url = “/”;"), "a curly quote (U+201C)"],
    [toBytes('set req.url = "/”;'), "a curly quote (U+201D)"],
    ["set req.url = \x93/\x94;", "a curly quote (U+201C)"],
    [toBytes("unset req.http.X–Id;"), "a typographic dash (U+2013)"],
    [toBytes("unset\u200b req.http.a;"), "an invisible character (U+200B)"],
    ["if (true &amp;&amp; true) {}", "the HTML entity &amp;"],
  ])("%j is named", async (statement, name) => {
    expect((await refusal(inRecv(statement))).split("\n")[0]).toBe(`Syntax error at ${name}`);
  });

  test.each([
    ["CRLF", (text: string) => text.replaceAll("\n", "\r\n")],
    ["CR", (text: string) => text.replaceAll("\n", "\r")],
    ["UTF-16", (text: string) => Buffer.from(`\ufeff${text}`, "utf16le").toString("latin1")],
    ["a byte-order mark", (text: string) => `\xef\xbb\xbf${text}`],
  ])("%s changes nothing", async (_, vary) => {
    const [plain, varied] = await Promise.all(
      [example("wordpress.vcl"), vary(example("wordpress.vcl"))].map((text) => compile(text)),
    );
    expect({ ...varied, sources: [] }).toEqual({ ...plain, sources: [] });
  });
});

describe("include", () => {
  const dir = scratchDir();
  const files = {
    "main.vcl": `${HEAD}include +glob "./sites/*.vcl"; sub vcl_recv { include "body.vcl"; }`,
    "sites/b.vcl": "vcl 4.0; sub vcl_recv { set req.esi = false; }",
    "sites/a.vcl": "sub vcl_deliver {}",
    "lib/body.vcl": "return (pass);",
    "lib/loop.vcl": 'include "loop.vcl";',
  };
  for (const [name, text] of Object.entries(files)) {
    fs.mkdirSync(path.dirname(path.join(dir, name)), { recursive: true });
    fs.writeFileSync(path.join(dir, name), text);
  }
  const vclPath = [path.join(dir, "lib")];

  test("follows globs in order and vcl_path, and each file keeps its version", async () => {
    const { sources } = await compileVcl({ name: path.join(dir, "main.vcl") }, { ...OPTIONS, vclPath });
    expect(sources.map(({ name }) => path.relative(dir, name))).toEqual([
      "main.vcl",
      "sites/a.vcl",
      "sites/b.vcl",
      "lib/body.vcl",
    ]);
  });

  test.each([
    ['include "loop.vcl";', "Recursive include of"],
    ['include "gone.vcl";', "Cannot read file 'gone.vcl' (No such file or directory)"],
    ['include "/dev/zero";', "VCL is limited to 16 MB"],
  ])("%s is refused", async (text, message) => {
    expect(await refusal(HEAD + text, { vclPath })).toContain(message);
  });

  test("cannot name a directory when vcc_unsafe_path is off", async () => {
    expect(await refusal(`${HEAD}include "../main.vcl";`, { vclPath, unsafePath: false })).toContain("unsafe");
  });
});

describe("size", () => {
  test("a table of 20,000 redirects compiles", async () => {
    const branches = Array.from(
      { length: 20_000 },
      (_, n) => `if (req.url == "/${n}") { return (synth(301, "/new/${n}")); }`,
    );
    expect(await refusal(inRecv(branches.join(" else ")))).toBe("accepted");
  });

  test.each([
    `if (${"(".repeat(9999)}`,
    "{".repeat(9999),
    `set req.ttl = ${"-".repeat(9999)}1s;`,
    `set req.ttl = 1s${" + 1s".repeat(99_999)};`,
  ])("nesting without end is refused (%#)", async (statement) =>
    expect(await refusal(inRecv(statement))).toMatch(/nested/i),
  );
});

test("no name or literal of the VCL reaches the generated code", async () => {
  const { code } = await compile(`vcl 4.1; import directors as marker1; backend marker2 none; acl marker3 { "::1"; }
    sub vcl_init { new marker4 = marker1.hash(); }
    sub marker5 { set req.http.marker6 = regsub("marker7", "marker8", {"marker9"}) + marker4.backend(marker2); }
    sub vcl_recv { if (client.ip ~ marker3) { call marker5; } return (vcl(blue)); }`);
  expect(code).toContain("vcl_recv");
  expect(code).not.toMatch(/marker|blue/);
});

test("damaged VCL is compiled or refused, and never crashes the compiler", async () => {
  // No piece is a host name or a file, so nothing is looked up or read.
  const programs = EXAMPLES.map((name) =>
    example(name)
      .replace(/#.*/g, "")
      .match(/"[^"\n]*"|[\w-]+|\S/g)!
      .join(" ")
      .replace("4 . 1", "4.1")
      .replace(/([=!<>|&]) ([=~|&])/g, "$1$2"),
  );
  const words = programs.map((text) => text.match(/"[^"\n]*"|\S+/g)!);
  const pieces = [
    ...new Set(words.flat().filter((word) => !word.startsWith('"'))),
    ...'"" {" "} """ /* :YQ==: 1.5 1KB - % default storage now __proto__ toString \xff \0'.split(" "),
  ];
  const edit = fc.record({
    at: fc.nat(),
    remove: fc.nat(2),
    insert: fc.array(fc.constantFrom(...pieces), { maxLength: 2 }),
  });
  let accepted = 0;
  await fc.assert(
    fc.asyncProperty(
      fc.constantFrom(...words),
      fc.array(edit, { minLength: 1, maxLength: 2 }),
      async (original, edits) => {
        const damaged = [...original];
        for (const { at, remove, insert } of edits) damaged.splice(at % damaged.length, remove, ...insert);
        if ((await refusal(damaged.join(" "))) === "accepted") accepted++;
      },
    ),
    { seed: 1, numRuns: Number(process.env.RUNS ?? 2000) },
  );
  expect(accepted).toBeGreaterThan(20);
});
