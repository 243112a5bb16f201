import fs from "node:fs";
import { Block } from "./block.js";
import { LacquerError } from "./errors.js";
import type { Segment } from "./index-reader.js";
import {
  END_MARKER,
  LAYOUTS,
  LENGTH_MASK,
  RING_HEADER_BYTES,
  RING_OFFSETS_AT,
  RING_SEGMENT_COUNT_AT,
  RING_SEGMENT_SIZE_AT,
  RING_SEGMENTS,
  TAG_SHIFT,
  WRAP_MARKER,
  type Layout,
} from "./layout.js";
import { mapFile, type Mapping } from "./libc.js";
import { isBatch, isRecord, recordWords } from "./record.js";
import { Tag } from "./tags.js";

/** The writer's segment count in a new ring: it overflows at the first wrap. */
const FIRST_SEGMENT = -RING_SEGMENTS;
/** A reader this many segments behind the writer may be reading what is being overwritten. */
const OVERRUN_DISTANCE = 6;
/** The most words handed on at once, unless one entry is larger. It fits the processor's cache. */
const PIECE_WORDS = 64 << 10;
/** The reason that ends the `Begin` of a request from a client: "rxreq" and its NUL, less the first two letters. */
const RXREQ_TAIL = Buffer.from("req\0").readInt32LE();

export enum Take {
  /** `block` holds `length` words of entries. */
  Entries,
  /** The writer has nothing more yet. */
  Nothing,
  /** The writer has come too close, or the ring is damaged here. Move on with `skipToOldest`. */
  Overrun,
}

/** A stretch of the ring. */
export interface Extent {
  readonly words: number;
  /** Client requests that begin in it. */
  readonly requests: number;
}

/** Reads a live ring. Entries are copied out, the copy is checked against the writer's position, and only then used. */
export class RingReader {
  readonly layout: Layout;
  block = new Block(2 * PIECE_WORDS);
  length = 0;
  /** Client requests in all that has been taken. */
  requestsTaken = 0;
  private readonly mapping: Mapping;
  private readonly header: Int32Array;
  private readonly ring: Int32Array;
  private readonly bytes: Buffer;
  private readonly segmentWords: number;
  /** Our place: a word of the ring, and the count of segments entered, as the writer counts them. */
  private position = 0;
  private segment = FIRST_SEGMENT;
  private requestsWalked = 0;

  /** Starts at the first entry that the ring ever held. */
  constructor({ file, offset, length }: Segment) {
    const fd = fs.openSync(file, "r");
    try {
      const head = Buffer.alloc(RING_HEADER_BYTES);
      fs.readSync(fd, head, 0, head.length, offset);
      const layout = LAYOUTS.find(({ ringMarker }) => head.toString("latin1", 0, 8) === ringMarker);
      this.segmentWords = Number(head.readBigInt64LE(RING_SEGMENT_SIZE_AT));
      const needed = RING_HEADER_BYTES + this.segmentWords * RING_SEGMENTS * 4;
      // Touching a mapping beyond the end of its file would kill the process.
      const fits = this.segmentWords > 0 && needed <= length && offset + needed <= fs.fstatSync(fd).size;
      if (layout === undefined || !fits || offset % 8 !== 0) throw new LacquerError("Not a VSL chunk");
      this.layout = layout;
      this.mapping = mapFile(fd, offset + needed, "read");
    } finally {
      fs.closeSync(fd);
    }
    this.header = new Int32Array(this.mapping.buffer, offset, RING_HEADER_BYTES / 4);
    this.ring = new Int32Array(this.mapping.buffer, offset + RING_HEADER_BYTES, this.segmentWords * RING_SEGMENTS);
    this.bytes = Buffer.from(this.mapping.buffer, this.ring.byteOffset, this.ring.byteLength);
  }

  get sizeInBytes(): number {
    return this.ring.byteLength;
  }

  close(): void {
    this.mapping.unmap();
  }

  take(): Take {
    if (Atomics.load(this.ring, this.position) === (WRAP_MARKER | 0) && !this.isOverrun()) this.wrap();
    const start = this.position;
    const end = this.walk(start, PIECE_WORDS);
    if (end > start) {
      if (end - start > this.block.words.length) this.block = new Block(end - start);
      this.block.words.set(this.ring.subarray(start, end));
    }
    if (end < 0 || this.isOverrun()) return Take.Overrun;
    this.length = end - start;
    this.requestsTaken += this.requestsWalked;
    this.moveTo(end);
    return end > start ? Take.Entries : Take.Nothing;
  }

  /** Moves to the oldest entry that is safe to read, and returns how many words that passes over. */
  skipToOldest(): number {
    const { segment, position } = this;
    const behind = (this.writerSegment() - segment) | 0;
    // When it is damage that stopped us, the way on is the next segment, once the writer has entered it.
    if (behind <= 0) return 0;
    this.seek(Math.min(behind, OVERRUN_DISTANCE) - 1);
    const laps = (((this.segment & -RING_SEGMENTS) - (segment & -RING_SEGMENTS)) >>> 0) / RING_SEGMENTS;
    return Math.max(0, laps * this.ring.length + this.position - position);
  }

  /** Starts at the oldest entry that is safe to read, as `-d` does. */
  startAtOldest(): void {
    this.seek(OVERRUN_DISTANCE - 1);
  }

  /** Starts after the newest entry. */
  startAtTail(): void {
    this.seek(0);
    this.moveTo(Math.max(this.position, this.walk(this.position, Infinity)));
  }

  /** What lies between our place and the writer's. */
  unread(): Extent {
    const end = Math.max(this.position, this.walk(this.position, Infinity));
    const extent = { words: end - this.position, requests: this.requestsWalked };
    if (Atomics.load(this.ring, end) !== (WRAP_MARKER | 0)) return extent;
    return {
      words: extent.words + Math.max(0, this.walk(0, Infinity)),
      requests: extent.requests + this.requestsWalked,
    };
  }

  /**
   * Steps over whole entries until a marker or `most` words, and returns the position reached, or -1 if there is no
   * entry at `at`. The writer stores an entry's first word last, so whatever is stepped over is complete.
   */
  private walk(at: number, most: number): number {
    const { ring, layout } = this;
    const start = at;
    this.requestsWalked = 0;
    while (at - start < most) {
      const first = Atomics.load(ring, at);
      if (first === (END_MARKER | 0) || (first === (WRAP_MARKER | 0) && at > 0)) break;
      const batch = isBatch(first);
      const next = batch
        ? at + layout.headerWords + ((ring[at + 1] ?? 0) >>> 2)
        : at + recordWords(first, layout.headerWords);
      if (next >= ring.length || !(batch || isRecord(first, layout))) return at > start ? at : -1;
      if (this.beginsRequest(batch ? at + layout.headerWords : at)) this.requestsWalked++;
      at = next;
    }
    return at;
  }

  private beginsRequest(at: number): boolean {
    const first = this.ring[at]!;
    if (this.layout.tags[first >>> TAG_SHIFT] !== Tag.Begin) return false;
    const tail = (at + this.layout.headerWords) * 4 + (first & LENGTH_MASK) - 4;
    return tail + 4 <= this.bytes.length && this.bytes.readInt32LE(tail) === RXREQ_TAIL;
  }

  private writerSegment(): number {
    return Atomics.load(this.header, RING_SEGMENT_COUNT_AT / 4);
  }

  /** Counts wrap at 2^32. The difference is signed: for an instant after a wrap we may be ahead of the writer's. */
  private isOverrun(): boolean {
    return ((this.writerSegment() - this.segment) | 0) >= OVERRUN_DISTANCE;
  }

  private wrap(): void {
    this.position = 0;
    this.segment = (this.segment + RING_SEGMENTS - 1) & -RING_SEGMENTS;
  }

  private moveTo(position: number): void {
    this.position = position;
    this.segment =
      (this.segment & -RING_SEGMENTS) | Math.max(this.segment & 7, Math.floor(position / this.segmentWords));
  }

  /** Goes to the first entry of the segment `back` before the writer's, or of the next one that has any. */
  private seek(back: number): void {
    const newest = this.writerSegment();
    for (; back >= 0; back--) {
      this.segment = (newest - back) | 0;
      const offset = Atomics.load(this.header, RING_OFFSETS_AT / 4 + 2 * (this.segment & 7));
      if (offset >= 0 && offset < this.ring.length) return this.moveTo(offset);
    }
    this.position = 0;
  }
}
