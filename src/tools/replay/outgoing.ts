// The one gate between logged text and the wire: what may be sent, and with which headers.
import { TRAIL_HEADER } from "./echoes.js";
import { namesIn, valueOf, type Headers, type Recorded, type SkipReason } from "./recorded.js";

/** RFC 9110 section 5.6.2. */
export const TOKEN = /^[!#$%&'*+.^_`|~\w-]+$/;
/** RFC 9110 section 5.5. No line break passes, so no text can start a header or a request of its own. */
export const FIELD_VALUE = /^[\t\x20-\x7e\x80-\xff]*$/;
/** Varnish leaves a URL that starts with https:// as it is. */
const REQUEST_TARGET = /^(\/|https?:\/\/)[\x21-\x7e\x80-\xff]*$/;

/** Those of one connection (RFC 9110 section 7.6.1), and those of a body, which no log holds. */
export const NEVER_SENT: ReadonlySet<string> = new Set([
  ...["connection", "keep-alive", "te", "trailer", "transfer-encoding", "upgrade", "http2-settings"],
  ...["proxy-connection", "proxy-authorization", "content-length", "expect", TRAIL_HEADER.toLowerCase()],
]);
export const CREDENTIALS: ReadonlySet<string> = new Set(["cookie", "cookie2", "authorization"]);
/** These ask for less than the whole object. */
const CONDITION = /^(if-(match|none-match|modified-since|unmodified-since|range)|range)$/;
/** What a status that only such a header brings about would have been without it; 0 where that cannot be said. */
const UNCONDITIONAL: Readonly<Record<number, number>> = { 206: 200, 304: 200, 412: 0, 416: 0 };

export interface Rules {
  readonly methods: ReadonlySet<string>;
  readonly credentials: boolean;
  /** Ask for whole objects. */
  readonly unique: boolean;
  /** By name in lower case, the headers that take the place of recorded ones. An empty list only removes. */
  readonly overrides: ReadonlyMap<string, Headers>;
  /** For requests that have no Host. */
  readonly defaultHost: string;
}

export interface Outgoing {
  readonly method: string;
  readonly url: string;
  /** Host comes first. */
  readonly headers: Headers;
  readonly time: number;
  /** What the recording leads us to expect; 0 for no expectation. */
  readonly status: number;
}

export function toOutgoing(recorded: Recorded, rules: Rules): Outgoing | SkipReason {
  const { url, time } = recorded;
  const { methods, overrides, credentials, unique } = rules;
  if (recorded.flaw === "malformed") return "malformed";
  if (!methods.has(recorded.method)) return "method";
  const needed = (name: string): boolean =>
    !overrides.has(name) && (name === "host" || (credentials && CREDENTIALS.has(name)));
  if (recorded.flaw === "truncated" || recorded.cutHeaders.some(needed)) return "truncated";
  const host = overrides.get("host")?.[1] ?? valueOf(recorded.headers, "host") ?? rules.defaultHost;
  if (!REQUEST_TARGET.test(url) || !FIELD_VALUE.test(host)) return "malformed";

  const headers = ["Host", host];
  const perConnection = namesIn(valueOf(recorded.headers, "connection"));
  let conditional = false;
  for (let at = 0; at < recorded.headers.length; at += 2) {
    const [name, value] = [recorded.headers[at]!, recorded.headers[at + 1]!];
    if (!TOKEN.test(name) || !FIELD_VALUE.test(value)) return "malformed";
    const key = name.toLowerCase();
    if (key === "host" || NEVER_SENT.has(key) || overrides.has(key) || perConnection.includes(key)) continue;
    if ((!credentials && CREDENTIALS.has(key)) || (unique && CONDITION.test(key))) continue;
    conditional ||= CONDITION.test(key);
    headers.push(name, value);
  }
  for (const [key, given] of overrides) if (key !== "host") headers.push(...given);
  // Not every cache fetches the body for a HEAD.
  const method = unique && recorded.method === "HEAD" && methods.has("GET") ? "GET" : recorded.method;
  const status = conditional ? recorded.status : (UNCONDITIONAL[recorded.status] ?? recorded.status);
  return { method, url, headers, time, status };
}
