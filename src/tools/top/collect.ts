import { Cursor } from "../../../shm/cursor.js";
import { Payload, PAYLOADS } from "../../../shm/tags.js";
import { fieldEnd, find } from "../../log/bytes.js";
import type { Consumer } from "../../log/reading.js";
import type { RecordFilter } from "../../log/record-filter.js";
import type { Tally } from "./tally.js";

const COLON = 0x3a;

/** Which records are ranked, and by what. */
export interface Subject {
  readonly filter: RecordFilter;
  /** `-f`: only the text up to the first colon or white space. */
  readonly firstField: boolean;
}

/** A consumer that adds the chosen records of each group to `tally`. */
export function collectInto(tally: Tally, { filter, firstField }: Subject): Consumer {
  const wanted = filter.tags.map((chosen, tag) => (PAYLOADS[tag] === Payload.Text ? chosen : 0));
  const cursor = new Cursor();
  return (group, reading) => {
    for (const transaction of group) {
      if (!reading.showsSide(transaction.side)) continue;
      cursor.open(transaction);
      while (cursor.next(wanted)) {
        if (transaction.forced && !reading.showsSide(transaction.sideOf(cursor))) continue;
        const { bytes, start } = cursor;
        const end = firstField ? find(bytes, start, fieldEnd(bytes, start, cursor.end), COLON) : cursor.end;
        if (end > start && filter.accepts(cursor)) tally.add(cursor.tag, cursor.words, start >>> 2, end - start);
      }
    }
  };
}
