import { type LogBuffer, prebuild, type Prebuilt } from "../../../shm/log-buffer.js";
import { Tag } from "../../../shm/tags.js";
import { PolicyFailure } from "../request/failure.js";
import { hashOfName, type HeaderName, isNamed, type NameSet } from "./names.js";
import { reasonPhrase } from "./status.js";

/** Each kind of message has the same run of tags, and is known by the first of them. */
export type HeadKind = Tag.ReqMethod | Tag.RespMethod | Tag.BereqMethod | Tag.BerespMethod | Tag.ObjMethod;

enum Field {
  Method,
  Url,
  Protocol,
  Status,
  Reason,
  Header,
  Unset,
}

/** What would end a line on the wire, or turn into something else there. */
const UNSENDABLE = /[^\t\x20-\x7e\x80-\xff]/;

const bitOf = (hash: number): number => 1 << (hash % 31);

function checked(what: string, text: string): string {
  if (UNSENDABLE.test(text)) throw new PolicyFailure(`Bad ${what} ${text.slice(0, 80)}`);
  return text;
}

/** The start line and headers of an HTTP message, as latin1 text. */
export class Message {
  method = "";
  url = "";
  protocol = "";
  status = 0;
  reason = "";
  /** Whole lines, as they arrived: they are logged and sent on far more often than they are read. */
  lines: string[] = [];
  /** The hash of each line's name. */
  hashes: number[] = [];
  /** The lines that the sender's `Connection` header named. */
  hopByHop: readonly string[] | undefined = undefined;

  /** A bit for each name that it may have. Most lookups are for a header that is absent, and end here. */
  protected present = 0;
  /** The bytes that it was just parsed from and where each line starts there, since bytes are the quicker to log. */
  source: Buffer | undefined = undefined;
  sourceOffsets: number[] | undefined = undefined;
  /** Its records as a response, if it is a cached head that is delivered often. */
  records: Prebuilt | undefined = undefined;

  indexOf(name: HeaderName, from = 0): number {
    return (this.present & bitOf(name.hash)) === 0 ? -1 : this.search(name, from);
  }

  private search(name: HeaderName, from: number): number {
    const { hashes } = this;
    for (let index = from; index < hashes.length; index++) {
      if (hashes[index] === name.hash && isNamed(this.lines[index]!, name)) return index;
    }
    return -1;
  }

  has(name: HeaderName): boolean {
    return this.indexOf(name) >= 0;
  }

  isRepeated(name: HeaderName): boolean {
    const first = this.indexOf(name);
    return first >= 0 && this.indexOf(name, first + 1) >= 0;
  }

  /** The value of the first header of this name. */
  get(name: HeaderName): string | undefined {
    const index = this.indexOf(name);
    return index < 0 ? undefined : this.valueAt(index, name);
  }

  /** Appends a line that is known to be well-formed, without logging it. */
  push(line: string, hash = hashOfName(line)): void {
    this.lines.push(line);
    this.hashes.push(hash);
    this.present |= bitOf(hash);
  }

  /** Joins repeated headers into the first of them (RFC 9110 section 5.3). */
  collect(name: HeaderName, separator = ", "): void {
    const first = this.indexOf(name);
    if (first < 0) return;
    for (let index = first + 1; (index = this.indexOf(name, index)) >= 0;) {
      this.lines[first] += checked("separator", separator) + this.valueAt(index, name);
      this.removeAt(index);
    }
  }

  markHopByHop(name: HeaderName): void {
    const named = this.lines.filter((line) => isNamed(line, name) && !this.hopByHop?.includes(line));
    if (named.length > 0) this.hopByHop = [...(this.hopByHop ?? []), ...named];
  }

  /** Becomes a copy of `source`, without logging. */
  assign(source: Message): this {
    this.assignStartLine(source);
    this.lines = source.lines.slice();
    this.hashes = source.hashes.slice();
    this.present = source.present;
    this.hopByHop = source.hopByHop;
    return this;
  }

  /** Becomes a copy of what may be forwarded of `source`, without logging. */
  assignForwarded(source: Message, dropped: NameSet): this {
    this.assignStartLine(source);
    this.lines = [];
    this.hashes = [];
    for (let index = 0; index < source.lines.length; index++) {
      const line = source.lines[index]!;
      const hash = source.hashes[index]!;
      if (!dropped.holds(line, hash) && !source.hopByHop?.includes(line)) this.push(line, hash);
    }
    return this;
  }

  /** Logs the whole message under the tags of `kind`. */
  logTo(log: LogBuffer, kind: HeadKind): void {
    const isRequest = kind === Tag.ReqMethod || kind === Tag.BereqMethod;
    if (isRequest) {
      log.text(kind + Field.Method, this.method);
      log.text(kind + Field.Url, this.url);
    }
    log.text(kind + Field.Protocol, this.protocol);
    if (!isRequest) {
      if (log.open(kind + Field.Status)) log.putInteger(this.status % 1000).close();
      log.text(kind + Field.Reason, this.reason);
    }
    const { lines, source, sourceOffsets } = this;
    this.source = undefined;
    for (let index = 0; index < lines.length; index++) {
      const start = source === undefined ? undefined : sourceOffsets![index];
      if (start === undefined) log.text(kind + Field.Header, lines[index]!);
      else log.bytes(kind + Field.Header, source!, start, start + lines[index]!.length);
    }
  }

  /** Encodes its records, once for all deliveries. */
  prepare(): void {
    this.records = prebuild([
      [Tag.RespProtocol, this.protocol],
      [Tag.RespStatus, `${this.status % 1000}`],
      [Tag.RespReason, this.reason],
      ...this.lines.map((line) => [Tag.RespHeader, line] as const),
    ]);
  }

  protected removeAt(index: number): void {
    const { lines, hashes } = this;
    for (let at = index + 1; at < lines.length; at++) {
      lines[at - 1] = lines[at]!;
      hashes[at - 1] = hashes[at]!;
    }
    lines.pop();
    hashes.pop();
    this.source = undefined;
  }

  private valueAt(index: number, name: HeaderName): string {
    const line = this.lines[index]!;
    let at = name.lower.length + 1;
    while (at < line.length && line.charCodeAt(at) <= 32) at++;
    return line.slice(at);
  }

  private assignStartLine(source: Message): void {
    this.method = source.method;
    this.url = source.url;
    this.protocol = source.protocol;
    this.status = source.status;
    this.reason = source.reason;
  }
}

/** A header that most responses get, with its record encoded once. */
export interface FixedHeader {
  readonly name: HeaderName;
  readonly line: string;
  readonly records: Prebuilt;
}

export function fixedHeader(name: HeaderName, value: string): FixedHeader {
  // Joined, not added: the sum of two strings is a pair of pointers, to be followed at each use.
  const line = [name.prefix, value].join("");
  return { name, line, records: prebuild([[Tag.RespHeader, line]]) };
}

/** A message that belongs to a transaction, and logs each change there. Text from a policy is checked on the way in. */
export class Head extends Message {
  constructor(
    private readonly owner: { readonly log: LogBuffer },
    private readonly kind: HeadKind,
  ) {
    super();
  }

  logAll(): void {
    this.logTo(this.owner.log, this.kind);
  }

  setMethod(method: string): void {
    this.record(Field.Method, (this.method = checked("method", method)));
  }

  setUrl(url: string): void {
    this.record(Field.Url, (this.url = checked("URL", url)));
  }

  setProtocol(protocol: string): void {
    this.record(Field.Protocol, (this.protocol = checked("protocol", protocol)));
  }

  setReason(reason: string): void {
    this.record(Field.Reason, (this.reason = checked("reason", reason)));
  }

  setStatus(status: number, reason = reasonPhrase(status)): void {
    this.status = status;
    this.record(Field.Status, String(status % 1000));
    this.setReason(reason);
  }

  /** Sets the whole start line of a response. */
  setResponse(status: number, reason?: string): void {
    this.setProtocol("HTTP/1.1");
    this.setStatus(status, reason);
  }

  /** Replaces every header of this name with one whose value may come from anywhere. */
  set(name: HeaderName, value: string): void {
    if (UNSENDABLE.test(value)) checked("header", name.prefix + value);
    this.replace(name, value);
  }

  /** As `set`, for a value that is known to be well-formed. */
  replace(name: HeaderName, value: string): void {
    this.unset(name);
    this.add(name, value);
  }

  /** As `replace`, but leaves alone a header that has this value already. */
  ensure(name: HeaderName, value: string): void {
    if (this.get(name) !== value || this.isRepeated(name)) this.replace(name, value);
  }

  /** Appends a header whose value is known to be well-formed. */
  add(name: HeaderName, value: string): void {
    this.addLine(name.prefix + value, name.hash);
  }

  addFixed({ line, name, records }: FixedHeader): void {
    this.push(line, name.hash);
    this.owner.log.prebuilt(records);
  }

  addLine(line: string, hash: number): void {
    this.push(line, hash);
    this.record(Field.Header, line);
  }

  unset(name: HeaderName): void {
    for (let index = 0; (index = this.indexOf(name, index)) >= 0;) {
      const line = this.lines[index]!;
      this.record(Field.Unset, line);
      this.removeAt(index);
      // What a policy sets in its place is the policy's, and must reach the next hop.
      this.hopByHop = this.hopByHop?.filter((marked) => marked !== line);
    }
  }

  /** Empties the message, without logging. */
  clear(): void {
    this.lines = [];
    this.hashes = [];
    this.hopByHop = this.source = undefined;
  }

  private record(field: Field, text: string): void {
    this.owner.log.text(this.kind + field, text);
  }
}

/** Fails the current step unless `reason` can be sent as a reason phrase. */
export function checkedReason(reason: string | undefined): string | undefined {
  return reason === undefined ? undefined : checked("reason", reason);
}
