import { Cursor } from "../../../shm/cursor.js";
import { SIDE_NAMES } from "../../../shm/record.js";
import type { Printer } from "../../cli/log-service.js";
import type { Output } from "../../cli/output.js";
import { asText } from "../../log/bytes.js";
import type { RecordFilter } from "../../log/record-filter.js";
import { summarize } from "../../log/summary.js";
import { toJson } from "../../log/summary-json.js";
import type { Grouping, Transaction } from "../../log/transaction.js";
import { payloadColumn, tagColumn } from "./line-format.js";

/** JSON leaves these as they are, and a terminal or a reader of lines would act on them. */
const UNSAFE = /[\x7f-\x9f\u2028-\u202e\u2066-\u2069]/g;

export function jsonPrinter(output: Output, filter: RecordFilter, grouping: Grouping): Printer {
  const cursor = new Cursor();

  function printLine(value: unknown): void {
    const escape = (character: string): string => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;
    output.utf8(`${JSON.stringify(value).replace(UNSAFE, escape)}\n`);
    output.commit();
  }

  function printRecord(record: Transaction): void {
    if (!cursor.open(record).next(filter.tags) || !filter.accepts(cursor)) return;
    const value = asText(payloadColumn(cursor));
    printLine({ id: String(record.vxid), side: SIDE_NAMES[record.side], tag: tagColumn(cursor.tag).trim(), value });
  }

  return {
    print(group, reading) {
      const shown = group.filter((transaction) => transaction.type !== "sess" && reading.shows(transaction));
      if (shown.length === 0) return;
      if (grouping === "raw") return printRecord(shown[0]!);
      const objects = shown.map((transaction) => toJson(summarize(transaction, filter)));
      printLine(grouping === "vxid" ? objects[0] : objects);
    },
  };
}
