import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { FolderWriter } from "../../shm/folder-writer.js";
import { IndexReader } from "../../shm/index-reader.js";
import { prebuild } from "../../shm/log-buffer.js";
import { LogWriter } from "../../shm/log-writer.js";
import { RingReader, Take } from "../../shm/ring-reader.js";
import { Tag } from "../../shm/tags.js";
import { scratchDir } from "../support/scratch.js";

const SEEDED = { seed: 7, numRuns: 60 };

function openLog({ bytes = 1 << 16, recordLimit = 255, batchLimit = 1024, masked = [] as Tag[] } = {}) {
  const dir = scratchDir();
  const folder = new FolderWriter(dir);
  const counters = { shm_records: 0, shm_writes: 0, shm_flushes: 0, shm_cycles: 0 };
  const mask = Array.from({ length: 256 }, (_, tag) => masked.includes(tag));
  const log = new LogWriter(counters, { masked: mask, recordLimit, batchLimit });
  log.open(folder, bytes);
  folder.show();
  const index = new IndexReader(dir);
  index.poll();
  const newReader = () => new RingReader(index.segments[0]!);
  return { log, counters, newReader, reader: newReader() };
}

/** Every unread record, as [vxid, tag, text]. */
function drain(reader: RingReader) {
  const records: [number, Tag, string][] = [];
  for (let taken; (taken = reader.take()) !== Take.Nothing;) {
    expect(taken).toBe(Take.Entries);
    const bytes = Buffer.from(reader.block.words.buffer, reader.block.words.byteOffset, reader.length * 4);
    for (let at = 0; at < bytes.length; at += 8) {
      if (bytes[at + 3] === 255) continue;
      const length = bytes.readUInt16LE(at);
      if (bytes[at + 8 + length - 1] !== 0) throw new Error("a record lacks its NUL");
      records.push([
        bytes.readUInt32LE(at + 4) & 0x3fffffff,
        bytes[at + 3]!,
        bytes.toString("latin1", at + 8, at + 7 + length),
      ]);
      at += (length + 3) & ~3;
    }
  }
  return records;
}

const text = fc
  .tuple(fc.uint8Array({ minLength: 1, maxLength: 7 }), fc.nat(400))
  .map(([bytes, length]) => Buffer.alloc(length, bytes).toString("latin1"));

describe("the log writer", () => {
  test("gives a reader every record of interleaved transactions, in order, through wraps", () => {
    const step = fc.record({
      who: fc.nat(3),
      text,
      how: fc.constantFrom("text", "bytes", "prebuilt", "pieces", "flush"),
    });
    const sizes = fc.record({
      bytes: fc.integer({ min: 1000, max: 2000 }).map((n) => n * 8),
      recordLimit: fc.integer({ min: 16, max: 300 }),
      batchLimit: fc.constantFrom(0, 267, 1000),
    });
    fc.assert(
      fc.property(sizes, fc.array(step, { minLength: 40, maxLength: 80 }), (settings, steps) => {
        const { log, reader, counters } = openLog(settings);
        const buffers = [log.client(1), log.backend(2), log.client(3), log.backend(4)];
        const written: string[][] = [[], [], [], []];
        const read: string[][] = [[], [], [], []];
        const collect = () => drain(reader).forEach(([vxid, , text]) => read[vxid - 1]!.push(text));
        for (let round = 0; counters.shm_cycles < 3 && round < 100; round++) {
          for (const { who, text, how } of steps) {
            const buffer = buffers[who]!;
            if (how === "text") buffer.text(Tag.ReqURL, text);
            else if (how === "bytes") buffer.bytes(Tag.ReqURL, Buffer.from(`>${text}<`, "latin1"), 1, text.length + 1);
            else if (how === "prebuilt") buffer.prebuilt(prebuild([[Tag.ReqURL, text]]));
            else if (how === "flush") buffer.flush();
            else if (buffer.open(Tag.ReqURL)) buffer.put(text).putInteger(4e9).putSeconds(1.5).close();
            const whole = how === "pieces" ? `${text}40000000001.500000` : text;
            if (how !== "flush") written[who]!.push(whole.slice(0, settings.recordLimit - 1));
            collect();
          }
        }
        for (const buffer of buffers) {
          buffer.flush();
          collect();
        }
        expect(counters.shm_cycles).toBeGreaterThanOrEqual(3);
        expect(read).toEqual(written);
        expect(counters.shm_records).toBe(written.flat().length);
      }),
      SEEDED,
    );
  });

  test("lets a late reader start at a whole record, wherever the writer is", () => {
    fc.assert(
      fc.property(fc.array(fc.nat(1500), { minLength: 1, maxLength: 150, size: "max" }), (lengths) => {
        // Some records are longer than an eighth of this ring.
        const { log, newReader } = openLog({ bytes: 8192, recordLimit: 2000 });
        const written = lengths.map((length, index) => `${index} ${"x".repeat(length)}`);
        for (const text of written) log.record(Tag.CLI, text);
        const reader = newReader();
        reader.startAtOldest();
        const read = drain(reader).map(([, , text]) => text);
        expect(read.length).toBeGreaterThan(0);
        expect(read).toEqual(written.slice(-read.length));
      }),
      { ...SEEDED, numRuns: 200 },
    );
  });

  test("does not wait for a reader, which learns that it was overrun", () => {
    const { log, reader, counters } = openLog();
    while (counters.shm_cycles === 0) log.record(Tag.CLI, "x".repeat(100));
    expect(reader.take()).toBe(Take.Overrun);
  });

  test("writes times with six decimals", () => {
    const { log, reader } = openLog();
    fc.assert(
      fc.property(fc.nat(2_000_000_000), fc.nat(999_999), (seconds, micros) => {
        const buffer = log.client(1);
        buffer.timestamp("Resp", seconds + micros / 1e6, seconds, seconds + 2);
        buffer.flush();
        const [now, sinceFirst, sincePrevious] = drain(reader)[0]![2].split(" ").slice(1);
        const fraction = String(micros).padStart(6, "0");
        expect([now, sinceFirst, sincePrevious]).toEqual([
          `${seconds}.${fraction}`,
          `0.${fraction}`,
          (micros / 1e6 - 2).toFixed(6),
        ]);
      }),
      SEEDED,
    );
  });

  test("leaves out masked tags, however they are written", () => {
    const { log, reader } = openLog({ masked: [Tag.Hash] });
    const buffer = log.client(9);
    buffer.text(Tag.Hash, "a");
    buffer.prebuilt(
      prebuild([
        [Tag.Hash, "b"],
        [Tag.ReqURL, "/c"],
      ]),
    );
    buffer.end();
    expect(drain(reader)).toEqual([
      [9, Tag.ReqURL, "/c"],
      [9, Tag.End, ""],
    ]);
  });

  test("survives a change of limits in the middle of a transaction", () => {
    const { log, reader } = openLog({ recordLimit: 16, batchLimit: 300 });
    const buffer = log.client(1);
    buffer.text(Tag.ReqURL, "/first");
    log.configure({ masked: [], recordLimit: 4000, batchLimit: 16_000 });
    buffer.text(Tag.ReqURL, "y".repeat(3000));
    buffer.text(Tag.ReqURL, "z".repeat(3000));
    buffer.flush();
    expect(drain(reader).map(([, , text]) => text)).toEqual([
      "/first",
      expect.stringMatching(/^y+$/),
      "z".repeat(3000),
    ]);
  });

  test("never hands out vxid 0", () => {
    const { log } = openLog();
    log.lastVxid = 2 ** 30 - 2;
    expect([log.nextVxid(), log.nextVxid()]).toEqual([2 ** 30 - 1, 1]);
  });
});
