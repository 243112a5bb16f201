import { Block } from "./block.js";
import { LENGTH_MASK, TAG_SHIFT, V1, type Layout } from "./layout.js";
import type { Tag } from "./tags.js";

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
  private limit = 0;
  private headerWords = V1.headerWords;
  private tags = V1.tags;

  open({ block, layout, start, end }: Records): this {
    this.bytes = block.bytes;
    this.words = block.words;
    this.headerWords = layout.headerWords;
    this.tags = layout.tags;
    this.nextPosition = start;
    this.limit = end;
    return this;
  }

  /** Moves to the next record whose tag is not 0 in `wanted`. False when there is none. */
  next(wanted: Uint8Array): boolean {
    const { words, tags, headerWords, limit } = this;
    for (let at = this.nextPosition; at < limit;) {
      const first = words[at]!;
      const tag = tags[first >>> TAG_SHIFT]!;
      const length = first & LENGTH_MASK;
      const next = at + headerWords + ((length + 3) >>> 2);
      if (wanted[tag] !== 0) {
        const start = (at + headerWords) << 2;
        const rawEnd = start + length;
        this.tag = tag;
        this.position = at;
        this.nextPosition = next;
        this.start = start;
        this.rawEnd = rawEnd;
        this.end = length > 0 && this.bytes[rawEnd - 1] === 0 ? rawEnd - 1 : rawEnd;
        return true;
      }
      at = next;
    }
    this.nextPosition = limit;
    return false;
  }

  /** The payload, one character a byte. */
  text(): string {
    return latin1(this.bytes, this.start, this.end);
  }
}
