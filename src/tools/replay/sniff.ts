import { LacquerError } from "../../../shm/errors.js";
import { kindOf, layoutAt } from "../../log/sources/file-kind.js";
import type { Input } from "../../log/sources/input.js";
import { looksLikeLogText } from "../../log/sources/text-decoder.js";
import { CutFinder } from "./cut-records.js";
import { fromLine } from "./from-line.js";

const SNIFF_BYTES = 16 << 10;

/** A Varnish log, or lines that end with this character. */
export type Format = "log" | "\n" | "\r";

export const nameOf = ({ name }: Input): string => (name === "-" ? "standard input" : name);

/** Reads no more of a pipe than it takes to tell, and puts that back. */
export async function sniff(input: Input, signal: AbortSignal): Promise<Format> {
  const bytes = Buffer.alloc(SNIFF_BYTES);
  for (let length = 0; !signal.aborted;) {
    const count = await input.read(bytes, length);
    if (count === undefined) continue;
    length += count;
    const head = bytes.toString("latin1", 0, length);
    const last = count === 0 || length === SNIFF_BYTES;
    const format = length >= 4 && layoutAt(bytes, 0) ? "log" : formatOfText(nameOf(input), head, last);
    if (format === undefined) continue;
    input.unread(bytes.subarray(0, length));
    return format;
  }
  return "\n";
}

function formatOfText(name: string, head: string, last: boolean): Format | undefined {
  if (looksLikeLogText(head)) return "log";
  const separator = last && !head.includes("\n") && head.slice(0, -1).includes("\r") ? "\r" : "\n";
  const lines = head.split(separator).slice(0, last ? undefined : -1);
  // An archive may hold a list, but it starts with bytes that no text has.
  const binary = /[\x00-\x08]/.test(lines[0] ?? "");
  if (!binary && lines.some((line) => typeof fromLine(line.replace(/\r+$/, ""), new CutFinder()) === "object"))
    return separator;
  if (!last) return undefined;
  if (binary || /[\x00-\x08]/.test(head) || kindOf(head) !== undefined) throw noRequests(name, kindOf(head));
  return separator;
}

export function noRequests(name: string, kind?: string): LacquerError {
  const wanted = "-r reads a Varnish log, an NCSA access log or a list of URLs, plain or gzip.";
  return new LacquerError(`No requests can be read from ${name}.`, {
    remedy: kind === undefined ? wanted : `It looks like ${kind}. ${wanted}`,
  });
}
