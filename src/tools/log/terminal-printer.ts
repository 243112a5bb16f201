import { Cursor } from "../../../shm/cursor.js";
import type { Printer } from "../../cli/log-service.js";
import type { Output } from "../../cli/output.js";
import { visible } from "../../cli/terminal-text.js";
import { asText } from "../../log/bytes.js";
import type { RecordFilter } from "../../log/record-filter.js";
import { headingStart, VXID_WIDTH, lineStart, payloadColumn, SIDE_COLUMNS, tagColumn } from "./line-format.js";
import type { Palette } from "./palette.js";

/** varnishlog's text for a terminal: in colour, and with nothing in it that the terminal would obey. */
export function terminalPrinter(
  output: Output,
  filter: RecordFilter,
  verboseOption: boolean,
  palette: Palette,
): Printer {
  const cursor = new Cursor();
  const { colours } = palette;
  return {
    print(group, reading) {
      const shown = group.filter((transaction) => reading.shows(transaction));
      for (const transaction of shown) {
        const verbose = verboseOption || transaction.level === 0;
        if (transaction.level > 0)
          output.utf8(
            `${colours.bold(headingStart(transaction, verbose) + String(transaction.vxid).padEnd(VXID_WIDTH))}\n`,
          );
        const start = colours.dim(lineStart(transaction, verbose));
        for (cursor.open(transaction); cursor.next(filter.tags);) {
          if (!filter.accepts(cursor)) continue;
          const { tag } = cursor;
          const side = verbose ? SIDE_COLUMNS[transaction.sideOf(cursor)] : "";
          const text = visible(asText(payloadColumn(cursor)));
          output.utf8(`${start}${palette.ofTag(tag)(tagColumn(tag))}${side}${palette.ofPayload(tag, text)(text)}\n`);
        }
      }
      if (shown.some(({ level }) => level > 0)) output.utf8("\n");
      output.commit();
    },
  };
}
