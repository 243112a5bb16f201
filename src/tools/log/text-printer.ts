import { Cursor } from "../../../shm/cursor.js";
import type { Printer } from "../../cli/log-service.js";
import type { Output } from "../../cli/output.js";
import { Phrase } from "../../cli/phrase.js";
import type { RecordFilter } from "../../log/record-filter.js";
import type { Transaction } from "../../log/transaction.js";
import { headingStart, lineStart, payloadColumn, SIDE_COLUMNS, tagColumn, VXID_WIDTH } from "./line-format.js";
import { PlainLines } from "./plain-lines.js";

const NEWLINE = 0x0a;
const SPACES = 0x2020_2020;

/** varnishlog's text, for a file or pipe: bytes as they were logged. */
export function textPrinter(output: Output, filter: RecordFilter, verboseOption: boolean): Printer {
  const cursor = new Cursor();
  const lines = new PlainLines(output, filter);
  const headings = { req: [], bereq: [], sess: [], raw: [], unknown: [] } as Record<Transaction["type"], Phrase[]>;
  let start = "";
  let startVxid = -1;
  let startLevel = -1;

  function printHeading(transaction: Transaction): void {
    const phrases = headings[transaction.type];
    (phrases[transaction.level] ??= new Phrase(headingStart(transaction, verboseOption))).appendTo(output);
    const end = output.length + VXID_WIDTH;
    output.integer(transaction.vxid);
    output.reserve(VXID_WIDTH + 4);
    for (let at = output.length; at < end; at += 4) output.view.setInt32(at, SPACES);
    output.length = Math.max(output.length, end);
    output.byte(NEWLINE);
  }

  function printRecords(transaction: Transaction, verbose: boolean): void {
    if (transaction.level !== startLevel || (verbose && transaction.vxid !== startVxid)) {
      lines.startWith((start = lineStart(transaction, verbose)));
      startVxid = transaction.vxid;
      startLevel = transaction.level;
    }
    if (transaction.forced) {
      for (cursor.open(transaction); cursor.next(filter.tags);) printRecord(transaction, verbose);
      return;
    }
    const side = verbose ? SIDE_COLUMNS[transaction.side] : "";
    for (let at = transaction.start; (at = lines.print(transaction, at, side)) < transaction.end;) {
      cursor.open(transaction).moveTo(at);
      printRecord(transaction, verbose);
      at = cursor.nextPosition;
    }
  }

  /** The slower way, for the record at the cursor. */
  function printRecord(transaction: Transaction, verbose: boolean): void {
    const side = verbose ? SIDE_COLUMNS[transaction.sideOf(cursor)] : "";
    if (filter.accepts(cursor)) output.latin1(`${start}${tagColumn(cursor.tag)}${side}${payloadColumn(cursor)}\n`);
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
