// The grammar of header values.
import type { Head, Message } from "./head.js";
import { Header } from "./names.js";

const GZIP_CODING = /(?:^|,)[ \t]*(?:x-)?gzip[ \t]*(?:;[ \t]*q[ \t]*=[ \t]*([^,]*))?(?=,|$)/gi;
const DIRECTIVE = /([^\s,="]+)(?:[ \t]*=[ \t]*("[^"]*"|[^\s,]*))?/g;

/** The members of a comma-separated list of tokens. */
export function listOf(value: string): string[] {
  return value.split(/[ \t,]+/).filter((member) => member !== "");
}

/** A run of decimal digits that a double holds exactly; -1 for anything else. */
export function wholeNumber(text: string): number {
  let value = 0;
  for (let at = 0; at < text.length; at++) {
    const digit = text.charCodeAt(at) - 48;
    if (digit < 0 || digit > 9) return -1;
    value = value * 10 + digit;
  }
  return text.length > 0 && value <= Number.MAX_SAFE_INTEGER ? value : -1;
}

/** The `Content-Length`, or -1 if there is no usable one. */
export function statedLength(head: Message): number {
  return wholeNumber(head.get(Header.contentLength) ?? "");
}

/** The argument of a `Cache-Control` directive, unquoted; undefined if the directive is absent. */
export function directive(value: string, name: string): string | undefined {
  if (!value.toLowerCase().includes(name)) return undefined;
  DIRECTIVE.lastIndex = 0;
  for (let match; (match = DIRECTIVE.exec(value)) !== null;) {
    if (match[1]!.toLowerCase() !== name) continue;
    const argument = match[2] ?? "";
    return argument.startsWith('"') ? argument.slice(1, -1) : argument;
  }
  return undefined;
}

/** RFC 9110 section 12.5.3. */
export function acceptsGzip(head: Head): boolean {
  const value = head.get(Header.acceptEncoding);
  if (value === undefined) return false;
  if (value === "gzip" || value.startsWith("gzip,")) return true;
  for (const [, weight] of value.matchAll(GZIP_CODING)) if (weight === undefined || Number(weight) > 0) return true;
  return false;
}

export function isGzipped(head: Message): boolean {
  return head.get(Header.contentEncoding)?.toLowerCase() === "gzip";
}

/** A body that was changed on the way is no longer the one that a strong validator names (RFC 9110 section 8.8.1). */
export function weakenEtag(head: Head): void {
  const etag = head.get(Header.etag);
  if (etag !== undefined && !etag.startsWith("W/")) head.replace(Header.etag, `W/${etag}`);
}
