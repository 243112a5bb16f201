import { Cursor } from "../../../shm/cursor.js";
import { TAG_LIMIT } from "../../../shm/tags.js";
import type { Printer } from "../../cli/log-service.js";
import type { Output } from "../../cli/output.js";
import type { RecordFilter } from "../../log/record-filter.js";
import type { Transaction } from "../../log/transaction.js";
import { heading, isEncoded, lineStart, payloadColumn, SIDE_COLUMNS, tagColumn } from "./line-format.js";

const NEWLINE = 0x0a;
/** Room for the columns before a payload: level, vxid, tag and side, rounded up to whole words. */
const COLUMNS_BYTES = 64;
const TAG_WORDS = 4;
const TAG_BYTES = 15;

const ENCODED = Uint8Array.from({ length: TAG_LIMIT }, (_, tag) => Number(isEncoded(tag)));
/** Each tag's column as four words, the last byte unused. */
const TAG_COLUMNS = new Int32Array(TAG_LIMIT * TAG_WORDS);
const tagColumnBytes = Buffer.from(TAG_COLUMNS.buffer);
for (let tag = 0; tag < TAG_LIMIT; tag++)
  tagColumnBytes.write(tagColumn(tag), tag * TAG_WORDS * 4, TAG_BYTES, "latin1");

/** varnishlog's text, for a file or pipe: bytes as they were logged. */
export function textPrinter(output: Output, filter: RecordFilter, verboseOption: boolean): Printer {
  const cursor = new Cursor();
  const startWords = new Int32Array(COLUMNS_BYTES / 4);
  const startBytes = Buffer.from(startWords.buffer);
  let startLength = 0;
  let startKey = NaN;
  let startLevel = -1;

  // This loop is most of the tool's time. It moves whole words, since a payload starts on a word and the output has
  // room to spare; what a last word carries beyond the text is overwritten by whatever comes next.
  function printRecords(transaction: Transaction, verbose: boolean): void {
    const key = verbose ? transaction.vxid : -1;
    if (key !== startKey || transaction.level !== startLevel) {
      startLength = startBytes.write(lineStart(transaction, verbose), "latin1");
      [startKey, startLevel] = [key, transaction.level];
    }
    const side = SIDE_COLUMNS[transaction.side].charCodeAt(0) | 0x2000;
    const { words } = cursor.open(transaction);
    while (cursor.next(filter.tags)) {
      if (!filter.accepts(cursor)) continue;
      const { tag, start, end } = cursor;
      output.reserve(COLUMNS_BYTES + end - start);
      const { view } = output;
      let to = output.length;
      for (let i = 0; i < startLength; i += 4) view.setInt32(to + i, startWords[i >> 2]!, true);
      to += startLength;
      const column = tag * TAG_WORDS;
      view.setInt32(to, TAG_COLUMNS[column]!, true);
      view.setInt32(to + 4, TAG_COLUMNS[column + 1]!, true);
      view.setInt32(to + 8, TAG_COLUMNS[column + 2]!, true);
      view.setInt32(to + 12, TAG_COLUMNS[column + 3]!, true);
      to += TAG_BYTES;
      if (verbose) view.setInt16((to += 2) - 2, side, true);
      if (ENCODED[tag] !== 0) {
        output.length = to;
        output.latin1(`${payloadColumn(cursor)}\n`);
        continue;
      }
      for (let from = start, at = to; from < end; from += 4, at += 4) view.setInt32(at, words[from >> 2]!, true);
      to += end - start;
      view.setUint8(to, NEWLINE);
      output.length = to + 1;
    }
  }

  return {
    print(group, reading) {
      let headed = false;
      for (const transaction of group) {
        if (!reading.shows(transaction)) continue;
        const raw = transaction.level === 0;
        if (!raw) output.latin1(`${heading(transaction, verboseOption)}\n`);
        headed ||= !raw;
        printRecords(transaction, verboseOption || raw);
      }
      if (headed) output.byte(NEWLINE);
      output.commit();
    },
  };
}
