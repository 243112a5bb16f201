import { Chalk } from "chalk";
import { Cursor } from "../../../shm/cursor.js";
import { Tag } from "../../../shm/tags.js";
import type { Printer } from "../../cli/log-service.js";
import type { Output } from "../../cli/output.js";
import { visible } from "../../cli/terminal-text.js";
import { asText } from "../../log/bytes.js";
import type { RecordFilter } from "../../log/record-filter.js";
import { headingStart, VXID_WIDTH, lineStart, payloadColumn, SIDE_COLUMNS, tagColumn } from "./line-format.js";

type Paint = (text: string) => string;

const colours = new Chalk({ level: process.env["NO_COLOR"] || process.env["TERM"] === "dumb" ? 0 : 1 });
const plain: Paint = (text) => text;
const CALL_PAINT: ReadonlyMap<string, Paint> = new Map([
  ["HIT", colours.green.bold],
  ["MISS", colours.yellow.bold],
  ["PASS", colours.magenta.bold],
  ["PIPE", colours.magenta.bold],
  ["BACKEND_ERROR", colours.red.bold],
]);

function tagPaint(tag: Tag): Paint {
  const name = tagColumn(tag);
  if (/Error|Garbage|Bogo|Lost|xmlerror|^VSL /.test(name)) return colours.red;
  if (/Unset|^(Timestamp|Begin|End) /.test(name)) return colours.dim;
  if (/^(Be)?req/i.test(name)) return colours.cyan;
  if (/^(Be)?resp/i.test(name)) return colours.blue;
  return name.startsWith("VCL") ? colours.yellow : plain;
}

/** What the eye looks for stands out: the URL, how the cache answered, the status, and errors. */
function payloadPaint(tag: Tag, text: string): Paint {
  if (tag === Tag.ReqURL || tag === Tag.BereqURL) return colours.bold;
  if (tag === Tag.VCL_call) return CALL_PAINT.get(text) ?? plain;
  if (tag === Tag.RespStatus || tag === Tag.BerespStatus) {
    return (Number(text) >= 500 ? colours.red : Number(text) >= 400 ? colours.yellow : colours.green).bold;
  }
  const paint = tagPaint(tag);
  return paint === colours.red || paint === colours.dim ? paint : plain;
}

/** varnishlog's text for a terminal: in colour, and with nothing in it that the terminal would obey. */
export function terminalPrinter(output: Output, filter: RecordFilter, verboseOption: boolean): Printer {
  const cursor = new Cursor();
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
        const side = verbose ? SIDE_COLUMNS[transaction.side] : "";
        for (cursor.open(transaction); cursor.next(filter.tags);) {
          if (!filter.accepts(cursor)) continue;
          const { tag } = cursor;
          const text = visible(asText(payloadColumn(cursor)));
          output.utf8(`${start}${tagPaint(tag)(tagColumn(tag))}${side}${payloadPaint(tag, text)(text)}\n`);
        }
      }
      if (shown.some(({ level }) => level > 0)) output.utf8("\n");
      output.commit();
    },
  };
}
