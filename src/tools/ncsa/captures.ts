import { Cursor, latin1 } from "../../../shm/cursor.js";
import { Payload, PAYLOADS, Tag, TAG_LIMIT } from "../../../shm/tags.js";
import { afterPrefix, equals, fieldEnd, fieldStart, lowerBytes, skipSpace, trimEnd } from "../../log/bytes.js";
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
  readonly prefix: Uint8Array | undefined;
  readonly exactPrefix: string | undefined;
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
  /** By tag, a bit for each first letter that some rule could match: most headers are passed over on that alone. */
  private readonly initials = new Int32Array(TAG_LIMIT);
  private readonly wanted = new Uint8Array(TAG_LIMIT);

  constructor(private readonly filter: RecordFilter) {
    this.want(Tag.VCL_return);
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
      const lower = prefix === undefined ? undefined : lowerBytes(prefix);
      this.rules[tag]!.push({
        capture,
        prefix: lower,
        exactPrefix: exactCase ? prefix : undefined,
        field,
        keep,
        beforeVcl,
      });
      this.initials[tag]! |= prefix ? 1 << prefix.charCodeAt(0) : -1;
      this.want(tag);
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
    const { cursor, filter, all } = this;
    const { bytes } = cursor.open(transaction);
    this.block = transaction.block;
    for (let i = 0; i < all.length; i++) all[i]!.start = ABSENT;
    this.handling = "-";
    this.restarted = false;
    let afterVcl = false;
    while (cursor.next(this.wanted)) {
      if (!filter.accepts(cursor)) continue;
      const { tag, start } = cursor;
      // Varnish prints the NUL that ends a record of raw bytes.
      const end = PAYLOADS[tag] !== Payload.Text ? cursor.rawEnd : cursor.end;
      // A shift counts modulo 32, which makes the two cases of a letter one bit.
      if ((this.initials[tag]! >>> bytes[start]!) & 1) {
        const rules = this.rules[tag]!;
        for (let i = 0; i < rules.length; i++)
          if (!afterVcl || !rules[i]!.beforeVcl) apply(rules[i]!, bytes, start, end);
      }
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

  private want(tag: Tag): void {
    this.wanted[tag] = this.filter.tags[tag]!;
  }
}

function apply(
  { capture, prefix, exactPrefix, field, keep }: ActiveRule,
  bytes: Buffer,
  start: number,
  end: number,
): void {
  if ((keep === "first" || keep === "forfeit") && capture.start !== ABSENT) return;
  let from = prefix === undefined ? skipSpace(bytes, start, end) : afterPrefix(bytes, start, end, prefix);
  if (from < 0 || (exactPrefix !== undefined && !equals(bytes, start, start + exactPrefix.length, exactPrefix))) return;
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
