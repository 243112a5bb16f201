// Each case runs on our daemon and, where it is installed, on Varnish, which shows that the expected value is right.
import { beforeAll, describe, expect, test } from "vitest";
import { startDaemon } from "../support/daemon.js";
import { request } from "../support/http.js";
import { KINDS } from "../support/kinds.js";
import { scratchFile } from "../support/scratch.js";

const FAILS = "(fails)";
const FILE = scratchFile("motd", "hello\n");

/** Statements, then an expression after the last semicolon, and its value as a string. */
const CASES: Record<string, [vcl: string, value: string][]> = {
  operators: [
    ["1 + 2 * 3 - 4", "3"],
    ["-7 / 2", "-3"],
    ["-7 % 2", "-1"],
    ["1.5 * 3 + 1", "5.500"],
    ["1.0 / 16", "0.062"],
    ["1m + 1.5s * 2", "63.000"],
    ['1 + 2 + "a" + 1 + 2', "3a12"],
    ["999999999999999 + 1", FAILS],
    ["now + 1h - now", "3600.000"],
    ["true && !false || false", "true"],
    ["!0s && !0 && 2 && !be", "true"],
    ['"a" < "b"', "true"],
    [":YQ==:", ":YQ==:"],
    ['{"a"b"} + """c"d"""', 'a"bc"d'],
    ["req.url.upper().lower()", "/"],
    ["set req.ttl = 2s; set req.ttl *= 3; set req.ttl -= 1s; req.ttl", "5.000"],
    ['set req.http.a += "x"; set req.http."A" += 1; req.http.a', "x1"],
  ],
  "unset strings": [
    ['req.http.none == ""', "false"],
    ["req.http.none == req.http.none", "false"],
    ['req.http.none + "" == ""', "true"],
    ['req.http.none ~ "^$"', "true"],
    ["!(req.http.none + req.http.none)", "true"],
    ["set req.http.a = req.http.none; !req.http.a", "false"],
  ],
  regsub: [
    ['regsub("abcb", "(b)(x)?", "[\\0\\1\\2\\\\]")', "a[bb\\]cb"],
    ['regsub("ab", "b", "$&$1")', "a$&$1"],
    ['regsuball("abc", "x*", "-")', "-abc"],
    ['regsuball("abab", "^a|b*?", "-")', "--a-"],
    ['regsuball("a=1; _ga=2; b=3", "(^|;\\s*)_ga=[^;]*", "")', "a=1; b=3"],
  ],
  addresses: [
    ['client.ip == "127.0.0.1" && client.ip ~ office', "true"],
    ['std.ip("192.0.2.7") ~ office', "false"],
    ['std.ip("192.0.2.8") ~ office', "true"],
    ['std.ip("10.1.255.1") ~ office', "true"],
    ['std.ip("2001:db8:0:1::5") ~ office', "true"],
    ['std.ip("2001:db9::5") ~ office', "false"],
    ['std.ip("2001:DB8:0:0::1")', "2001:db8::1"],
    ['std.ip("1.2.3.4, 5.6.7.8", "0.0.0.0", resolve=false)', "0.0.0.0"],
    ['std.port(std.ip("[::1]:8443"))', "8443"],
  ],
  std: [
    ['std.integer(" 12 ", 7) + std.integer("1e3", 100)', "112"],
    ['std.integer("x")', FAILS],
    ["std.integer(real=-1.5)", "-1"],
    ['std.real("-1.23456", 7)', "-1.234"],
    ['std.duration("1.5 m", 7s) + std.duration("1", 7s)', "97.000"],
    ['std.bytes("1.5k", 7B)', "1536"],
    ['std.time("1994-11-06T08:49:37", now)', "Sun, 06 Nov 1994 08:49:37 GMT"],
    ['std.strftime(std.time(integer=784111777), "%Y%m%dT%H%M%SZ %j")', "19941106T084937Z 310"],
    ["std.round(-2.5)", "-3.000"],
    ['std.querysort("/?b=1&&a=2&")', "/?a=2&b=1"],
    ['std.toupper("é") == "é" && std.tolower("ÉA") == "Éa"', "true"],
    ['std.strstr("a/b/c", "/b")', "/b/c"],
    ['std.fnmatch("/a/*", "/a/b/c") + " " + std.fnmatch("/a/*", "/a/b/c", pathname=false)', "false true"],
    [`regsub(std.fileread("${FILE}"), "\\R$", "") + std.file_exists("${FILE}.not")`, "hellofalse"],
    ['std.getenv("TZ") + std.syntax(4.1) + std.syntax(4.2)', "UTCtruefalse"],
    ['std.ban("req.url ~ /a && foo == 1"); std.ban_error()', 'Unknown or unsupported field "foo"'],
    ['set req.url = "/changed"; std.rollback(req); req.url', "/"],
  ],
  cookie: [
    ['cookie.parse("a=1; b=x=y;c=; a=2"); cookie.get_string()', "a=2; b=x=y;"],
    ['cookie.parse("a=1; b=2; c=3"); cookie.keep("c, a"); cookie.filter_re("^c"); cookie.get_string()', "a=1;"],
    ['cookie.set("id_7", "x"); cookie.get_re("^id_") + cookie.isset("id")', "xfalse"],
  ],
  blob: [
    ['blob.transcode(encoded="a b/~", encoding=URL, case=UPPER)', "a%20b%2F~"],
    ['blob.transcode(HEX, BASE64URLNOPAD, encoded="fbff")', "-_8"],
    ['blob.transcode(HEX, BASE64CF, encoded="fbff")', "-~8_"],
    ["blob.encode(HEX, blob=blob.sub(:YWJj:, 1B, 1B))", "62"],
    ['blob.length(blob.decode(BASE64, encoded="a b"))', FAILS],
  ],
  directors: [
    [
      'turns.backend() + " " + turns.backend().resolve() + turns.backend().resolve() + turns.backend().resolve()',
      "turns aca",
    ],
    ['first.backend().resolve() + " " + std.healthy(down)', "a false"],
    [[..."123456789"].map((key) => `hashed.backend("${key}")`).join(" + "), "bacbbbbbb"],
    [[..."123456789"].map((key) => `ring.backend(by=KEY, key=ring.key("${key}"))`).join(" + "), "cabbbcbbc"],
    [[0, 1, 2, 3].map((alt) => `ring.backend(by=URL, alt=${alt}, healthy=IGNORE)`).join(" + "), "downbac"],
    [[0, 1, 2].map((alt) => `ring.backend(alt=${alt}, healthy=ALL)`).join(" + "), "bac"],
    ["ring.backend(by=KEY)", FAILS],
  ],
  vsthrottle: [
    [Array(3).fill('vsthrottle.is_denied("k", 2, 1h)').join(" + "), "falsefalsetrue"],
    [
      'vsthrottle.is_denied("r", 5, 1h); vsthrottle.is_denied("r", 5, 1h); vsthrottle.return_token("r", 5, 1h); vsthrottle.remaining("r", 5, 1h)',
      "4",
    ],
    [
      'vsthrottle.is_denied("b", 1, 1h, 1d); vsthrottle.is_denied("b", 1, 1h, 1d); vsthrottle.blocked("b", 1, 1h, 1d) > 23h',
      "true",
    ],
  ],
};

const ALL = Object.values(CASES)
  .flat()
  .map(([vcl]) => vcl);

function branch(vcl: string, index: number) {
  const split = vcl.replace(/"[^"]*"/g, (text) => "_".repeat(text.length)).lastIndexOf(";") + 1;
  return `if (req.http.case == "${index}") { ${vcl.slice(0, split)} set req.http.value = ${vcl.slice(split)}; }`;
}

const VCL = `vcl 4.1;
  import std; import blob; import cookie; import directors; import vsthrottle;
  backend be none;
  ${[..."abc"].map((name) => `backend ${name} { .host = "127.0.0.1:9"; }`).join("\n")}
  backend down { .path = "/nonexistent/socket"; .probe = { .initial = 0; } }
  acl office { "127.0.0.1"; "192.0.2.0"/24; ! "192.0.2.7"; "10.1"; "2001:db8::"/32; }
  sub vcl_init {
    new turns = directors.round_robin();
    turns.add_backend(a); turns.add_backend(down); turns.add_backend(c);
    new first = directors.fallback();
    first.add_backend(down); first.add_backend(a); first.add_backend(b);
    new hashed = directors.hash();
    hashed.add_backend(a); hashed.add_backend(down); hashed.add_backend(b, 2); hashed.add_backend(c);
    new ring = directors.shard();
    ring.add_backend(a); ring.add_backend(down); ring.add_backend(b, weight=2); ring.add_backend(c);
  }
  sub vcl_recv {
    ${ALL.map(branch).join("\n")}
    return (synth(200));
  }
  sub vcl_synth { set resp.body = req.http.value; return (deliver); }`;

describe.each(KINDS)("%s daemon", (kind) => {
  let port: number;
  beforeAll(async () => {
    ({ port } = await startDaemon(kind, { vcl: VCL }));
  });

  describe.each(Object.entries(CASES))("%s", (_, cases) => {
    test.each(cases)("%s", async (vcl, value) => {
      const { status, body } = await request(port, "/", { headers: { case: ALL.indexOf(vcl) } });
      expect(status === 503 ? FAILS : body).toBe(value);
    });
  });
});
