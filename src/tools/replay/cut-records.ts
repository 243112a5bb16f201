// A daemon cuts every record to `vsl_reclen` and leaves no mark. A saved log does not say what that limit was.
import { Cursor } from "../../../shm/cursor.js";
import { Tag, tagTable } from "../../../shm/tags.js";
import type { Summary } from "../../log/summary.js";
import type { Transaction } from "../../log/transaction.js";

/** What the default `vsl_reclen` leaves of a text; its NUL takes the last byte. */
const DEFAULT_CUT = 254;
/** What the largest `vsl_reclen` leaves, with a `vsl_buffer` of 4 KB and of 16 KB. */
const LARGEST_CUTS = [4083, 16_371];
const OPENING = tagTable([Tag.ReqStart, Tag.ReqUnset, Tag.ReqHeader]);
const cursor = new Cursor();

/** Finds the length to which the records of a request were cut. */
export class CutFinder {
  /** No limit can be below the longest text so far. */
  private longest = 0;

  /** For a text that nothing else speaks for: it is as long as a limit that people set, and nothing has been longer. */
  seemsCut(length: number): boolean {
    this.longest = Math.max(this.longest, length);
    if (length < DEFAULT_CUT || length < this.longest) return false;
    const limit = length + 1;
    return length === DEFAULT_CUT || limit % 256 === 0 || limit % 500 === 0 || LARGEST_CUTS.includes(length);
  }

  /** The length of the records among the URL and `lines`, the client's headers, that were cut; Infinity for none. */
  cutLength(transaction: Transaction, summary: Summary, lines: readonly string[]): number {
    let length = summary.request.url.length;
    for (const line of lines) length = Math.max(length, line.length);
    const seemsCut = this.seemsCut(length);
    // Blanks at the end of a header go missing too, so below the default only a round limit is believed.
    if (length < DEFAULT_CUT && (length + 1) % 16 !== 0 && (length + 1) % 10 !== 0) return Infinity;
    const missing = missingBytes(transaction, summary, lines);
    return (missing === undefined ? seemsCut : missing > 0) ? length : Infinity;
  }
}

/** How much more the client sent than the log shows, where `ReqAcct` can tell. */
function missingBytes(transaction: Transaction, { request }: Summary, lines: readonly string[]): number | undefined {
  const { method, url, protocol, headerBytes } = request;
  // HTTP/2 counts compressed bytes. Records before ReqStart show an absolute URL, which is not logged as it came.
  if (headerBytes === 0 || lines.length === 0 || !protocol.startsWith("HTTP/1")) return undefined;
  if (!cursor.open(transaction).next(OPENING) || cursor.tag !== Tag.ReqStart) return undefined;
  let missing = headerBytes - `${method} ${url} ${protocol}\r\n\r\n`.length;
  for (const line of lines) missing -= line.length + "\r\n".length;
  return missing;
}
