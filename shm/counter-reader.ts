import fs from "node:fs";
import { parseCounterDocument, type CounterDescription, type CounterSlot } from "./counter-document.js";
import { errorCode, errorReason, LacquerError } from "./errors.js";
import type { Segment } from "./index-reader.js";
import type { Instance } from "./instance.js";

// `Stat` and `StatDoc` segments begin alike: i32 state, 4 bytes of padding, u64 offset of the body, u64 document id.
const BODY_OFFSET_AT = 8;
const DOCUMENT_ID_AT = 16;
const HEADER_BYTES = 24;
/** The other states are "being set up" and "hidden", which the backends of a cold VCL are. */
const LIVE = 1;
/** The largest real one is 50 KB. */
const MAX_SEGMENT_BYTES = 4 << 20;
const MAX_COUNTERS = 1_000_000;
const NEGATIVE = 1n << 63n;

export interface Counter extends CounterDescription {
  /** `MAIN.cache_hit`, `VBE.boot.default.req`. */
  readonly name: string;
  /** The name up to the field: `MAIN`, `VBE.boot.default`. */
  readonly set: string;
  readonly value: bigint;
}

export interface CounterOptions {
  /** Leave a gauge that has dipped below zero as the huge number that it wraps to, rather than as 0. */
  readonly raw?: boolean;
}

interface CounterDocument {
  readonly id: bigint;
  readonly slots: readonly CounterSlot[];
}

export function adjustedGauge({ type }: CounterDescription, value: bigint): bigint {
  return type === "gauge" && value >= NEGATIVE ? 0n : value;
}

/** Reads a daemon's counters. The files are shared mappings, so a plain read sees their current bytes. */
export class CounterReader {
  /** What the last `read` had to leave out: one line for each set whose segment or document is damaged. */
  damage: string[] = [];
  private readonly documents = new WeakMap<Segment, CounterDocument>();
  /** Most counters stand still, and are then handed out again rather than made anew. */
  private readonly latest = new WeakMap<Segment, Counter[]>();
  /** Kept from one segment to the next, since all the backends of a VCL share a file. */
  private open: { readonly file: string; readonly fd: number } | undefined;

  constructor(readonly instance: Instance) {}

  /** Polls the instance, and returns every counter as it is now, in varnishstat's order. None if the daemon is gone. */
  read({ raw = false }: CounterOptions = {}): Counter[] {
    this.instance.poll();
    this.damage = [];
    const counters: Counter[] = [];
    try {
      // Document ids are addresses in the writing process, so they mean nothing outside their own index.
      for (const index of [this.instance.manager, this.instance.worker]) this.readIndex(index.segments, raw, counters);
    } finally {
      this.closeFile();
    }
    return counters;
  }

  private readIndex(segments: readonly Segment[], raw: boolean, counters: Counter[]): void {
    const slotsById = new Map<bigint, readonly CounterSlot[]>();
    for (const segment of segments) {
      const document = segment.kind === "StatDoc" ? this.documentIn(segment) : undefined;
      if (document) slotsById.set(document.id, document.slots);
      const content = segment.kind === "Stat" ? this.contentOf(segment) : undefined;
      if (content === undefined) continue;
      const set = Buffer.from(segment.ident, "latin1").toString();
      const slots = slotsById.get(content.id);
      if (!slots?.every(({ offset }) => offset + 8 <= content.body.length)) {
        this.damage.push(`${set}: no sound description of these counters`);
        continue;
      }
      if (counters.length + slots.length > MAX_COUNTERS) {
        throw new LacquerError(`More than ${MAX_COUNTERS} counters in ${this.instance.dir}`, {
          remedy: "Discard the VCLs that are no longer used: varnishadm vcl.list shows them.",
        });
      }
      const known = this.latest.get(segment) ?? [];
      this.latest.set(segment, known);
      slots.forEach(({ offset, about }, i) => {
        const stored = content.body.readBigUInt64LE(offset);
        const value = raw ? stored : adjustedGauge(about, stored);
        const name = known[i]?.name ?? (set === "" ? about.field : `${set}.${about.field}`);
        if (known[i]?.value !== value) known[i] = { name, set, value, ...about };
        counters.push(known[i]);
      });
    }
  }

  private documentIn(segment: Segment): CounterDocument | undefined {
    if (!this.documents.has(segment)) {
      const content = this.contentOf(segment);
      const slots = content && parseCounterDocument(content.body);
      if (slots) this.documents.set(segment, { id: content.id, slots });
    }
    return this.documents.get(segment);
  }

  /** Undefined for a segment that is not live, or not sound. */
  private contentOf(segment: Segment): { id: bigint; body: Buffer } | undefined {
    const bytes = Buffer.allocUnsafe(segment.length <= MAX_SEGMENT_BYTES ? segment.length : 0);
    let filled: number;
    try {
      filled = fs.readSync(this.descriptorOf(segment.file), bytes, 0, bytes.length, segment.offset);
    } catch (cause) {
      // A file may go before the index says so.
      if (errorCode(cause) === "ENOENT") return undefined;
      throw new LacquerError(`Cannot read counters from ${segment.file}: ${errorReason(cause)}`, {
        remedy: "Run as root, or join the group that owns the daemon's files.",
        cause,
      });
    }
    if (filled < HEADER_BYTES || filled < bytes.length) {
      this.damage.push(`${segment.file}: not the size that the index gives`);
      return undefined;
    }
    if (bytes.readInt32LE(0) !== LIVE) return undefined;
    const body = bytes.subarray(Number(bytes.readBigUInt64LE(BODY_OFFSET_AT)));
    return { id: bytes.readBigUInt64LE(DOCUMENT_ID_AT), body };
  }

  private descriptorOf(file: string): number {
    if (this.open?.file !== file) {
      this.closeFile();
      this.open = { file, fd: fs.openSync(file, fs.constants.O_RDONLY | fs.constants.O_NONBLOCK) };
    }
    return this.open.fd;
  }

  private closeFile(): void {
    if (this.open) fs.closeSync(this.open.fd);
    this.open = undefined;
  }
}
