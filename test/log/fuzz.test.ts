// Damaged and hostile input may be refused, with a LacquerError, and must never do anything else.
import fs from "node:fs";
import path from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { ByteBuffer } from "../../shm/byte-buffer.js";
import { LacquerError } from "../../shm/errors.js";
import { Instance } from "../../shm/instance.js";
import { clientRequest } from "../../src/log/client-request.js";
import { compileQuery } from "../../src/log/query/query.js";
import { Reading } from "../../src/log/reading.js";
import { RecordFilter } from "../../src/log/record-filter.js";
import { openFiles, openRing } from "../../src/log/sources/open.js";
import { toJson } from "../../src/log/summary-json.js";
import { GROUPINGS } from "../../src/log/transaction.js";
import { textPrinter } from "../../src/tools/log/text-printer.js";
import { parseFormat } from "../../src/tools/ncsa/format-parser.js";
import { Line } from "../../src/tools/ncsa/line.js";
import { Rules } from "../../src/tools/ncsa/rules.js";
import { clientRecords, recordingBytes, records, savedLog } from "../support/logs.js";
import { madeInstance } from "../support/made-instance.js";
import { ours, run } from "../support/processes.js";
import { scratchFile } from "../support/scratch.js";

const RUNS = { seed: 11, numRuns: 300 };
const filter = new RecordFilter([], false);
const file = scratchFile("fuzzed", "");
const FORMAT = "%h %u %t %D %r %s %{Host}i %{a}C %{Varnish:handling}x %{VSL:Begin[2]}x %{usec_frac}t";

/** Pulls a source through every consumer, and returns how many groups came. */
async function consume(open, { grouping = "vxid", query = "*", format = FORMAT, limit = 1000 } = {}) {
  let groups = 0;
  let source;
  try {
    const output = Object.assign(new ByteBuffer(), { commit: () => (output.length = 0) });
    const line = new Line(
      parseFormat(format),
      new Rules(false, "8.0"),
      { filter, json: true, forwarded: true },
      output,
    );
    const text = textPrinter(output, filter, true);
    const queries = [compileQuery([query])];
    source = await open();
    const reading = new Reading(source, { grouping, queries, limit }, (group) => {
      groups++;
      line.print(group[0]);
      text.print(group, reading);
      toJson(clientRequest(group).last);
    });
    for (let steps = 0; (await reading.step()) !== "end"; steps++)
      expect(steps, "it must come to an end").toBeLessThan(1000);
    reading.flush();
    expect(reading.grouper.unfinishedRequests, "a flush leaves nothing held").toBe(0);
  } catch (error) {
    if (!(error instanceof LacquerError)) throw error;
  } finally {
    source?.close();
  }
  return groups;
}

function mutations(sample: Buffer) {
  const edit = fc.tuple(
    fc.nat(sample.length - 1),
    fc.oneof(fc.nat(255), fc.constantFrom(0, 0xfe, 0xff, 0x0a, 0x20, 0x39)),
  );
  return fc.tuple(fc.array(edit, { maxLength: 40, size: "max" }), fc.nat(sample.length >> 2)).map(([edits, cut]) => {
    const bytes = Buffer.from(sample.subarray(0, sample.length - cut));
    for (const [at, byte] of edits) bytes[at] = byte;
    return bytes;
  });
}

/** The property holds, and enough of its cases got far enough for that to mean something. */
async function survives<T>(
  inputs: fc.Arbitrary<T>,
  attempt: (input: T, grouping) => Promise<number>,
  numRuns = RUNS.numRuns,
) {
  let fruitful = 0;
  const count = async (input: T, grouping) => void (fruitful += Math.sign(await attempt(input, grouping)));
  await fc.assert(fc.asyncProperty(inputs, fc.constantFrom(...GROUPINGS), count), { ...RUNS, numRuns });
  expect(fruitful).toBeGreaterThan(numRuns / 50);
}

function readBytes(bytes: Buffer, grouping) {
  fs.writeFileSync(file, bytes);
  return consume(() => openFiles([file]), { grouping });
}

test.each(["7.1.1", "8.0.0"] as const)("records of Varnish %s", (release) =>
  survives(mutations(recordingBytes(release).subarray(0, 16_000)), readBytes),
);

test.each(["request", "raw"])("text grouped by %s", async (grouping) => {
  const { stdout } = await run(ours("varnishlog"), ["-r", "-", "-g", grouping, "-k", "150"], {
    input: recordingBytes(),
  });
  await survives(mutations(Buffer.from(stdout.slice(0, 9000), "latin1")), readBytes);
});

test("transactions that name each other in any way", () => {
  const link = fc.tuple(
    fc.constantFrom("Begin", "Link"),
    fc.constantFrom("req", "bereq", "sess", "x"),
    fc.nat(6),
    fc.constantFrom("rxreq", "esi", "restart"),
  );
  const record = fc.tuple(
    fc.nat(6),
    fc.oneof(
      link.map((parts) => parts.join(" ")),
      fc.constant("End"),
    ),
  );
  const logs = fc
    .array(record, { maxLength: 60, size: "max" })
    .map((all) => all.map(([vxid, line]) => records(vxid, "c", line)));
  return survives(logs, (parts, grouping) => readBytes(Buffer.concat([Buffer.from("VSL\0"), ...parts]), grouping), 600);
});

test("the index and the ring", async () => {
  const instance = madeInstance(8192);
  for (let vxid = 2; vxid < 50; vxid++) instance.write(clientRecords(vxid, "/"));
  const targets = [path.join(instance.dir, "_.vsm_child/_.index"), new Instance(instance.dir).worker.segments[0].file];
  const open = () => openRing({ name: instance.dir, patience: 0 }, { from: "oldest", follow: false, onEvent() {} });
  for (const target of targets) {
    const sound = fs.readFileSync(target);
    const edits = fc.array(
      fc.tuple(fc.oneof(fc.nat(Math.min(87, sound.length - 1)), fc.nat(sound.length - 1)), fc.nat(255)),
      { maxLength: 6 },
    );
    await survives(edits, (all, grouping) => {
      const bytes = Buffer.from(sound);
      for (const [at, byte] of all) bytes[at] = byte;
      fs.writeFileSync(target, bytes);
      return consume(open, { grouping });
    });
    fs.writeFileSync(target, sound);
  }
});

const sample = savedLog(clientRecords(2, "/a", ["ReqHeader Host: x"]));
const soup = (...pieces: string[]) =>
  fc.array(fc.oneof({ weight: 12, arbitrary: fc.constantFrom(...pieces) }, fc.string({ maxLength: 2 })), {
    maxLength: 9,
  });

test("queries", () => {
  const pieces = soup(
    ...`ReqURL * * *Header :Host [1] [ {1+} { ( ) and or not vxid == < eq ~ !~ 1 1e999 0x "a" "(a+)+$" '\\ " # , \n`.split(
      " ",
    ),
  );
  return survives(pieces, (parts) => consume(() => openFiles([sample]), { query: parts.join(" ") }), 2000);
});

test("formats", () => {
  const pieces = soup(
    ..."% %{ } }x }t }i }T }C %h %r VSL: Varnish: VCL_Log: ReqURL [ 1] : \\ %Y %99999Y first default_format".split(" "),
  );
  return survives(pieces, (parts) => consume(() => openFiles([sample]), { format: parts.join("") }), 2000);
});

test("a transaction without end, or a line without end, takes bounded memory", async () => {
  const filler = Buffer.concat(Array(16).fill(records(2, "c", `VCL_Log ${"x".repeat(60_000)}`)));
  const endless = savedLog(records(2, "c", "Begin req 1 rxreq"), ...Array(80).fill(filler));
  expect((await run(ours("varnishlog"), ["-r", endless, "-i", "VSL"])).stdout).toContain("store overflow");
  const input = `*   << Request  >> 2\n${"x".repeat(5_000_000)}`;
  expect((await run(ours("varnishlog"), ["-r", "-"], { input })).stderr).toContain("line 2 is longer than any record");
});
