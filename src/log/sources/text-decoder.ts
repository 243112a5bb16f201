import { Block } from "../../../shm/block.js";
import { V1, V2, type Layout } from "../../../shm/layout.js";
import { MAX_PAYLOAD, MAX_RECORD_WORDS, maxVxid, putRecord, Side, type RecordContent } from "../../../shm/record.js";
import { Tag } from "../../../shm/tags.js";
import type { Decoder } from "./decoder.js";
import { Damage } from "./file-kind.js";
import type { Intake } from "./source.js";
import { isAside, parseLine, type HeaderLine, type RecordLine } from "./text-line.js";

/** An unsafe payload takes three characters a byte. */
const MAX_LINE = 3 * MAX_PAYLOAD + 64;
/** Prose or a prompt may come before the log, as in a ticket. */
const MAX_LEADING_LINES = 50;
/** Text does not say which release printed it. A `Via` header does, and 7.3 brought the second layout. */
const LAYOUT_2_HINT = /\(Varnish\/(7\.[3-9]|[89]\.)/;
/** Tags whose payloads may hold line breaks. */
const MULTI_LINE: readonly Tag[] = [Tag.CLI, Tag.VCL_Log, Tag.VCL_Error, Tag.Error, Tag.FetchError, Tag.Notice];
const SIDES = { req: Side.Client, sess: Side.Client, bereq: Side.Backend, unknown: Side.None } as const;

export function looksLikeLogText(head: string): boolean {
  return head.split("\n", MAX_LEADING_LINES).some((line) => parseLine(line) !== undefined);
}

/**
 * What varnishlog prints, in any grouping, turned back into records. Where `Begin` or `End` was filtered out or cut
 * off, one is made up, since no tool would report the transaction otherwise.
 */
export class TextDecoder implements Decoder {
  private layout: Layout | undefined;
  private readonly block = new Block(4 * MAX_RECORD_WORDS);
  private length = 0;
  private lineNumber = 0;
  private started = false;
  /** The transaction whose header came last, until its `End`. */
  private header: HeaderLine | undefined;
  private begun = false;
  /** The latest record, kept back while further lines may belong to it. */
  private held: RecordContent | undefined;

  decode({ bytes }: Block, length: number, offset: number, last: boolean, intake: Intake): number {
    const used = last ? length : bytes.lastIndexOf(0x0a, Math.max(0, length - 1)) + 1;
    const text = bytes.toString("latin1", 0, Math.min(used, length));
    if (this.layout === undefined) intake.use((this.layout = LAYOUT_2_HINT.test(text) ? V2 : V1));
    try {
      for (let at = 0; at < text.length;) {
        const end = text.indexOf("\n", at) + 1 || text.length + 1;
        this.lineNumber++;
        if (!this.take(text.slice(at, end - 1), intake))
          throw new Damage(offset + at, `line ${this.lineNumber} is not varnishlog's`);
        at = end;
      }
      if (length - text.length > MAX_LINE)
        throw new Damage(offset + text.length, `line ${this.lineNumber + 1} is longer than any record`);
      if (last) this.endTransaction(intake);
    } catch (error) {
      if (error instanceof Damage) this.release(intake);
      throw error;
    } finally {
      this.feed(intake);
    }
    return text.length;
  }

  private take(text: string, intake: Intake): boolean {
    const line = parseLine(text);
    if (line === undefined) return this.takeOther(text.replace(/\r$/, ""), intake);
    this.started = true;
    if (line.kind === "record") return this.takeRecord(line, intake);
    this.endTransaction(intake);
    this.header = line;
    return true;
  }

  private takeOther(text: string, intake: Intake): boolean {
    const { held } = this;
    if (held !== undefined && (held.tag === Tag.CLI || !isAside(text))) {
      const payload = `${held.payload.slice(0, -1)}\n${text}\0`;
      if (payload.length > MAX_PAYLOAD) return false;
      this.held = { ...held, payload };
      return true;
    }
    this.release(intake);
    return !this.started || isAside(text);
  }

  private takeRecord(line: RecordLine, intake: Intake): boolean {
    const { tag, payload } = line;
    if (payload.length > MAX_PAYLOAD) return false;
    this.release(intake);
    let { vxid = 0, side = Side.None } = line;
    if (line.grouped) {
      // An excerpt that starts after its header is taken as a transaction of its own.
      const type = /^Be(req|resp)/.test(Tag[tag]) || payload.startsWith("bereq ") ? "bereq" : "req";
      this.header ??= { kind: "header", type, vxid: line.vxid ?? this.lineNumber };
      vxid = this.header.vxid;
      side = SIDES[this.header.type];
      if (!this.begun && tag !== Tag.Begin) this.begin(this.header, intake);
      this.begun = tag !== Tag.End;
      if (tag === Tag.End) this.header = undefined;
    }
    if (MULTI_LINE.includes(tag)) this.held = { tag, vxid, side, payload };
    else this.put({ tag, vxid, side, payload }, intake);
    return true;
  }

  private begin({ type, vxid }: HeaderLine, intake: Intake): void {
    const reason = { req: "rxreq", bereq: "fetch", sess: "HTTP/1", unknown: "synth" }[type];
    this.put({ tag: Tag.Begin, vxid, side: SIDES[type], payload: `${type} 0 ${reason}\0` }, intake);
  }

  private endTransaction(intake: Intake): void {
    this.release(intake);
    const { header } = this;
    if (header !== undefined && this.begun) {
      this.put({ tag: Tag.End, vxid: header.vxid, side: SIDES[header.type], payload: "synth\0" }, intake);
    }
    this.header = undefined;
    this.begun = false;
  }

  private release(intake: Intake): void {
    if (this.held !== undefined) this.put(this.held, intake);
    this.held = undefined;
  }

  private put(record: RecordContent, intake: Intake): void {
    let layout = this.layout ?? V1;
    const fitting = record.vxid > maxVxid(V1) ? V2 : layout.tags.includes(record.tag) ? layout : V1;
    if (fitting !== layout || this.length + MAX_RECORD_WORDS > this.block.words.length) this.feed(intake);
    if (fitting !== layout) intake.use((layout = this.layout = fitting));
    if (layout.tags.includes(record.tag)) this.length = putRecord(this.block, this.length, layout, record);
  }

  private feed(intake: Intake): void {
    intake.feed(this.block, 0, this.length);
    this.length = 0;
  }
}
