// What every source yields. Strings are bytes, one character each, and are not yet known to be fit for sending.

/** Header names and values by turns. */
export type Headers = string[];

export interface Recorded {
  readonly method: string;
  readonly url: string;
  readonly headers: Headers;
  /** Unix seconds; NaN where the source has no times. */
  readonly time: number;
  /** 0 where the source does not say. */
  readonly status: number;
  /** Its id at the daemon; 0 where the source does not say. */
  readonly vxid: number;
  /** Why it cannot be sent as the client sent it. */
  readonly flaw: "truncated" | "malformed" | undefined;
  /** The names, in lower case, of headers that the log cut short and that `headers` therefore lacks. */
  readonly cutHeaders: readonly string[];
  /** What answered it; undefined if the cache did not keep that. Worked out on demand, while the request is handed over. */
  readonly object: () => CachedObject | undefined;
}

/** A cached object, as far as the source tells it from others. */
export interface CachedObject {
  /** The URL and Host that were looked up, which VCL may have rewritten. */
  readonly url: string;
  readonly host: string | undefined;
  /** The headers that its `Vary` names, in lower case, with the values that were looked up. */
  readonly variant: Headers;
  /** The fetch that made it; 0 where the source does not say. */
  readonly vxid: number;
  /** When it stops being fresh, in Unix seconds; 0 where the source does not say. */
  readonly expires: number;
}

/** Why a recorded request is not sent, as `--json` names it and as people are told. */
export const SKIP_REASONS = {
  query: "not selected",
  unreadable: "unreadable",
  own: "sent by this run",
  method: "of other methods (--methods)",
  truncated: "cut short in the log (vsl_reclen)",
  malformed: "malformed",
  uncacheable: "not cacheable",
  credentials: "cached by credentials (--credentials)",
  repeat: "for an object that was sent",
  beyondTop: "for objects beyond --top",
  rare: "for the rarest objects, beyond the limit",
} as const;
export type SkipReason = keyof typeof SKIP_REASONS;

/** The value of the first header with this name, which must be in lower case. */
export function valueOf(headers: Headers, name: string): string | undefined {
  for (let at = 0; at < headers.length; at += 2) {
    if (headers[at]!.length === name.length && headers[at]!.toLowerCase() === name) return headers[at + 1];
  }
  return undefined;
}

/** Without the blanks at its ends. `trim` would also take the byte A0, which is half of a letter in UTF-8. */
export function trimBlanks(text: string, start = 0): string {
  let end = text.length;
  while (text[start] === " " || text[start] === "\t") start++;
  while (end > start && (text[end - 1] === " " || text[end - 1] === "\t")) end--;
  return text.slice(start, end);
}

/** The name and value in `Name: value`. Without a colon the name is empty. */
export function splitHeader(line: string): [name: string, value: string] {
  const colon = line.indexOf(":");
  return [line.slice(0, Math.max(0, colon)), trimBlanks(line, colon + 1)];
}

/** The names in a list such as `Vary` or `Connection`, in lower case. */
export function namesIn(list: string | undefined): string[] {
  return list?.toLowerCase().match(/[^ \t,]+/g) ?? [];
}

/** What Varnish caches unless told otherwise, and the partial and conditional answers that it makes of that. */
const CACHEABLE_STATUSES = new Set([200, 203, 204, 206, 300, 301, 304, 404, 410, 414]);

/** The best guess where the source does not say what the cache did. */
export function seemsCacheable(method: string, status: number): boolean {
  return (method === "GET" || method === "HEAD") && (status === 0 || CACHEABLE_STATUSES.has(status));
}
