import fs from "node:fs";
import fc from "fast-check";
import { expect, test } from "vitest";
import { Cursor } from "../../shm/cursor.js";
import { Instance } from "../../shm/instance.js";
import { RingReader, Take } from "../../shm/ring-reader.js";
import { EVERY_TAG } from "../../shm/tags.js";
import { Grouper } from "../../src/log/grouper.js";
import { records } from "../support/logs.js";
import { madeInstance } from "../support/made-instance.js";
import { ROOT, start } from "../support/processes.js";
import { scratchDir } from "../support/scratch.js";
import { until } from "../support/wait.js";

const readerOf = (dir: string) => new RingReader(new Instance(dir).worker.segments[0]);

/** Takes one piece, and hands on each payload. */
function take(reader: RingReader, each: (text: string) => void) {
  const taken = reader.take();
  const cursor = new Cursor();
  const deliver = ([record]) => cursor.open(record).next(EVERY_TAG) && each(cursor.text());
  const grouper = new Grouper({ grouping: "raw", limit: 1, sessions: true, admits: () => true, deliver });
  if (taken === Take.Entries) expect(grouper.feed(reader.block, 0, reader.length)).toBe(reader.length);
  return taken;
}

test("whatever the pace of each side, entries come in order, and any gap is announced with its size", () => {
  const bursts = fc.array(fc.array(fc.nat(300), { maxLength: 120, size: "max" }), { minLength: 1, maxLength: 20 });
  let overruns = 0;
  const property = fc.property(bursts, (all) => {
    const instance = madeInstance(8192);
    const reader = readerOf(instance.dir);
    const sizes: number[] = [];
    let next = 0;
    let skipped = 0;
    const check = (text: string) => {
      const missing = sizes.slice(next, parseInt(text)).reduce((sum, words) => sum + words, 0);
      // What was skipped may also hold the unused end of the ring, less than one entry a lap.
      expect(skipped).toBeGreaterThanOrEqual(missing);
      expect(skipped).toBeLessThanOrEqual(missing * 1.05 + 85 * Math.sign(missing));
      expect(parseInt(text)).toBeGreaterThanOrEqual(next);
      [next, skipped] = [parseInt(text) + 1, 0];
    };
    for (const burst of all) {
      for (const length of burst) {
        const entry = records(1, "c", `VCL_Log ${sizes.length} ${"x".repeat(length)}`);
        sizes.push(2 + entry.length / 4);
        instance.write(entry);
      }
      for (let taken; (taken = take(reader, check)) !== Take.Nothing;) {
        if (taken === Take.Overrun) [skipped, overruns] = [reader.skipToOldest(), overruns + 1];
      }
      expect(next).toBe(sizes.length);
    }
    reader.close();
  });
  fc.assert(property, { seed: 3, numRuns: 60 });
  expect(overruns).toBeGreaterThan(50);
});

test("a writer in another process, lapping the reader again and again, never makes it hand on a torn record", async () => {
  const dir = scratchDir();
  fs.mkdirSync(`${dir}/_.vsm_child`);
  const writer = start(process.execPath, [
    "--input-type=module",
    "-e",
    `import { FolderWriter } from "${ROOT}/dist/shm/folder-writer.js";
    import { RingWriter } from "${ROOT}/dist/shm/ring-writer.js";
    const folder = new FolderWriter("${dir}/_.vsm_child");
    let ring;
    folder.addMapped("Log", "Log", 65536, (memory) => (ring = new RingWriter(memory, () => {})));
    folder.show();
    const words = new Int32Array(300);
    for (let n = 0, end = Date.now() + 50000; n % 4096 || Date.now() < end; n++) {
      const letter = 65 + (n % 26), count = letter * 3;
      words.fill(letter * 0x01010101).set([(72 << 24) | (count * 4), 1]);
      ring.appendBatch(words, 2 + count);
    }`,
  ]);
  await until("the ring", () => new Instance(dir).worker.segments.length);
  const reader = readerOf(dir);
  const seen = { whole: 0, torn: 0, overruns: 0 };
  const check = (text: string) => seen[text === text[0].repeat(text.charCodeAt(0) * 12) ? "whole" : "torn"]++;
  await until("enough laps", () => {
    for (let i = 0; i < 3000; i++)
      if (take(reader, check) === Take.Overrun) seen.overruns += Math.sign(reader.skipToOldest());
    return seen.whole > 3000 && seen.overruns > 30;
  });
  await writer.stop();
  expect(seen.torn).toBe(0);
});
