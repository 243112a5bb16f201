// From a request group of a Varnish log to what the client sent, and to the object that answered it.
import { Cursor } from "../../../shm/cursor.js";
import { Tag, tagTable } from "../../../shm/tags.js";
import { clientRequest, type ClientRequest } from "../../log/client-request.js";
import { headerValue, type Summary } from "../../log/summary.js";
import type { Group, Transaction } from "../../log/transaction.js";
import type { CutFinder } from "./cut-records.js";
import { namesIn, seemsCacheable, splitHeader, valueOf } from "./recorded.js";
import type { CachedObject, Headers, Recorded } from "./recorded.js";

const DEFAULT_TTL = 120;
const CHANGES = tagTable([Tag.ReqURL, Tag.ReqHeader, Tag.ReqUnset, Tag.VCL_return]);
const LIFETIMES = tagTable([Tag.TTL]);
const cursor = new Cursor();

export function fromLog(group: Group, cuts: CutFinder, onNoMethod: () => void): Recorded {
  const exchange = clientRequest(group);
  const { first, last, transactions } = exchange;
  const { url, protocol } = first.request;
  const lines = clientHeaders(first);
  const cutLength = cuts.cutLength(transactions.first, first, lines);
  const headers: Headers = [];
  const cutHeaders: string[] = [];
  for (const line of lines) {
    const [name, value] = splitHeader(line);
    if (line.length === cutLength) cutHeaders.push(name.toLowerCase());
    // Varnish logs HTTP/2's `:scheme` as a header.
    else if (name !== "scheme" || protocol !== "HTTP/2.0") headers.push(name, value);
  }
  const endsEarly = first.forced && first.handling === undefined;
  const lacksVariant = cutHeaders.length > 0 && variesOn(last).some((name) => cutHeaders.includes(name));
  // A log may have been saved with little more than the URLs.
  const method = first.request.method || "GET";
  if (first.request.method === "" && url !== "") onNoMethod();
  return {
    method,
    url,
    headers,
    time: first.start,
    status: last.response.status,
    vxid: first.vxid,
    flaw: url.length === cutLength || endsEarly || lacksVariant ? "truncated" : url === "" ? "malformed" : undefined,
    cutHeaders,
    object: () => cachedObject(exchange, method),
  };
}

/** Before VCL starts, the daemon appends an `X-Forwarded-For` that ends with the client's address, and lately a `Via`. */
function clientHeaders({ request: { headers }, peer }: Summary): string[] {
  const at = headers.findLastIndex((line) => line.startsWith("X-Forwarded-For:"));
  const appended = at >= 0 && (at >= headers.length - 2 || headers[at]!.endsWith(peer?.address ?? ""));
  return appended ? headers.slice(0, at) : headers;
}

/** A daemon keeps one copy for every `Accept-Encoding`, and unpacks it for clients that need that. */
function variesOn({ response }: Summary): string[] {
  const lists = response.headers.filter((line) => /^vary:/i.test(line));
  return lists.flatMap((line) => namesIn(splitHeader(line)[1])).filter((name) => name !== "accept-encoding");
}

function cachedObject(exchange: ClientRequest, method: string): CachedObject | undefined {
  const source = originOf(exchange, method);
  if (source === undefined) return undefined;
  const { url, headers } = asLookedUp(exchange.transactions.last);
  const variant = variesOn(exchange.last).flatMap((name) => [name, valueOf(headers, name) ?? ""]);
  return { url, host: valueOf(headers, "host"), variant, vxid: source.vxid, expires: source.expires || 0 };
}

/** The fetch that made the object, and when that expires; undefined if nothing was kept. */
function originOf(exchange: ClientRequest, method: string): Pick<CachedObject, "vxid" | "expires"> | undefined {
  const { last, fetch, transactions } = exchange;
  const { handling, lookup, response } = last;
  if (lookup?.kind === "hit") return { vxid: lookup.vxid, expires: last.start + lookup.ttl };
  if (handling !== "miss" && handling !== "hit" && handling !== undefined) return undefined;
  const fields = transactions.fetch && lastLifetime(transactions.fetch);
  if (fetch !== undefined && fields !== undefined) {
    const [, ttl, , , reference] = fields;
    const kept = fields.at(-1) === "cacheable" && Number(ttl) > 0 && fetch.handling !== "error";
    return kept ? { vxid: fetch.vxid, expires: Number(reference) + Number(ttl) } : undefined;
  }
  // The log lacks the backend's side, so the answer must speak for it.
  const control = headerValue(response, "cache-control") ?? "";
  const ttl = Number((/s-maxage=(\d+)/i.exec(control) ?? /max-age=(\d+)/i.exec(control))?.[1] ?? DEFAULT_TTL);
  const refused = ttl === 0 || /no-store|no-cache|private/i.test(control);
  if (lookup !== undefined || refused || headerValue(response, "set-cookie") !== undefined) return undefined;
  if (!seemsCacheable(method, response.status)) return undefined;
  return { vxid: last.links.find(({ type }) => type === "bereq")?.vxid ?? 0, expires: last.start + ttl };
}

/** The fields of the last `TTL` record: source, TTL, grace, keep, reference time, ..., `cacheable` or `uncacheable`. */
function lastLifetime(fetch: Transaction): string[] | undefined {
  let text: string | undefined;
  for (cursor.open(fetch); cursor.next(LIFETIMES);) text = cursor.text();
  return text?.split(" ");
}

/** The request as VCL had left it when the cache was searched. */
function asLookedUp(request: Transaction): { url: string; headers: Headers } {
  let url = "";
  const lines: string[] = [];
  for (cursor.open(request); cursor.next(CHANGES);) {
    const text = cursor.text();
    if (cursor.tag === Tag.ReqURL) url = text;
    else if (cursor.tag === Tag.ReqHeader) lines.push(text);
    else if (cursor.tag === Tag.ReqUnset && lines.includes(text)) lines.splice(lines.indexOf(text), 1);
    else if (text === "lookup") break;
  }
  const headers: Headers = [];
  for (const line of lines) headers.push(...splitHeader(line));
  return { url, headers };
}
