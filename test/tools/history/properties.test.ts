import fc from "fast-check";
import { expect, test } from "vitest";
import { readTabSeparated } from "../../../src/tools/history/clickhouse/tab-separated.js";
import { redacted } from "../../../src/tools/history/record/redact.js";
import { divide } from "../../../src/tools/history/report/clock.js";
import { Tally } from "../../../src/tools/history/report/tally.js";
import { allRows } from "../../../src/tools/history/store.js";

fc.configureGlobal({ seed: 7, numRuns: 150 });

test("tab-separated text comes back as it was, wherever the network cuts it", async () => {
  const text = fc.string({ unit: fc.constantFrom(..."aN\\\t\n'é") });
  const escaped = (field: string) => field.replace(/[\\']/g, "\\$&").replaceAll("\t", "\\t").replaceAll("\n", "\\n");
  await fc.assert(
    fc.asyncProperty(
      fc.array(fc.tuple(fc.option(text), fc.integer())),
      fc.integer({ min: 1, max: 20 }),
      async (rows, size) => {
        const lines = rows.map(([a, b]) => `${a === null ? "\\N" : escaped(a)}\t${b}\n`);
        const whole = `a\tb\nNullable(String)\tInt32\n${lines.join("")}`;
        async function* pieces() {
          for (let at = 0; at < whole.length; at += size) yield whole.slice(at, at + size);
        }
        expect(await allRows(readTabSeparated(pieces()))).toEqual(rows);
      },
    ),
  );
});

test("a time is counted to three digits, and counts the same if a store has rounded it already", () => {
  const counted = (micros: number) => {
    const tally = new Tally(0, 1, 1);
    tally.latency(0, "hit", micros, 1);
    return Math.round(tally.figures().latency.max! * 1e6);
  };
  fc.assert(
    fc.property(fc.integer({ min: 0, max: 99_999 }), fc.integer({ min: 0, max: 7 }), (digits, power) => {
      const micros = digits * 10 ** power;
      expect(counted(micros)).toBe(Number(micros.toPrecision(3)));
      expect(counted(counted(micros))).toBe(counted(micros));
    }),
  );
});

test("a timeline holds its first and last request, in no more stretches than there is room for", () => {
  const seconds = fc.double({ min: 0, max: 2e9, noNaN: true });
  fc.assert(
    fc.property(seconds, seconds, fc.integer({ min: 48, max: 148 }), (first, span, most) => {
      const { start, step, length } = divide(first + 1, first + 1 + span, most);
      expect(start <= first + 1 && first + 1 + span < start + step * length && length <= most).toBe(true);
    }),
  );
});

test.each([
  ["/a?access_token=x&page=2", "/a?access_token=REDACTED&page=2"],
  ["/a?X-Amz-Signature=x&apiKey=y", "/a?X-Amz-Signature=REDACTED&apiKey=REDACTED"],
  ["/a?user%5Bpassword%5D=x;y", "/a?user%5Bpassword%5D=REDACTED"],
  ["/a;jsessionid=x?page=2", "/a;jsessionid=REDACTED?page=2"],
  ["/a?monkey=1&tokens=2&author=3&q=password=4", "/a?monkey=1&tokens=2&author=3&q=password=4"],
  ["/@ann/token=1", "/@ann/token=1"],
])("%s is stored as %s", (url, stored) => expect(redacted(url)).toBe(stored));
