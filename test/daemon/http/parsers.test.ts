import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { ChunkFraming } from "../../../src/daemon/http/chunked.js";
import { httpDate, parseHttpDate } from "../../../src/daemon/http/dates.js";
import { findHeadEnd, parseRequest, parseResponse } from "../../../src/daemon/http/head-parser.js";
import { Message } from "../../../src/daemon/http/head.js";
import { hashOfName, headerName } from "../../../src/daemon/http/names.js";

const byte = fc.nat(255).map((code) => String.fromCharCode(code));
const token = fc.stringMatching(/^[\w!#$%&'*+.^`|~-]{1,12}$/);
const value = fc.stringMatching(/^([!-~\x80-\xff]([ -~\t]{0,20}[!-~])?)?$/);
/** A valid text with a few bytes changed, dropped or added, most of them bytes that matter. */
const damaged = (text: string) =>
  fc
    .array(fc.tuple(fc.nat(text.length), fc.nat(2), fc.oneof(fc.constantFrom(..."\r\n\t :;\0", "\r\n", ""), byte)), {
      maxLength: 4,
    })
    .map((edits) => edits.reduce((all, [at, drop, added]) => all.slice(0, at) + added + all.slice(at + drop), text));

/** Parses the head at the start of `text`, from the middle of a buffer full of something else. */
function parse(parser: typeof parseRequest, text: string) {
  const bytes = Buffer.from(`junk${text}X-Beyond: 1\r\n\r\n`, "latin1");
  const end = findHeadEnd(bytes, 4, 4 + text.length);
  const head = new Message();
  return end < 0 || parser(head, bytes, 4, end) !== undefined ? undefined : head;
}

describe("heads", () => {
  test("a well-formed request is read as it was written", () => {
    fc.assert(
      fc.property(token, fc.array(fc.tuple(token, value)), fc.constantFrom("\r\n", "\n"), (method, headers, eol) => {
        const lines = headers.map(([name, text]) => `${name}: ${text}`);
        const head = parse(parseRequest, [`${method} /a?b HTTP/1.1`, ...lines, "", ""].join(eol))!;
        expect([head.method, head.url, head.lines]).toEqual([
          method,
          "/a?b",
          lines.map((line) => line.replace(/ $/, "")),
        ]);
        for (const [name] of headers) {
          const first = headers.find(([other]) => other.toLowerCase() === name.toLowerCase())!;
          expect(head.get(headerName(name.toUpperCase()))).toBe(first[1]);
        }
      }),
      { seed: 3, numRuns: 300 },
    );
  });

  test.each([
    ["request", parseRequest, "POST /a HTTP/1.1\r\nHost: h\r\nContent-Length: 5\r\nA: b\r\n c\r\n\r\n"],
    ["response", parseResponse, "HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\nA: b\r\n c\r\n\r\n"],
  ])("whatever is accepted of a damaged %s can be sent on safely", (_, parser, text) => {
    let accepted = 0;
    fc.assert(
      fc.property(damaged(text), (input) => {
        const head = parse(parser, input);
        if (head === undefined) return;
        accepted++;
        expect(head.method + head.url).toMatch(/^[!-~\x80-\xff]*$/);
        expect(head.reason).toMatch(/^[\t -~\x80-\xff]*$/);
        for (const line of head.lines) expect(line).toMatch(/^(?!X-Beyond)[\w!#$%&'*+.^`|~-]+:[\t -~\x80-\xff]*$/);
        expect(head.hashes).toEqual(head.lines.map(hashOfName));
      }),
      { seed: 4, numRuns: 20_000 },
    );
    expect(accepted).toBeGreaterThan(2000);
  });

  test("a name whose hash collides with another's is not taken for it", () => {
    expect(parse(parseRequest, "GET / HTTP/1.1\r\nhou6: evil\r\n\r\n")!.hashes).toEqual([headerName("Host").hash]);
    expect(parse(parseRequest, "GET / HTTP/1.1\r\nhou6: evil\r\n\r\n")!.has(headerName("Host"))).toBe(false);
  });
});

describe("chunks", () => {
  /** The body and the number of bytes that it took, if the text starts with a whole one. */
  function decode(text: string) {
    const framing = new ChunkFraming();
    let body = "";
    let at = 0;
    while (at < text.length && !framing.done && framing.error === undefined) {
      if (framing.take(text.charCodeAt(at++))) body += text.slice(at, (at += framing.size));
    }
    return framing.done ? { body, length: at } : undefined;
  }

  /** The grammar, spelled out another way. */
  function reference(text: string) {
    let body = "";
    for (let rest = text, size; (size = /^([\da-f]+)[ \t]*(?:;[\t -\xff]*\r|\r?)\n/i.exec(rest));) {
      const length = Number.parseInt(size[1]!, 16);
      body += rest.slice(size[0].length, size[0].length + length);
      rest = rest.slice(size[0].length + length);
      const after = (length === 0 ? /^(?:[!-\xff][\t -\xff]*\r\n)*\r?\n/ : /^\r?\n/).exec(rest);
      if (after === null) break;
      rest = rest.slice(after[0].length);
      if (length === 0) return { body, length: text.length - rest.length };
    }
    return undefined;
  }

  test("a damaged body ends where the grammar says, or is refused", () => {
    const text = "5\r\nhello\r\n0A;x=1\r\n0123456789\r\n0\r\nTrailer: 1\r\n\r\nGET";
    expect(decode(text)).toEqual({ body: "hello0123456789", length: text.length - 3 });
    fc.assert(
      fc.property(damaged(text), (input) => void expect(decode(input)).toEqual(reference(input))),
      { seed: 5, numRuns: 20_000 },
    );
  });

  test.each([
    "-1\r\n",
    "0x5\r\nhello\r\n",
    " 5\r\nhello\r\n",
    "1;a\nb\r\n",
    `1${"0".repeat(16)}\r\n`,
    `1;${"x".repeat(9000)}\r\nx\r\n`,
  ])("bad size line %# is refused", (start) => expect(decode(`${start}0\r\n\r\n`)).toBeUndefined());
});

describe("dates", () => {
  test.each([
    "Sun, 06 Nov 1994 08:49:37 GMT",
    "Sunday, 06-Nov-94 08:49:37 GMT",
    "Sun Nov  6 08:49:37 1994",
    "1994-11-06T08:49:37",
  ])("%s", (text) => expect(parseHttpDate(text)).toBe(784111777));

  test.each([
    "",
    "0",
    "Mon, 06 Nov 1994 08:49:37 GMT",
    "Thu, 31 Nov 1994 08:49:37 GMT",
    "Sun, 06 Nov 1994 08:49:37 CET",
  ])("%j is no date", (text) => expect(parseHttpDate(text)).toBeUndefined());

  test("what is written is read back", () => {
    fc.assert(
      fc.property(fc.nat(2 ** 31 - 1), (time) => parseHttpDate(httpDate(time)) === time),
      { seed: 6 },
    );
  });
});
