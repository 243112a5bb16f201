// What one transaction says, for everything that wants fields rather than records. Strings are logged bytes, one
// character each; `asText` makes them fit for people and JSON.
import { Cursor } from "../../shm/cursor.js";
import { Tag, tagTable } from "../../shm/tags.js";
import type { RecordFilter } from "./record-filter.js";
import type { Reason, Transaction, TransactionType } from "./transaction.js";

export type Handling = "hit" | "miss" | "pass" | "pipe" | "synth" | "fail" | "abandon" | "fetch" | "error";

export interface Message {
  protocol: string;
  /** `Name: value`, in order. */
  headers: string[];
  headerBytes: number;
  bodyBytes: number;
}

export interface Timestamp {
  readonly name: string;
  /** Unix seconds. */
  readonly time: number;
  readonly sinceStart: number;
}

export interface Lookup {
  readonly kind: "hit" | "hitmiss" | "hitpass";
  /** The backend request that made the object. */
  readonly vxid: number;
  /** Seconds of TTL left; below zero in grace. */
  readonly ttl: number;
  /** The object was still being fetched. */
  readonly streaming: boolean;
}

/** Messages are as the peer saw them: a client's request before VCL, a backend's response before VCL, the rest as sent. */
export class Summary {
  readonly vxid: number;
  readonly parentVxid: number;
  readonly type: TransactionType;
  readonly reason: Reason;
  /** The log of it was cut short. */
  readonly forced: boolean;
  vcl: string | undefined = undefined;
  handling: Handling | undefined = undefined;
  lookup: Lookup | undefined = undefined;
  readonly request: Message & { method: string; url: string } = {
    method: "",
    url: "",
    protocol: "",
    headers: [],
    headerBytes: 0,
    bodyBytes: 0,
  };
  /** The status is 0 where there was no response. */
  readonly response: Message & { status: number; reason: string } = {
    status: 0,
    reason: "",
    protocol: "",
    headers: [],
    headerBytes: 0,
    bodyBytes: 0,
  };
  /** The client and the name of the socket that it came to, or the backend and its name. */
  peer: { address: string; port: number; name: string; reused: boolean } | undefined = undefined;
  storage: string | undefined = undefined;
  readonly timeline: Timestamp[] = [];
  readonly errors: string[] = [];
  readonly logs: string[] = [];
  readonly links: { type: string; vxid: number; reason: string }[] = [];

  constructor({ vxid, parentVxid, type, reason, forced }: Transaction) {
    this.vxid = vxid;
    this.parentVxid = parentVxid;
    this.type = type;
    this.reason = reason;
    this.forced = forced;
  }

  /** Unix seconds; NaN without a timestamp. After a restart or retry this is still the start of the first try. */
  get start(): number {
    const [first] = this.timeline;
    return first ? first.time - first.sinceStart : NaN;
  }

  /** Seconds from `start` to the last timestamp. */
  get duration(): number {
    return this.timeline.at(-1)?.sinceStart ?? NaN;
  }

  /** The backend that a backend request was meant for. One that could not be reached is named only by the error. */
  get backend(): string | undefined {
    const name = this.peer?.name ?? this.errors.map((error) => /^backend (\S+): /.exec(error)?.[1]).find(Boolean);
    // Varnish 6.0 puts the name of the VCL first.
    return name?.startsWith(`${this.vcl}.`) ? name.slice(name.indexOf(".") + 1) : name;
  }
}

/** The value of the first header with this name, which must be in lower case. */
export function headerValue({ headers }: Pick<Message, "headers">, name: string): string | undefined {
  const line = headers.find((each) => each[name.length] === ":" && each.slice(0, name.length).toLowerCase() === name);
  return line?.slice(name.length + 1).trim();
}

const CALL_HANDLING: ReadonlyMap<string, Handling> = new Map([
  ["HIT", "hit"],
  ["MISS", "miss"],
  ["PASS", "pass"],
  ["PIPE", "pipe"],
  ["SYNTH", "synth"],
  ["BACKEND_RESPONSE", "fetch"],
  ["BACKEND_ERROR", "error"],
]);

const REQUEST_TAGS = [
  Tag.ReqMethod,
  Tag.ReqURL,
  Tag.ReqProtocol,
  Tag.ReqHeader,
  Tag.BereqMethod,
  Tag.BereqURL,
  Tag.BereqProtocol,
  Tag.BereqHeader,
  Tag.BereqUnset,
];
const RESPONSE_TAGS = [
  Tag.RespProtocol,
  Tag.RespStatus,
  Tag.RespReason,
  Tag.RespHeader,
  Tag.RespUnset,
  Tag.BerespProtocol,
  Tag.BerespStatus,
  Tag.BerespReason,
  Tag.BerespHeader,
];
const ERROR_TAGS = [
  Tag.Error,
  Tag.FetchError,
  Tag.VCL_Error,
  Tag.BogoHeader,
  Tag.HttpGarbage,
  Tag.LostHeader,
  Tag.ESI_xmlerror,
];
const EVENT_TAGS = [
  ...ERROR_TAGS,
  ...[
    Tag.VCL_use,
    Tag.VCL_call,
    Tag.VCL_return,
    Tag.VCL_Log,
    Tag.Hit,
    Tag.HitMiss,
    Tag.HitPass,
    Tag.Timestamp,
    Tag.Link,
  ],
  ...[Tag.ReqStart, Tag.BackendOpen, Tag.Storage, Tag.ReqAcct, Tag.BereqAcct, Tag.PipeAcct],
];
const EVERYTHING = tagTable([...REQUEST_TAGS, ...RESPONSE_TAGS, ...EVENT_TAGS]);
const AFTER_REQUEST = tagTable([...RESPONSE_TAGS, ...EVENT_TAGS]);
const AFTER_RESPONSE = tagTable(EVENT_TAGS);
const IS_EVENT = AFTER_RESPONSE;

const cursor = new Cursor();

/** A client or backend request, in fields that outlive the transaction. Records that `filter` rejects leave no trace. */
export function summarize(transaction: Transaction, filter?: RecordFilter): Summary {
  const summary = new Summary(transaction);
  let wanted = EVERYTHING;
  for (cursor.open(transaction); cursor.next(wanted);) {
    const { tag } = cursor;
    const text = cursor.text();
    if (filter === undefined || (filter.tags[tag] !== 0 && filter.accepts(cursor))) {
      (IS_EVENT[tag] ? noteEvent : noteMessage)(summary, tag, text);
    }
    if (tag === Tag.VCL_call && text === "RECV") wanted = AFTER_REQUEST;
    else if (tag === Tag.VCL_call && (text === "BACKEND_RESPONSE" || text === "BACKEND_ERROR")) wanted = AFTER_RESPONSE;
  }
  return summary;
}

function noteMessage({ request, response }: Summary, tag: Tag, text: string): void {
  switch (tag) {
    case Tag.ReqHeader:
    case Tag.BereqHeader:
      return void request.headers.push(text);
    case Tag.RespHeader:
    case Tag.BerespHeader:
      return void response.headers.push(text);
    case Tag.BereqUnset:
    case Tag.RespUnset: {
      const { headers } = tag === Tag.RespUnset ? response : request;
      const index = headers.indexOf(text);
      return void (index >= 0 && headers.splice(index, 1));
    }
    // The first is the client's, also where a filter has removed the record that says where VCL began.
    case Tag.ReqMethod:
      return void (request.method ||= text);
    case Tag.ReqURL:
      return void (request.url ||= text);
    case Tag.BereqMethod:
      return void (request.method = text);
    case Tag.BereqURL:
      return void (request.url = text);
    case Tag.ReqProtocol:
    case Tag.BereqProtocol:
      return void (request.protocol = text);
    case Tag.RespProtocol:
    case Tag.BerespProtocol:
      // A response starts over when a synthetic one replaces it.
      response.headers = [];
      return void (response.protocol = text);
    case Tag.RespStatus:
    case Tag.BerespStatus:
      return void (response.status = Number(text) || 0);
    case Tag.RespReason:
    case Tag.BerespReason:
      return void (response.reason = text);
  }
}

function noteEvent(summary: Summary, tag: Tag, text: string): void {
  switch (tag) {
    case Tag.VCL_call:
      summary.handling = summary.handling === "fail" ? "fail" : (CALL_HANDLING.get(text) ?? summary.handling);
      break;
    case Tag.VCL_return:
      if (text === "fail" || text === "abandon" || text === "pipe") summary.handling = text;
      break;
    case Tag.Timestamp: {
      const [label = "", time, sinceStart] = text.split(" ");
      summary.timeline.push({ name: label.slice(0, -1), time: Number(time), sinceStart: Number(sinceStart) });
      break;
    }
    case Tag.VCL_use:
      summary.vcl = text.split(" ")[0];
      break;
    case Tag.VCL_Log:
      summary.logs.push(text);
      break;
    case Tag.Storage:
      summary.storage = text;
      break;
    default:
      if (ERROR_TAGS.includes(tag)) summary.errors.push(text);
      else noteFields(summary, tag, text.split(" "));
  }
}

function noteFields(summary: Summary, tag: Tag, fields: readonly string[]): void {
  const { request, response } = summary;
  const [first = "", second = "", third = "", fourth = ""] = fields;
  const number = (index: number): number => Number(fields[index]) || 0;
  if (tag === Tag.Link) {
    summary.links.push({ type: first, vxid: number(1), reason: third });
  } else if (tag === Tag.ReqStart) {
    // The Host of an absolute URL is logged before this record, and again with the other headers.
    request.headers.length = 0;
    summary.peer = { address: first, port: number(1), name: third, reused: false };
  } else if (tag === Tag.BackendOpen) {
    summary.peer = { address: third, port: Number(fourth) || 0, name: second, reused: fields[6] === "reuse" };
  } else if (tag === Tag.PipeAcct) {
    [request.headerBytes, request.bodyBytes, response.bodyBytes] = [number(0), number(2), number(3)];
  } else if (tag === Tag.ReqAcct || tag === Tag.BereqAcct) {
    [request.headerBytes, request.bodyBytes, response.headerBytes, response.bodyBytes] = [
      number(0),
      number(1),
      number(3),
      number(4),
    ];
  } else {
    const kind = tag === Tag.Hit ? "hit" : tag === Tag.HitMiss ? "hitmiss" : "hitpass";
    summary.lookup = { kind, vxid: number(0), ttl: number(1), streaming: tag === Tag.Hit && fields.length > 4 };
  }
}
