import fc from "fast-check";
import { expect, test } from "vitest";
import { CounterReader } from "../../shm/counter-reader.js";
import { Instance } from "../../shm/instance.js";
import { Frame } from "../../src/screen/area.js";
import { printable, widthOf, wrap } from "../../src/screen/text.js";
import { formatAge, formatBytes, formatCount, formatSeconds, formatShare } from "../../src/screen/units.js";
import { Window } from "../../src/tools/hist/distribution.js";
import { drawHistogram, fitted } from "../../src/tools/hist/picture.js";
import { parseProfile } from "../../src/tools/hist/profile.js";
import { CounterTable } from "../../src/tools/stat/counter-table.js";
import { Dashboard } from "../../src/tools/stat/dashboard.js";
import { Monitor } from "../../src/tools/stat/monitor.js";
import { fakeInstance } from "../support/counters.js";

const look = fc.record({ glyphs: fc.constantFrom("ascii", "console", "full"), colours: fc.constant(0) });
const frame = fc
  .tuple(look, fc.integer({ min: 40, max: 220 }), fc.integer({ min: 8, max: 60 }))
  .map((args) => () => new Frame(...args));

test("any bytes become text that keeps to its cells", () => {
  const bytes = fc.oneof(
    fc.uint8Array(),
    fc.string({ unit: "binary" }),
    fc.string({ unit: fc.constantFrom(..."a日本") }),
  );
  fc.assert(
    fc.property(look, bytes, fc.nat(9), (each, source, x) => {
      const row = new Frame(each, 12, 1);
      row.area.write(0, 0, "日".repeat(5), "|", "|");
      row.area.columns(0, 11).write(x, 0, printable(each, Buffer.from(source)));
      const text = row.toText().slice(0, -1);
      expect(text).not.toMatch(/[\p{C}\p{M}\p{Zl}\p{Zp}]/u);
      if (each.glyphs === "full") expect([widthOf(text), text.at(-1)]).toEqual([12, "|"]);
    }),
    { seed: 7, numRuns: 1000 },
  );
});

test("the dashboard, the table and the histogram can be drawn at any size", () => {
  const backends = Array.from({ length: 30 }, (_, i) => [
    `VBE.boot.web${i}`,
    { happy: { type: "bitmap", value: i }, req: i },
  ]);
  const main = { uptime: 1, cache_hit: 0, fetch_failed: 0 };
  const fake = fakeInstance({ MAIN: main, "SMA.s0": { g_bytes: 1, g_space: 2 }, ...Object.fromEntries(backends) });
  const monitor = new Monitor(new CounterReader(new Instance(fake.dir)));
  monitor.sample(0);
  fake.set({ "MAIN.cache_hit": 2n ** 63n, "MAIN.fetch_failed": 1 });
  const sample = monitor.sample(1);
  const values = fc.array(fc.tuple(fc.double({ min: -1e12, max: 1e12, noNaN: true }), fc.boolean()));
  fc.assert(
    fc.property(frame, values, (blank, requests) => {
      const [dashboard, table, histogram] = [blank(), blank(), blank()];
      new Dashboard().draw(dashboard.area, sample);
      new CounterTable({}).draw(table.area, sample);
      const window = new Window(8);
      for (const request of requests) window.add(...request);
      drawHistogram(histogram.area, fitted(parseProfile("responsetime"), window.distribution()), window.distribution());
      expect(dashboard.toText()).toMatch(/backends are sick[^]*ratio +100%/);
      expect(table.toText()).toContain("MAIN.cache_hit");
      expect(histogram.toText()).toMatch(/p50[^]*hits[^]*misses/);
      for (const each of [dashboard, table, histogram]) expect(each.toText()).not.toMatch(/NaN|undefined|Infinity|\?/);
    }),
    { seed: 8, numRuns: 150 },
  );
});

test("numbers take the next unit rather than a fourth digit", () => {
  expect([0, 999, 999.6, 12_345, 4e6].map(formatCount)).toEqual(["0", "999", "1k", "12.3k", "4M"]);
  expect([512, 1536, 64 << 20].map(formatBytes)).toEqual(["512 B", "1.5 KB", "64 MB"]);
  expect([0.000085, 0.0009999, 0.9999, 61].map(formatSeconds)).toEqual(["85 µs", "1 ms", "1 s", "61 s"]);
  expect([59, 187, 90_000].map(formatAge)).toEqual(["59s", "3m 07s", "1d 01h"]);
  expect([NaN, 0.9214, 1].map(formatShare)).toEqual(["-", "92.1%", "100%"]);
});

test("wrapping breaks at spaces, and inside words that are too long", () => {
  expect(wrap("one two\n\tthree abcdefghij", 7)).toEqual(["one two", "three", "abcdefg", "hij"]);
});
