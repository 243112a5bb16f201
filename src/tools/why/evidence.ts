// The shared summary has messages as the peers saw them. What the cache decided on is the messages as VCL left them.
import { Cursor } from "../../../shm/cursor.js";
import { Tag, tagTable } from "../../../shm/tags.js";
import { headerValue, summarize, type Summary } from "../../log/summary.js";
import type { Transaction } from "../../log/transaction.js";
import { compact } from "./bounded.js";

/** One try of a client request, as it stood when the cache was consulted or passed by. */
export interface Attempt {
  /** The URL before VCL. */
  asked: string;
  method: string;
  url: string;
  host: string;
  path: string;
  /** Host and URL, which is what the default `vcl_hash` takes. */
  key: string;
  headers: string[];
  /** The `Hash` records, which are masked by default. */
  hash: string;
  /** Where it went from `vcl_recv` or the lookup. Undefined if VCL or the parser answered it first. */
  route: "HIT" | "MISS" | "PASS" | "PIPE" | "PURGE" | undefined;
  /** `vcl_hit` or `vcl_miss` sent it on to `vcl_pass`. */
  diverted: boolean;
  piped: boolean;
  /** The lookup found an object, and a ban killed it. */
  banned: boolean;
  time: number;
}

/** Seconds, counted from when the response arrived. */
export interface Lifetime {
  readonly ttl: number;
  readonly grace: number;
}

export interface Fetched {
  readonly summary: Summary;
  /** The response headers after VCL. */
  readonly headers: string[];
  /** As the headers gave it, then after each change by VCL, up to where it was marked uncacheable. */
  readonly lifetimes: Lifetime[];
  /** How VCL marked it, if it did. */
  uncacheable: "hit-for-miss" | "hit-for-pass" | undefined;
  /** The backend answered 304 to a request about an expired object. */
  revalidated: boolean;
  /** Objects that made room for it, where `ExpKill` is logged. */
  readonly evicted: number[];
}

const ROUTES = ["HIT", "MISS", "PASS", "PIPE", "PURGE"] as const;
const BEFORE_ROUTE = tagTable([
  ...[Tag.Timestamp, Tag.ReqMethod, Tag.ReqURL, Tag.ReqHeader, Tag.ReqUnset],
  ...[Tag.VCL_call, Tag.VCL_return, Tag.Hash, Tag.ExpBan],
]);
const CALLS = tagTable([Tag.VCL_call]);
const RESPONSE = tagTable([Tag.BerespStatus, Tag.BerespHeader, Tag.BerespUnset, Tag.TTL, Tag.ExpKill]);
const cursor = new Cursor();

function remove(headers: string[], line: string): void {
  const index = headers.indexOf(line);
  if (index >= 0) headers.splice(index, 1);
}

/** The values of every header with this name, which must be in lower case. */
export function headerValues(headers: readonly string[], name: string): string[] {
  const alike = headers.filter((line) => line[name.length] === ":");
  return alike.flatMap((line) => headerValue({ headers: [line] }, name) ?? []);
}

/** The members of a header that is a list, in lower case. */
export function listIn(headers: readonly string[], name: string): string[] {
  const members = headerValues(headers, name).flatMap((value) => value.toLowerCase().split(","));
  return members.map((member) => member.trim()).filter((member) => member !== "");
}

export function attemptOf(transaction: Transaction): Attempt {
  const attempt: Attempt = {
    asked: "",
    method: "",
    url: "",
    host: "",
    path: "",
    key: "",
    headers: [],
    hash: "",
    route: undefined,
    diverted: false,
    piped: false,
    banned: false,
    time: NaN,
  };
  for (cursor.open(transaction); attempt.route === undefined && cursor.next(BEFORE_ROUTE);) {
    noteRequest(attempt, cursor.tag, cursor.text());
  }
  attempt.diverted = cursor.next(CALLS) && cursor.text() === "PASS";
  if (attempt.piped) attempt.route ??= "PIPE";
  attempt.host = headerValue(attempt, "host") ?? "";
  attempt.path = attempt.url.split("?", 1)[0]!;
  attempt.key = compact(`${attempt.host} ${attempt.url}`);
  return attempt;
}

function noteRequest(attempt: Attempt, tag: Tag, text: string): void {
  if (tag === Tag.ReqHeader) attempt.headers.push(text);
  else if (tag === Tag.ReqUnset) remove(attempt.headers, text);
  else if (tag === Tag.VCL_call) attempt.route = ROUTES.find((route) => route === text);
  // Varnish 6.0 logs the call of vcl_pipe on the backend side.
  else if (tag === Tag.VCL_return) attempt.piped ||= text === "pipe";
  else if (tag === Tag.Timestamp) attempt.time = parseFloat(text.slice(text.indexOf(" ")));
  else if (tag === Tag.ReqMethod) attempt.method = text;
  else if (tag === Tag.ReqURL) attempt.url = text;
  else if (tag === Tag.Hash) attempt.hash += `${text}\n`;
  else attempt.banned = true;
  attempt.asked ||= attempt.url;
}

export function fetchedBy(transaction: Transaction): Fetched {
  const summary = summarize(transaction);
  const fetched: Fetched = {
    summary,
    headers: [],
    lifetimes: [],
    uncacheable: undefined,
    revalidated: false,
    evicted: [],
  };
  for (cursor.open(transaction); cursor.next(RESPONSE);) {
    const text = cursor.text();
    if (cursor.tag === Tag.BerespHeader) fetched.headers.push(text);
    else if (cursor.tag === Tag.BerespUnset) remove(fetched.headers, text);
    else if (cursor.tag === Tag.BerespStatus) fetched.revalidated ||= text === "304";
    else if (cursor.tag === Tag.TTL) noteLifetime(fetched, text.split(" "));
    else if (/^LRU x(id)?=/.test(text)) fetched.evicted.push(parseInt(text.split("=")[1]!, 10));
  }
  return fetched;
}

/** The fields are `RFC|VCL|HFP ttl grace keep origin ... [un]cacheable`. The TTL includes the response's Age. */
function noteLifetime(fetched: Fetched, fields: readonly string[]): void {
  if (fields[0] === "HFP") fetched.uncacheable = "hit-for-pass";
  else if (fields.at(-1) === "uncacheable") fetched.uncacheable ??= "hit-for-miss";
  if (fetched.uncacheable !== undefined) return;
  const age = Number(headerValue(fetched.summary.response, "age")) || 0;
  fetched.lifetimes.push({ ttl: Number(fields[1]) - age, grace: Number(fields[2]) });
}
