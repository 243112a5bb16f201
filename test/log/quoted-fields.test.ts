import { expect, test } from "vitest";
import { findQuotedField } from "../../src/log/bytes.js";

test.each([
  ['web Went healthy "HTTP/1.1 200 OK"', 4, "HTTP/1.1 200 OK"],
  [' "a b"  c ', 2, "c"],
  ['a ""', 2, ""],
  ['a"b c', 1, 'a"b'],
  ["a b ", 3, undefined],
  ['"a""b" c', 2, undefined],
  ['a "b ', 2, undefined],
])("a query's field in %j, number %i, is %j", (text, nth, expected) => {
  const found = { start: 0, end: 0 };
  const isThere = findQuotedField(Buffer.from(text), 0, text.length, nth, found);
  expect(isThere ? text.slice(found.start, found.end) : undefined).toBe(expected);
});
