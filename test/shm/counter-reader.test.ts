import fs from "node:fs";
import fc from "fast-check";
import { expect, test } from "vitest";
import { parseCounterDocument } from "../../shm/counter-document.js";
import { CounterReader } from "../../shm/counter-reader.js";
import { Instance } from "../../shm/instance.js";
import { fakeInstance } from "../support/counters.js";

const MAX = 2n ** 64n - 1n;
const SETS = {
  MGT: { uptime: 5 },
  MAIN: { cache_hit: { value: 2n ** 53n + 1n }, n_object: { value: MAX, type: "gauge" } },
  "VBE.boot.a.b": { happy: { value: MAX, type: "bitmap", format: "bitmap", level: "diag", docs: "Probes" } },
};

function open() {
  const fake = fakeInstance(SETS);
  const reader = new CounterReader(new Instance(fake.dir));
  const values = (raw = false) => Object.fromEntries(reader.read({ raw }).map(({ name, value }) => [name, value]));
  return { fake, reader, values };
}

test("reads all 64 bits, the manager's counters first", () => {
  const { reader, values } = open();
  expect(Object.entries(values())).toEqual([
    ["MGT.uptime", 5n],
    ["MAIN.cache_hit", 9007199254740993n],
    ["MAIN.n_object", 0n],
    ["VBE.boot.a.b.happy", MAX],
  ]);
  expect(values(true)["MAIN.n_object"]).toBe(MAX);
  expect(reader.read().at(-1)).toMatchObject({ set: "VBE.boot.a.b", field: "happy", level: "diag", details: "Probes" });
});

test("follows values, hidden sets, a stopped worker and a new one", () => {
  const { fake, reader, values } = open();
  values();
  fake.set({ "MAIN.cache_hit": 7 });
  fake.hide("VBE.boot.a.b");
  expect(values()).toEqual({ "MGT.uptime": 5n, "MAIN.cache_hit": 7n, "MAIN.n_object": 0n });
  fake.stopWorker();
  expect(values()).toEqual({ "MGT.uptime": 5n });
  fake.restartWorker();
  expect(Object.keys(values())).toHaveLength(4);
  expect(reader.damage).toEqual([]);
});

test("a file that goes before the index says so is no damage", () => {
  const { fake, reader, values } = open();
  fs.rmSync(fake.files.get("MAIN")!.values);
  expect(Object.keys(values())).toEqual(["MGT.uptime", "VBE.boot.a.b.happy"]);
  expect(reader.damage).toEqual([]);
});

test("damage to one set's files is reported, or harmless, and spares the others", () => {
  const fake = fakeInstance(SETS);
  const edits = fc.array(fc.tuple(fc.nat(), fc.nat(255)), { minLength: 1, maxLength: 4 });
  const part = fc.constantFrom("values", "document");
  fc.assert(
    fc.property(part, edits, fc.option(fc.nat(), { freq: 2 }), (which, changes, cut) => {
      const file = fake.files.get("MAIN")![which];
      const sound = fs.readFileSync(file);
      const bytes = Buffer.from(sound);
      // Byte 0 to 3 are the state, in which anything but "live" rightly hides a set.
      for (const [at, byte] of changes) bytes[4 + (at % (bytes.length - 4))] = byte;
      fs.writeFileSync(file, cut === null ? bytes : bytes.subarray(0, cut % bytes.length));
      const reader = new CounterReader(new Instance(fake.dir));
      const sets = reader.read().map(({ set }) => set);
      fs.writeFileSync(file, sound);
      expect(sets.filter((set) => set !== "MAIN")).toEqual(["MGT", "VBE.boot.a.b"]);
      expect(sets.includes("MAIN")).toBe(reader.damage.length === 0);
    }),
    { seed: 1, numRuns: 400 },
  );
});

test("a document of any shape gives sound slots or none", () => {
  const anyOr = (usual: unknown) => fc.oneof({ arbitrary: fc.constant(usual), weight: 4 }, fc.jsonValue());
  const element = fc.record({ name: anyOr("n"), index: anyOr(8), ctype: anyOr("uint64_t"), type: fc.jsonValue() });
  const document = fc.oneof(fc.jsonValue(), fc.record({ elem: fc.dictionary(fc.string(), element, { maxKeys: 2 }) }));
  let slots = 0;
  fc.assert(
    fc.property(document, (json) => {
      for (const { offset, about } of parseCounterDocument(Buffer.from(JSON.stringify(json))) ?? []) {
        slots++;
        expect(Number.isInteger(offset) && offset >= 0).toBe(true);
        expect(about).toMatchObject({ field: expect.any(String), type: "unknown", level: "info", description: "" });
      }
    }),
    { seed: 2, numRuns: 2000 },
  );
  expect(slots).toBeGreaterThan(100);
  expect(parseCounterDocument(Buffer.from("[".repeat(1_000_000)))).toBeUndefined();
});
