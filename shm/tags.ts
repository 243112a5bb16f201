/** Log record tags. The numbers are those of layout v1; records of layout v2 are translated to them when read. */
export enum Tag {
  Debug = 1,
  Error,
  CLI,
  SessOpen,
  SessClose,
  BackendOpen,
  BackendReuse,
  BackendClose,
  HttpGarbage,
  Proxy,
  ProxyGarbage,
  Backend,
  Length,
  FetchError,
  ReqMethod,
  ReqURL,
  ReqProtocol,
  ReqStatus,
  ReqReason,
  ReqHeader,
  ReqUnset,
  ReqLost,
  RespMethod,
  RespURL,
  RespProtocol,
  RespStatus,
  RespReason,
  RespHeader,
  RespUnset,
  RespLost,
  BereqMethod,
  BereqURL,
  BereqProtocol,
  BereqStatus,
  BereqReason,
  BereqHeader,
  BereqUnset,
  BereqLost,
  BerespMethod,
  BerespURL,
  BerespProtocol,
  BerespStatus,
  BerespReason,
  BerespHeader,
  BerespUnset,
  BerespLost,
  ObjMethod,
  ObjURL,
  ObjProtocol,
  ObjStatus,
  ObjReason,
  ObjHeader,
  ObjUnset,
  ObjLost,
  BogoHeader,
  LostHeader,
  TTL,
  Fetch_Body,
  VCL_acl,
  VCL_call,
  VCL_trace,
  VCL_return,
  ReqStart,
  Hit,
  HitPass,
  ExpBan,
  ExpKill,
  WorkThread,
  ESI_xmlerror,
  Hash,
  Backend_health,
  VCL_Log,
  VCL_Error,
  Gzip,
  Link,
  Begin,
  End,
  VSL,
  Storage,
  Timestamp,
  ReqAcct,
  PipeAcct,
  BereqAcct,
  VfpAcct,
  Witness,
  BackendStart,
  H2RxHdr,
  H2RxBody,
  H2TxHdr,
  H2TxBody,
  HitMiss,
  Filters,
  SessError,
  VCL_use,
  Notice,
  VdpAcct,
}

/** A tag is one byte, so a table of this size has a place for any of them. */
export const TAG_LIMIT = 256;

/** Tags in numeric order. */
export const TAGS: readonly Tag[] = Object.values(Tag).filter((tag) => typeof tag === "number");

/** The name of a tag, or undefined for a number that no release has used. */
export function tagName(tag: number): string | undefined {
  return Tag[tag];
}

/** How a payload is to be read. Tools that interpret payloads skip all but `Text`. */
export enum Payload {
  Text,
  /** Bytes from a peer that failed validation; shown quoted and escaped. */
  Unsafe,
  /** No terminating NUL; shown in hexadecimal. */
  Binary,
  /** Reserved by Varnish, or unknown to us. */
  Unused,
}

function payloadOf(tag: number): Payload {
  const name = tagName(tag);
  if (name === undefined) return Payload.Unused;
  if (tag === Tag.Debug || tag === Tag.HttpGarbage || tag === Tag.Hash) return Payload.Unsafe;
  if (name.startsWith("H2")) return Payload.Binary;
  return /^(Be)?req(Status|Reason)$|^(Resp|Beresp|Obj)(Method|URL)$|Lost$/i.test(name) ? Payload.Unused : Payload.Text;
}

/** The `Payload` of each tag. */
export const PAYLOADS: Readonly<Uint8Array> = Uint8Array.from({ length: TAG_LIMIT }, (_, tag) => payloadOf(tag));

/** A table with 1 for each of these tags, as `Cursor.next` takes it. */
export function tagTable(tags: Iterable<number>): Uint8Array {
  const table = new Uint8Array(TAG_LIMIT);
  for (const tag of tags) table[tag] = 1;
  return table;
}

export const EVERY_TAG = new Uint8Array(TAG_LIMIT).fill(1);
