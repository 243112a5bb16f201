import { LacquerError } from "../../shm/errors.js";
import { asText } from "./bytes.js";

/** How much of a long line is shown on each side of the place. */
const CONTEXT = 60;

/** A fault in a query, format or pattern: the message, then the line that holds it with a caret under the place. */
export function syntaxError(message: string, source: string, offset: number, remedy?: string): LacquerError {
  const lineStart = offset === 0 ? 0 : source.lastIndexOf("\n", offset - 1) + 1;
  const show = (logged: string): string => asText(logged).replace(/[\x00-\x1f\x7f-\x9f]/g, " ");
  const before = show(source.slice(Math.max(lineStart, offset - CONTEXT), offset));
  const after = show(source.slice(offset, offset + CONTEXT).split("\n")[0]!);
  return new LacquerError(`${message}\n${before}${after}\n${" ".repeat([...before].length)}^`, { remedy });
}
