import { Cursor } from "../../../shm/cursor.js";
import { TAG_LIMIT } from "../../../shm/tags.js";
import type { Printer } from "../../cli/log-service.js";
import type { Output } from "../../cli/output.js";
import { Phrase } from "../../cli/phrase.js";
import type { RecordFilter } from "../../log/record-filter.js";
import type { Transaction } from "../../log/transaction.js";
import {
  headingStart,
  isEncoded,
  lineStart,
  payloadColumn,
  SIDE_COLUMNS,
  tagColumn,
  VXID_WIDTH,
} from "./line-format.js";

const NEWLINE = 0x0a;
const SPACE = 0x20;
/** Room for the columns before a payload, and for what the last store of each writes beyond its end. */
const SPARE_BYTES = 96;
const TAG_BYTES = 15;

const ENCODED = Uint8Array.from({ length: TAG_LIMIT }, (_, tag) => Number(isEncoded(tag)));
/** Each tag's column as two doubles, the last byte unused. */
const TAG_COLUMNS = new Float64Array(2 * TAG_LIMIT);
const tagColumnBytes = Buffer.from(TAG_COLUMNS.buffer);
for (let tag = 0; tag < TAG_LIMIT; tag++) tagColumnBytes.write(tagColumn(tag), 16 * tag, TAG_BYTES, "latin1");

/** varnishlog's text, for a file or pipe: bytes as they were logged. */
export function textPrinter(output: Output, filter: RecordFilter, verboseOption: boolean): Printer {
  const cursor = new Cursor();
  const headings = { req: [], bereq: [], sess: [], raw: [], unknown: [] } as Record<Transaction["type"], Phrase[]>;
  const start = new Float64Array(4);
  const startBytes = Buffer.from(start.buffer);
  let startLength = 0;
  let startVxid = -1;
  let startLevel = -1;

  function printHeading(transaction: Transaction): void {
    (headings[transaction.type][transaction.level] ??= new Phrase(headingStart(transaction, verboseOption))).appendTo(
      output,
    );
    const end = output.length + VXID_WIDTH;
    output.integer(transaction.vxid);
    while (output.length < end) output.byte(SPACE);
    output.byte(NEWLINE);
  }

  // This loop is most of the tool's time. It moves eight bytes at once, as doubles, since JavaScript has no quicker
  // way; what a last store carries beyond the text is overwritten by whatever comes next.
  function printRecords(transaction: Transaction, verbose: boolean): void {
    if (transaction.level !== startLevel || (verbose && transaction.vxid !== startVxid)) {
      startLength = startBytes.write(lineStart(transaction, verbose), "latin1");
      startVxid = transaction.vxid;
      startLevel = transaction.level;
    }
    const length = startLength;
    const side = SIDE_COLUMNS[transaction.side].charCodeAt(0) | (SPACE << 8);
    const source = transaction.block.view;
    for (cursor.open(transaction); cursor.next(filter.tags);) {
      if (!filter.accepts(cursor)) continue;
      const { tag, start: from, end } = cursor;
      output.reserve(SPARE_BYTES + end - from);
      const { view } = output;
      let to = output.length;
      view.setFloat64(to, start[0]!, true);
      for (let i = 8; i < length; i += 8) view.setFloat64(to + i, start[i >> 3]!, true);
      to += length;
      view.setFloat64(to, TAG_COLUMNS[2 * tag]!, true);
      view.setFloat64(to + 8, TAG_COLUMNS[2 * tag + 1]!, true);
      to += TAG_BYTES;
      if (verbose) view.setInt16((to += 2) - 2, side, true);
      if (ENCODED[tag] === 0 && copyAsDoubles(source, from, end, view, to)) {
        to += end - from;
        view.setUint8(to, NEWLINE);
        output.length = to + 1;
      } else {
        output.length = to;
        output.latin1(`${payloadColumn(cursor)}\n`);
      }
    }
  }

  return {
    print(group, reading) {
      let headed = false;
      for (let i = 0; i < group.length; i++) {
        const transaction = group[i]!;
        if (!reading.shows(transaction)) continue;
        const raw = transaction.level === 0;
        if (!raw) printHeading(transaction);
        headed ||= !raw;
        printRecords(transaction, verboseOption || raw);
      }
      if (headed) output.byte(NEWLINE);
      output.commit();
    },
  };
}

/** False when some eight bytes read as NaN, whose bits need not survive being stored. No ASCII text does. */
function copyAsDoubles(source: DataView, from: number, end: number, target: DataView, to: number): boolean {
  for (; from < end; from += 16, to += 16) {
    const first = source.getFloat64(from, true);
    const second = source.getFloat64(from + 8, true);
    if (Number.isNaN(first) || Number.isNaN(second)) return false;
    target.setFloat64(to, first, true);
    target.setFloat64(to + 8, second, true);
  }
  return true;
}
