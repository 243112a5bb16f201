import fs from "node:fs";
import { Cursor } from "../../../shm/cursor.js";
import { LacquerError } from "../../../shm/errors.js";
import { V1, type Layout } from "../../../shm/layout.js";
import type { Printer } from "../../cli/log-service.js";
import type { Output } from "../../cli/output.js";
import type { RecordFilter } from "../../log/record-filter.js";
import { layoutAt } from "../../log/sources/file-kind.js";

/** The layout of the log that a file being appended to starts with; undefined when it is empty. */
function layoutOfFile(file: string | undefined): Layout | undefined {
  if (file === undefined || fs.statSync(file).size === 0) return undefined;
  const head = Buffer.alloc(4);
  const fd = fs.openSync(file, "r");
  fs.readSync(fd, head);
  fs.closeSync(fd);
  const layout = layoutAt(head, 0);
  if (layout !== undefined) return layout;
  throw new LacquerError(`Cannot append records to ${file}: it is not a binary log.`, {
    remedy: "Add -A to append text, or write to another file. This one has not been touched.",
  });
}

/** A saved log: the magic, then records as they were. Where the layout changes, a new magic says so. */
export function binaryPrinter(output: Output, filter: RecordFilter): Printer {
  if (output.isTerminal) {
    throw new LacquerError("-w writes binary records, which a terminal cannot show.", {
      remedy: "Add -A for text, or write to a file or pipe.",
    });
  }
  const cursor = new Cursor();
  let written = layoutOfFile(output.file);
  output.usePreamble((written ?? V1).fileMagic);
  return {
    use(layout) {
      if (written !== undefined && written !== layout) output.latin1(layout.fileMagic);
      written = layout;
      output.usePreamble(layout.fileMagic);
    },
    print(group, reading) {
      for (const transaction of group) {
        if (!reading.showsSide(transaction.side)) continue;
        // Neighbouring records go out in one copy.
        let from = transaction.start;
        let to = from;
        for (cursor.open(transaction); cursor.next(filter.tags);) {
          if (!filter.accepts(cursor) || (transaction.forced && !reading.showsSide(transaction.sideOf(cursor))))
            continue;
          if (cursor.position > to) {
            output.copy(cursor.bytes, from * 4, to * 4);
            from = cursor.position;
          }
          to = cursor.nextPosition;
        }
        output.copy(cursor.bytes, from * 4, to * 4);
      }
      output.commit();
    },
  };
}
