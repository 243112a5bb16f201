import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { parseAddress } from "../../src/admin/address.js";
import { AdminError, encodeResponse, ResponseReader, Status } from "../../src/admin/protocol.js";
import { RequestReader } from "../../src/admin/request-reader.js";
import { joinWords, splitWords } from "../../src/admin/words.js";

const SEEDED = { seed: 11, numRuns: 500 };
const bytes = fc.uint8Array({ maxLength: 30 }).map((array) => Buffer.from(array).toString("latin1"));
const noise = fc
  .array(
    fc.oneof(fc.constantFrom('"', "\\", " ", "\n", "\r\n", "<<", " << A\n", "A", "\nA\n", "#", "x4", "07"), bytes),
    { maxLength: 30 },
  )
  .map((parts) => parts.join(""));

function requestsIn(pieces: string[], limit?: number) {
  const reader = new RequestReader();
  reader.limit = limit ?? reader.limit;
  const requests = [];
  for (const piece of pieces) {
    reader.add(piece);
    for (let request; (request = reader.next());)
      requests.push("words" in request ? request.words : request.error.text);
  }
  return requests;
}

describe("admin requests", () => {
  test.each([
    ["ping", ["ping"]],
    [' a\t "b c"  ""\r\n', ["a", "b c", ""]],
    [String.raw`a\n\t\\ "\"\101\x41"`, ["a\n\t\\", '"AA']],
  ])("%j splits into %j", (line, words) => expect(splitWords(line)).toEqual(words));

  test.each([
    ['a "b', `Missing '"'`],
    ["ban req.url ~ \\.png", "Invalid backslash sequence"],
    ["a\\", "Invalid backslash sequence"],
  ])("%j is a syntax error", (line, cause) => expect(() => splitWords(line)).toThrow(cause));

  test("any words survive quoting", () => {
    fc.assert(
      fc.property(fc.array(bytes), (words) => void expect(splitWords(joinWords(words))).toEqual(words)),
      SEEDED,
    );
  });

  test("a here-document is the last argument, taken literally", () => {
    expect(requestsIn(['# note\n\nvcl.inline a << END\n"\\q\n# kept\n END\nEND\r\nping\n'])).toEqual([
      ["vcl.inline", "a", '"\\q\n# kept\n END\n'],
      ["ping"],
    ]);
  });

  test("any input reads the same however it is cut up", () => {
    fc.assert(
      fc.property(noise, (text) => void expect(requestsIn([...text])).toEqual(requestsIn([text]))),
      SEEDED,
    );
  });

  test("a request past the limit is refused before it ends", () => {
    expect(() => requestsIn(["x".repeat(60), "x".repeat(60)], 100)).toThrow("no longer than 100 bytes");
    expect(() => requestsIn(["a << B\n", "line\n".repeat(30)], 100)).toThrow("no longer than 100 bytes");
    expect(requestsIn(["ping\n".repeat(50)], 100)).toHaveLength(50);
  });
});

describe("admin responses", () => {
  test("any responses survive the wire, a byte at a time", () => {
    fc.assert(
      fc.property(fc.array(fc.record({ status: fc.constantFrom(106, 200, 300), text: bytes })), (responses) => {
        const reader = new ResponseReader();
        const wire = Buffer.concat(responses.map((response) => encodeResponse(response, Infinity)));
        expect([...wire].flatMap((byte) => reader.read(Buffer.of(byte)))).toEqual(responses);
      }),
      SEEDED,
    );
  });

  test("a cut response says so", () => {
    expect(encodeResponse({ status: Status.Ok, text: "abcdef" }, 4).toString()).toBe("201 4       \nabcd\n");
  });

  test("another protocol is recognised", () => {
    expect(() => new ResponseReader().read(Buffer.from("HTTP/1.1 400 Bad Request\r\n"))).toThrow(AdminError);
  });
});

test.each([
  ["localhost:6082", { host: "localhost", port: 6082 }],
  ["127.0.0.1 6082", { host: "127.0.0.1", port: 6082 }],
  ["::1 6082", { host: "::1", port: 6082 }],
  ["[::1]:6082", { host: "::1", port: 6082 }],
  ["[::1]", { host: "::1", port: 80 }],
  [":0", { host: "", port: 0 }],
  ["example.com", { host: "example.com", port: 80 }],
  [":65536", undefined],
  ["a:no-such-service", undefined],
  ["", undefined],
])("the address %j reads as %j", (text, address) => expect(parseAddress(text, 80)).toEqual(address));
