import fc from "fast-check";
import { expect, test } from "vitest";
import { Tally } from "../../../src/tools/top/tally.js";

let noise = 0;

function add(tally: Tally, key: string) {
  const words = new Int32Array(3 + (key.length >> 2)).fill(++noise * 0x01010101);
  Buffer.from(words.buffer).write(key.slice(1), 4, "latin1");
  tally.add(key.charCodeAt(0), words, 1, key.length - 1);
}

/** Keys are a tag's number as a character, then the text. */
const contents = (tally: Tally, most?: number) =>
  new Map(
    [...tally.ranked(most)].map((entry) => [
      String.fromCharCode(tally.tagOf(entry)) + tally.textOf(entry).toString("latin1"),
      tally.counts[entry],
    ]),
  );

function truthOf(keys: string[]) {
  const truth = new Map<string, number>();
  for (const key of keys) truth.set(key, (truth.get(key) ?? 0) + 1);
  return truth;
}

const key = fc.string({ unit: fc.constantFrom("a", "b", "\0", "\xff"), minLength: 2, maxLength: 10 });

test("counts are exact while the entries fit", () => {
  fc.assert(
    fc.property(fc.array(key, { maxLength: 1500, size: "max" }), (keys) => {
      const tally = new Tally({ entries: 1500, bytes: 1 << 16 });
      for (const each of keys) add(tally, each);
      const counts = [...contents(tally).values()];
      expect([...contents(tally)].sort()).toEqual([...truthOf(keys)].sort());
      expect(counts).toEqual(counts.toSorted((a, b) => b - a));
      expect([...contents(tally, 7).values()]).toEqual(counts.slice(0, 7));
      expect(tally.error).toBe(0);
    }),
    { seed: 4, numRuns: 30 },
  );
});

test.each([
  ["entries", { entries: 64, bytes: 1 << 16 }],
  ["bytes", { entries: 5000, bytes: 800 }],
])("short of %s, nothing more frequent than the stated error is lost or miscounted by more", (_, limits) => {
  fc.assert(
    fc.property(fc.array(key, { minLength: 1000, maxLength: 2000, size: "max" }), (keys) => {
      const tally = new Tally(limits);
      for (const each of keys) add(tally, each);
      const found = contents(tally);
      const shortfalls = [...truthOf(keys)].map(([each, count]) => count - (found.get(each) ?? 0));
      expect(Math.min(...shortfalls)).toBeGreaterThanOrEqual(0);
      expect(Math.max(...shortfalls)).toBeLessThanOrEqual(tally.error);
      expect(tally.error).toBeLessThan(keys.length / 20);
    }),
    { seed: 5, numRuns: 20 },
  );
});

test("a newcomer climbs past a table full of old favourites", () => {
  const tally = new Tally({ entries: 100, bytes: 1 << 16 });
  for (let i = 0; i < 5000; i++) add(tally, `aold${i % 100}`);
  for (let i = 0; i < 50_000; i++) add(tally, i % 10 === 0 ? "anew" : `aonce${i}`);
  expect([...contents(tally, 1)]).toEqual([["anew", 5000]]);
});

test("decay scales the counts and forgets those that fade", () => {
  const tally = new Tally({ entries: 10, bytes: 1000 });
  for (const each of ["arare", ...Array(1024).fill("aoften")]) add(tally, each);
  tally.decay(1 / 256);
  add(tally, "aoften");
  expect([...contents(tally)]).toEqual([["aoften", 5]]);
});
