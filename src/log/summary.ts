// What one transaction says, for everything that wants fields rather than records. Strings are logged bytes, one
// character each; `asText` makes them fit for people and JSON.
import { Cursor } from "../../shm/cursor.js";
import { Tag, tagTable } from "../../shm/tags.js";
import { Fields, wordAt } from "./fields.js";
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
const IS_EVENT = tagTable(EVENT_TAGS);

/** The records that a summary is made from: at first, and once a client's request has gone to VCL. */
export interface Detail {
  readonly atFirst: Uint8Array;
  readonly afterRequest: Uint8Array;
}

function detailWithout(unwanted: readonly Tag[]): Detail {
  const table = (tags: readonly Tag[]): Uint8Array => tagTable(tags.filter((tag) => !unwanted.includes(tag)));
  return {
    atFirst: table([...REQUEST_TAGS, ...RESPONSE_TAGS, ...EVENT_TAGS]),
    afterRequest: table([...RESPONSE_TAGS, ...EVENT_TAGS]),
  };
}

const FULL = detailWithout([]);
/** Of all headers only those of the client's request, which saves about half of the strings. */
export const BRIEF = detailWithout([Tag.RespHeader, Tag.RespUnset, Tag.BereqHeader, Tag.BereqUnset, Tag.BerespHeader]);

const OUTCOME_TAGS = tagTable([
  ...[Tag.VCL_use, Tag.VCL_call, Tag.VCL_return, Tag.Timestamp],
  ...[Tag.RespStatus, Tag.BackendOpen, Tag.FetchError],
]);
/** Only the handling, the timeline, the status sent to a client and the backend's name. */
export const OUTCOME: Detail = { atFirst: OUTCOME_TAGS, afterRequest: OUTCOME_TAGS };

const cursor = new Cursor();
const fields = new Fields();

/** A client or backend request, in fields that outlive the transaction. Records that `filter` rejects leave no trace. */
export function summarize(transaction: Transaction, filter?: RecordFilter, detail = FULL): Summary {
  const summary = new Summary(transaction);
  let wanted = detail.atFirst;
  for (cursor.open(transaction); cursor.next(wanted);) {
    const { tag } = cursor;
    if (filter === undefined || (filter.tags[tag] !== 0 && filter.accepts(cursor))) {
      if (IS_EVENT[tag]) noteEvent(summary, tag);
      else noteMessage(summary, tag, payload());
    }
    const call = tag === Tag.VCL_call ? payload() : "";
    if (call === "RECV") wanted = detail.afterRequest;
    else if (call === "BACKEND_RESPONSE" || call === "BACKEND_ERROR") wanted = IS_EVENT;
  }
  return summary;
}

const payload = (): string => wordAt(cursor.bytes, cursor.start, cursor.end);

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

function noteEvent(summary: Summary, tag: Tag): void {
  fields.open(cursor);
  switch (tag) {
    case Tag.VCL_call:
      summary.handling = summary.handling === "fail" ? "fail" : (CALL_HANDLING.get(payload()) ?? summary.handling);
      break;
    case Tag.VCL_return: {
      const text = payload();
      if (text === "fail" || text === "abandon" || text === "pipe") summary.handling = text;
      break;
    }
    case Tag.Timestamp:
      summary.timeline.push({ name: fields.word(1), time: fields.number(), sinceStart: fields.number() });
      break;
    case Tag.VCL_use:
      summary.vcl = fields.word();
      break;
    case Tag.VCL_Log:
      summary.logs.push(payload());
      break;
    case Tag.Storage:
      summary.storage = payload();
      break;
    default:
      if (ERROR_TAGS.includes(tag)) summary.errors.push(payload());
      else noteFields(summary, tag);
  }
}

/** The next field's number, after skipping some; 0 where there is none. */
const number = (skipped = 0): number => fields.skip(skipped).number() || 0;

function noteFields(summary: Summary, tag: Tag): void {
  const { request, response } = summary;
  if (tag === Tag.Link) {
    summary.links.push({ type: fields.word(), vxid: number(), reason: fields.word() });
  } else if (tag === Tag.ReqStart) {
    // The Host of an absolute URL is logged before this record, and again with the other headers.
    request.headers.length = 0;
    summary.peer = { address: fields.word(), port: number(), name: fields.word(), reused: false };
  } else if (tag === Tag.BackendOpen) {
    const name = fields.skip(1).word();
    summary.peer = { address: fields.word(), port: number(), name, reused: fields.skip(2).word() === "reuse" };
  } else if (tag === Tag.PipeAcct) {
    request.headerBytes = number();
    request.bodyBytes = number(1);
    response.bodyBytes = number();
  } else if (tag === Tag.ReqAcct || tag === Tag.BereqAcct) {
    request.headerBytes = number();
    request.bodyBytes = number();
    response.headerBytes = number(1);
    response.bodyBytes = number();
  } else {
    const kind = tag === Tag.Hit ? "hit" : tag === Tag.HitMiss ? "hitmiss" : "hitpass";
    summary.lookup = { kind, vxid: number(), ttl: number(), streaming: tag === Tag.Hit && fields.skip(2).hasMore };
  }
}
