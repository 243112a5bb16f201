import { Block } from "./block.js";
import { LENGTH_MASK, TAG_SHIFT, V1, type Layout } from "./layout.js";
import { recordWords } from "./record.js";
import { TAG_LIMIT, type Tag } from "./tags.js";

/** Whole records, back to back, in words [start, end) of a block. */
export interface Records {
  readonly block: Block;
  readonly layout: Layout;
  readonly start: number;
  readonly end: number;
}

const NOTHING = new Block(0);

/** The method behind `toString("latin1")`, without its argument checks. */
interface Latin1Slicer {
  latin1Slice(start: number, end: number): string;
}

export function latin1(bytes: Buffer, start: number, end: number): string {
  return (bytes as Buffer & Latin1Slicer).latin1Slice(start, end);
}

/** Lets through records by their tag and, roughly, by their first two letters: most headers need no closer look. */
export class Sieve {
  /** By tag, a bit for each sum of two bytes, modulo 32. That leaves out the bit that tells the cases apart. */
  readonly holes = new Int32Array(TAG_LIMIT);

  /** With `start`, only payloads that start so, in any case, are sure to pass. */
  add(tag: Tag, start = ""): void {
    this.holes[tag]! |= start.length < 2 ? -1 : 1 << (start.charCodeAt(0) + start.charCodeAt(1));
  }
}

/** Walks over records. Make one and `open` it again and again: no step allocates. */
export class Cursor {
  bytes = NOTHING.bytes;
  words = NOTHING.words;
  tag = 0 as Tag;
  /** The payload is bytes [start, end), without the NUL that ends a text. `start` is a multiple of four. */
  start = 0;
  end = 0;
  /** The payload's end with that NUL. */
  rawEnd = 0;
  /** The whole record is words [position, nextPosition). */
  position = 0;
  nextPosition = 0;
  private view = NOTHING.view;
  private limit = 0;
  private headerWords = V1.headerWords;
  private tags = V1.tags;

  open({ block, layout, start, end }: Records): this {
    this.bytes = block.bytes;
    this.words = block.words;
    this.view = block.view;
    this.headerWords = layout.headerWords;
    this.tags = layout.tags;
    this.nextPosition = start;
    this.limit = end;
    return this;
  }

  /** Moves to the next record whose tag is not 0 in `wanted`. False when there is none. */
  next(wanted: Uint8Array): boolean {
    const { words, tags, headerWords, limit } = this;
    for (let at = this.nextPosition; at < limit; at += recordWords(words[at]!, headerWords)) {
      if (wanted[tags[words[at]! >>> TAG_SHIFT]!] !== 0) return this.moveTo(at);
    }
    this.nextPosition = limit;
    return false;
  }

  /** As `next`, for the records that pass the sieve. */
  nextThrough({ holes }: Sieve): boolean {
    const { words, view, tags, headerWords, limit } = this;
    for (let at = this.nextPosition; at < limit; at += recordWords(words[at]!, headerWords)) {
      const bits = holes[tags[words[at]! >>> TAG_SHIFT]!]!;
      if (bits === 0) continue;
      const letters = view.getUint16((at + headerWords) << 2, true);
      if ((bits >>> (letters + (letters >> 8))) & 1) return this.moveTo(at);
    }
    this.nextPosition = limit;
    return false;
  }

  /** Moves to the record at word `at`. */
  moveTo(at: number): true {
    const first = this.words[at]!;
    const length = first & LENGTH_MASK;
    const start = (at + this.headerWords) << 2;
    const rawEnd = start + length;
    this.tag = this.tags[first >>> TAG_SHIFT]!;
    this.position = at;
    this.nextPosition = (rawEnd + 3) >> 2;
    this.start = start;
    this.rawEnd = rawEnd;
    this.end = length > 0 && this.bytes[rawEnd - 1] === 0 ? rawEnd - 1 : rawEnd;
    return true;
  }

  /** The payload, one character a byte. */
  text(): string {
    return latin1(this.bytes, this.start, this.end);
  }
}
