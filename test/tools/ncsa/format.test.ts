import { describe, expect, test } from "vitest";
import { maskAddresses } from "../../../src/log/mask-address.js";
import { clientRecords, lines, recording, savedLog } from "../../support/logs.js";
import { ours, run } from "../../support/processes.js";
import { scratchFile } from "../../support/scratch.js";

const ncsa = (args: string[], env = {}) => run(ours("varnishncsa"), args, { env });
const withHeaders = (...headers: string[]) =>
  savedLog(
    clientRecords(
      2,
      "/a?b=c",
      headers.map((line) => `ReqHeader ${line}`),
    ),
  );
const line = async (file: string, ...args: string[]) => (await ncsa(["-r", file, ...args])).stdout.slice(0, -1);
const plain = withHeaders(
  "Host: example.com:8080",
  "User-Agent: curl/8.1.2.3",
  "Cookie: a=1; id=x=y",
  "X-Forwarded-For: 198.51.100.9, 2001:db8:1:2::7",
);

test("the default format is Apache's combined", async () => {
  expect(await line(plain)).toBe(
    '192.0.2.77 - - [14/Nov/2023:22:13:20 +0000] "GET http://example.com:8080/a?b=c HTTP/1.1" 200 30 "-" "curl/8.1.2.3"',
  );
});

test.each([
  ["%m %U %q %H %I %O %b", "GET /a ?b=c HTTP/1.1 10 50 30"],
  ["%T %{ms}T %{sec}t.%{msec_frac}t", "0 292 1700000000.250"],
  ["%{Varnish:handling}x %{Varnish:side}x %{Varnish:vxid}x %{VSL:ReqStart[2]}x", "hit c 2 5000"],
  ["%>s %v %{id}C %{none}C 100%%", "200 example.com x=y - 100%"],
  ["a\\tb", "a\tb"],
])("%s", async (format, want) => {
  expect(await line(plain, "-F", format)).toBe(want);
});

test.each([
  ["Asia/Kolkata", "03:43 +0530 IST"],
  ["<-0330>3:30", "18:43 -0330 -0330"],
])("times are in the zone %s", async (TZ, want) => {
  expect((await ncsa(["-r", plain, "-F", "%{%H:%M %z %Z}t"], { TZ })).stdout).toBe(`${want}\n`);
});

test("the dialect follows the log's layout, unless it is given", async () => {
  const args = ["-q", 'ReqURL eq "/hfm"', "-F", "%{X-Added}i %{X-Added:last}i %{Varnish:handling}x"];
  const [old, modern] = ["recv recv miss\nrecv recv miss", "- recv miss\n- recv hitmiss"];
  expect(await line(recording("7.1.1"), ...args)).toBe(old);
  expect(await line(recording("8.0.0"), ...args)).toBe(modern);
  expect(await line(recording("8.0.0"), ...args, "--dialect", "7.1")).toBe(old);
  expect(await line(recording("6.0.16"), ...args, "--dialect", "8.0")).toBe(modern);
});

describe("hostile text", () => {
  const hostile = withHeaders('User-Agent: "\\\n\x1b\x7f caf\xc3\xa9 \xff\xfe\xe2\x82');

  test("cannot end a line or a quoted field", async () => {
    expect(await line(hostile, "-F", "%{User-Agent}i")).toBe('\\"\\\\\\n\\x1b\\x7f caf\\xc3\\xa9 \\xff\\xfe\\xe2\\x82');
  });

  test("is valid JSON in valid UTF-8 with -j", async () => {
    const bytes = Buffer.from(await line(hostile, "-j", "-F", '"%{User-Agent}i"'), "latin1");
    expect(JSON.parse(new TextDecoder("utf-8", { fatal: true }).decode(bytes))).toBe(
      '"\\\n\x1b\x7f caf\u00e9 \xff\xfe\xe2\x82',
    );
  });

  test("-j drops no malformed request", async () => {
    expect(lines((await ncsa(["-r", recording(), "-j"])).stdout)).toHaveLength(119);
  });
});

test("%u has no limit of size", async () => {
  const user = "u".repeat(200);
  expect(await line(withHeaders(`Authorization: Basic ${btoa(`${user}:secret`)}`), "-F", "%u")).toBe(user);
});

describe("--mask-ip", () => {
  test("masks the client and forwarded addresses, and leaves versions alone", async () => {
    const format = "%h %{X-Forwarded-For}i %{VSL:ReqStart}x %{User-Agent}i";
    expect(await line(plain, "--mask-ip", "-F", format)).toBe(
      "192.0.2.0 198.51.100.0, 2001:db8:1:: 192.0.2.0 5000 a0 curl/8.1.2.3",
    );
  });

  test.each([
    ["::1", "::"],
    ["2001:DB8::1", "2001:db8::"],
    ["1:2:3:4:5:6:7:8", "1:2:3::"],
    ["::3:4:5:6:7:8", "0:0:3::"],
    ["::ffff:192.0.2.9", "::ffff:192.0.2.0"],
    ['for="[2001:db8:a:b::1]:443";by=192.0.2.9:80', 'for="[2001:db8:a::]:443";by=192.0.2.0:80'],
    ["192.0.2.1,192.0.2.2", "192.0.2.0,192.0.2.0"],
    ["ip:192.0.2.9", "ip:192.0.2.0"],
    ["10:11:06 1.2.3.4.5 unknown", "10:11:06 1.2.3.4.5 unknown"],
  ])("%s", (text, want) => expect(maskAddresses(text)).toBe(want));
});

describe("Varnish 3 spellings", () => {
  test("-f alone prefers X-Forwarded-For", async () => {
    expect(await line(plain, "-f", "-F", "%h")).toBe("198.51.100.9");
    expect(await line(withHeaders(), "-F", "%h", "-f")).toBe("192.0.2.77");
  });

  test("-m selects requests, and -i and -X filter records before formatting", async () => {
    expect(
      await line(plain, "-m", "RxHeader:^Host: (www\\.)?example.com:8080$", "-X", "^Cookie", "-F", "%U %{Cookie}i"),
    ).toBe("/a -");
    expect(await line(plain, "-i", "RxURL", "-F", "%t %U %s")).toBe("- /a -");
  });
});

test("a format file saved on Windows works", async () => {
  for (const encoding of ["utf8", "utf16le"] as const) {
    expect(await line(plain, "-f", scratchFile("format", Buffer.from("\ufeff%s %U\r\n", encoding)))).toBe("200 /a");
  }
});

test.each([
  ["%h %z", "Unknown format specifier at: %z\n%h %z\n   ^\n"],
  ["\u00e9 %{Host", "Unmatched bracket at: %{Host\n\xc3\xa9 %{Host\n  ^\n"],
  ["%{VSL:Debug}x", "Tag Debug can contain control characters\n"],
  ["%{VSL:Req}x", "Tag not unique: Req\n"],
  ["%{Varnish:hit}x", "Unknown formatting extension: Varnish:hit\n"],
])("the format %s is refused with a caret", async (format, message) => {
  expect(await ncsa(["-r", plain, "-F", format])).toMatchObject({
    status: 1,
    stdout: "",
    stderr: expect.stringContaining(message),
  });
});
