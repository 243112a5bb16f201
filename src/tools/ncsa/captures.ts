import type { Block } from "../../../shm/block.js";
import { Cursor, latin1, Sieve } from "../../../shm/cursor.js";
import { Payload, PAYLOADS, Tag, TAG_LIMIT } from "../../../shm/tags.js";
import { equals, fieldEnd, fieldStart, skipSpace, trimEnd } from "../../log/bytes.js";
import { Prefix } from "../../log/prefix.js";
import type { RecordFilter } from "../../log/record-filter.js";
import { NO_BLOCK, type Transaction } from "../../log/transaction.js";

const ABSENT = -1;
const FORFEITED = -2;

/** Which part of which records a value is taken from. */
export interface Rule {
  readonly tag: Tag;
  /** Only payloads `prefix: value`, and of them the value. */
  readonly prefix?: string | undefined;
  /** The prefix must be in this very case. */
  readonly exactCase?: boolean;
  /** Only this field, from 1. */
  readonly field?: number | undefined;
  /** For an unset header: `clear` forgets the value so far, and `forfeit` counts as a first value that is missing. */
  readonly keep: "first" | "last" | "clear" | "forfeit";
  /** Only until VCL has had a chance to change the message. */
  readonly beforeVcl?: boolean;
}

/** Where a value lies in the current transaction. */
export class Capture {
  start = ABSENT;
  end = ABSENT;

  get found(): boolean {
    return this.start >= 0;
  }
}

interface ActiveRule {
  readonly capture: Capture;
  readonly prefix: Prefix | undefined;
  readonly field: number;
  readonly keep: Rule["keep"];
  readonly beforeVcl: boolean;
}

export type Handling = "-" | "hit" | "miss" | "pass" | "pipe" | "synth" | "hitmiss" | "hitpass";

/** The values that a format needs of a transaction, found in one pass that steps over all other records. */
export class Captures {
  block = NO_BLOCK;
  handling: Handling = "-";
  /** It was restarted, so the line is its successor's to write. */
  restarted = false;
  private markers = false;
  private readonly cursor = new Cursor();
  private readonly captures = new Map<string, Capture>();
  private readonly all: Capture[] = [];
  private readonly rules: ActiveRule[][] = Array.from({ length: TAG_LIMIT }, () => []);
  private readonly sieve = new Sieve();

  constructor(private readonly filter: RecordFilter) {
    for (const action of ["restart", "pipe"]) this.want(Tag.VCL_return, action);
  }

  /** A capture that `scan` fills by these rules. The same rules give the same capture. */
  add(...rules: readonly Rule[]): Capture {
    const key = JSON.stringify(rules);
    const known = this.captures.get(key);
    if (known !== undefined) return known;
    const capture = new Capture();
    this.captures.set(key, capture);
    this.all.push(capture);
    for (const { tag, prefix, exactCase, field = 0, keep, beforeVcl = false } of rules) {
      const name = prefix === undefined ? undefined : new Prefix(prefix, exactCase);
      this.rules[tag]!.push({ capture, prefix: name, field, keep, beforeVcl });
      this.want(tag, prefix && `${prefix}:`);
      if (beforeVcl) this.want(Tag.VCL_call);
    }
    return capture;
  }

  /** Makes `scan` work out `handling`; with `markers`, it tells hitmiss and hitpass apart. */
  addHandling(markers: boolean): void {
    for (const tag of markers ? [Tag.VCL_call, Tag.HitMiss, Tag.HitPass] : [Tag.VCL_call]) this.want(tag);
    this.markers = markers;
  }

  scan(transaction: Transaction): void {
    const { cursor, filter, all, sieve } = this;
    const { block } = transaction;
    const { bytes } = cursor.open(transaction);
    this.block = block;
    for (let i = 0; i < all.length; i++) all[i]!.start = ABSENT;
    this.handling = "-";
    this.restarted = false;
    let afterVcl = false;
    while (cursor.nextThrough(sieve)) {
      if (!filter.accepts(cursor)) continue;
      const { tag, start } = cursor;
      // Varnish prints the NUL that ends a record of raw bytes.
      const end = PAYLOADS[tag] !== Payload.Text ? cursor.rawEnd : cursor.end;
      const rules = this.rules[tag]!;
      for (let i = 0; i < rules.length; i++) if (!afterVcl || !rules[i]!.beforeVcl) apply(rules[i]!, block, start, end);
      if (tag === Tag.VCL_return) {
        if (equals(bytes, start, end, "restart")) this.restarted = true;
        else if (equals(bytes, start, end, "pipe")) this.handling = "pipe";
      } else if (tag === Tag.VCL_call) {
        afterVcl ||= equals(bytes, start, end, "RECV") || equals(bytes, start, end, "BACKEND_RESPONSE");
        this.handling = handlingAfter(this.handling, bytes, start, end);
      } else if (this.markers && (tag === Tag.HitMiss || tag === Tag.HitPass)) {
        this.handling = tag === Tag.HitMiss ? "hitmiss" : "hitpass";
      }
    }
  }

  text({ start, end }: Capture): string {
    return latin1(this.block.bytes, start, end);
  }

  private want(tag: Tag, start?: string): void {
    if (this.filter.tags[tag] !== 0) this.sieve.add(tag, start);
  }
}

function apply({ capture, prefix, field, keep }: ActiveRule, block: Block, start: number, end: number): void {
  if (capture.start !== ABSENT && (keep === "first" || keep === "forfeit")) return;
  const { bytes } = block;
  let from = prefix === undefined ? skipSpace(bytes, start, end) : prefix.valueIn(block, start, end);
  if (from < 0) return;
  if (field > 0) from = fieldStart(bytes, from, end, field);
  if (field > 0 && from === end) return;
  capture.start = keep === "clear" ? ABSENT : keep === "forfeit" ? FORFEITED : from;
  capture.end = field > 0 ? fieldEnd(bytes, from, end) : trimEnd(bytes, from, end);
}

function handlingAfter(handling: Handling, bytes: Buffer, start: number, end: number): Handling {
  if (equals(bytes, start, end, "HIT")) return "hit";
  if (equals(bytes, start, end, "MISS")) return handling === "hitmiss" ? handling : "miss";
  if (equals(bytes, start, end, "PASS")) return handling === "hitpass" ? handling : "pass";
  return equals(bytes, start, end, "SYNTH") ? "synth" : handling;
}
