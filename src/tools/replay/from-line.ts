// From one line of an access log or of a list of URLs to a request. Text is one character a byte, so patterns name
// their blanks: `\s` would match the byte A0.
import { domainToASCII } from "node:url";
import { asText } from "../../log/bytes.js";
import type { CutFinder } from "./cut-records.js";
import { seemsCacheable, trimBlanks, valueOf, type Headers, type Recorded } from "./recorded.js";

const QUOTED = String.raw`"((?:[^"\\]|\\.)*)"`;
/** `client ident user [time] "request" status bytes "referer" "agent"`, of which all after the request is optional. */
const ACCESS_LINE = new RegExp(
  String.raw`^([^"]*?)\[(\d\d?/\w{3}/\d{4}[^\]]{0,30}|\d{4}-[^\]]{0,35})\][ \t]+${QUOTED}` +
    String.raw`(?:[ \t]+(\d{3}|-)(?:[ \t]+[\d-]+(?:[ \t]+${QUOTED}[ \t]+${QUOTED})?)?)?`,
);
const REQUEST_LINE = /^([A-Za-z_-]+) ([^ ]+)(?: HTTP\/[\d.]+)?$/;
const CLOCK = /^(\d+)\/(\w+)\/(\d+)[: ]([\d:.]+) ?([+-]\d\d:?\d\d)?$/;
/** Apache's `vhost_combined` starts with the site's name and port. */
const SITE = /^([a-z][\w.-]*):\d+ [^ ]+ [^ ]+ [^ ]+ $/i;
const LISTED = /^(?:([A-Z]+)[ \t]+)?(?:"([^ \t"]+)"|'([^ \t']+)'|([^ \t]+))(?: HTTP\/[\d.]+)?(?:[ \t]+#.*)?$/;
const ABSOLUTE = /^https?:\/\/(?:[^/?#]*@)?([^/?#]+)(.*)$/is;
const NO_SCHEME = /^((?:[a-z\d-]+\.)+[a-z\d-]+(?::\d+)?|localhost(?::\d+)?)(\/.*)$/is;
/** What copying from a page, or joining files, leaves at the ends of a line: no-break and zero-width spaces, a BOM. */
const PADDING = ["\xc2\xa0", "\xe2\x80\x8b", "\xef\xbb\xbf"];
const ESCAPES: Readonly<Record<string, string>> = { n: "\n", r: "\r", t: "\t", b: "\b", v: "\v", f: "\f" };

export interface Line extends Recorded {
  /** The client's address, for queries. */
  readonly client: string | undefined;
}

/** The request on a line; `blank` for a line that is not meant to hold one. */
export function fromLine(text: string, cuts: CutFinder): Line | "blank" | "unreadable" {
  const line = trimPadding(text);
  if (line === "" || line.startsWith("#")) return "blank";
  const access = line.includes("] ") || line.includes("]\t") ? ACCESS_LINE.exec(line) : null;
  return access ? fromAccessLog(access, cuts) : (fromList(line) ?? "unreadable");
}

function trimPadding(text: string): string {
  for (;;) {
    const line = trimBlanks(text);
    const mark = PADDING.find((each) => line.startsWith(each) || line.endsWith(each));
    if (mark === undefined) return line;
    text = line.startsWith(mark) ? line.slice(mark.length) : line.slice(0, -mark.length);
  }
}

function fromAccessLog(fields: RegExpExecArray, cuts: CutFinder): Line {
  const [, prefix = "", clock = "", request = "", status, referer = "-", agent = "-"] = fields;
  const [, method = "", written = ""] = REQUEST_LINE.exec(request) ?? [];
  const target = unescaped(written);
  const absolute = ABSOLUTE.exec(target);
  const site = SITE.exec(prefix)?.[1];
  const host = absolute?.[1] ?? site;
  const url = absolute ? rooted(absolute[2]!) : target;
  const headers: Headers = host === undefined ? [] : ["Host", host];
  if (referer !== "-" && referer !== "") headers.push("Referer", unescaped(referer));
  if (agent !== "-" && agent !== "") headers.push("User-Agent", unescaped(agent));
  // Absolute URLs are varnishncsa's, which knows no more of a URL than the daemon logged.
  const flaw =
    method === "" || method === "-" ? "malformed" : absolute && cuts.seemsCut(url.length) ? "truncated" : undefined;
  const client = prefix.split(" ")[site === undefined ? 0 : 1];
  return line({ method, url, headers, time: secondsAt(clock), status: Number(status) || 0, flaw, client });
}

function fromList(text: string): Line | undefined {
  const [, method = "GET", ...forms] = LISTED.exec(text) ?? [];
  // A fragment is the browser's own affair: no client sends it.
  const target = forms.find((form) => form !== undefined)?.split("#")[0] ?? "";
  const [, host, path = target] = ABSOLUTE.exec(target) ?? NO_SCHEME.exec(target) ?? [];
  if (/[\x00-\x1f\x7f]/.test(text.replaceAll("\t", "")) || (host === undefined && !path.startsWith("/")))
    return undefined;
  const headers = host === undefined ? [] : ["Host", /[\x80-\xff]/.test(host) ? punycode(host) : host];
  return line({ method, url: rooted(path), headers, time: NaN, status: 0, flaw: undefined, client: undefined });
}

function line({
  method,
  url,
  headers,
  time,
  status,
  flaw,
  client,
}: Omit<Line, "vxid" | "cutHeaders" | "object">): Line {
  const object: Recorded["object"] = () =>
    seemsCacheable(method, status)
      ? { url, host: valueOf(headers, "host"), variant: [], vxid: 0, expires: 0 }
      : undefined;
  return { method, url, headers, time, status, flaw, client, vxid: 0, cutHeaders: [], object };
}

const rooted = (path: string): string => (path.startsWith("/") ? path : `/${path}`);

const punycode = (host: string): string => host.replace(/^[^:]+/, (name) => domainToASCII(asText(name)) || name);

/** varnishncsa, Apache and nginx all write `\xHH`; the first two also `\"`, `\\` and C's letters. */
function unescaped(text: string): string {
  if (!text.includes("\\")) return text;
  return text.replace(/\\(?:x([\da-fA-F]{2})|(["\\nrtbvf]))/g, (_, hex: string | undefined, letter: string) =>
    hex === undefined ? (ESCAPES[letter] ?? letter) : String.fromCharCode(parseInt(hex, 16)),
  );
}

let lastClock = "";
let lastSeconds = NaN;

/** Unix seconds for `21/Dec/2026:10:11:06 +0000` or ISO 8601. Neighbouring lines mostly have the same. */
function secondsAt(clock: string): number {
  if (clock !== lastClock) lastSeconds = Date.parse(clock.replace(CLOCK, "$1 $2 $3 $4 $5")) / 1000;
  lastClock = clock;
  return lastSeconds;
}
