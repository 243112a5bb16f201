import { LENGTH_MASK, MARKER_TAG, TAG_SHIFT, VERSION_MASK, type Layout } from "./layout.js";
import { Tag } from "./tags.js";

const WANTED = 1;
const ENDS = 2;
const STOPS = 4;

/** Finds where a run ends: whole records of one transaction, back to back. Every record of a log passes through here. */
export class RunWalker {
  /** The last run, cut down to words [start, end), from its first wanted record to its last. */
  start = 0;
  end = 0;
  /** It closed with its transaction's `End`. */
  ended = false;
  /** By the number in a record, what that means for a run. Most are 0. */
  private readonly kinds: Uint8Array;

  /** A record with a tag in `stops` can only be the first of a run. Without `wanted`, a table by tag, all are wanted. */
  constructor(
    private readonly layout: Layout,
    stops: readonly Tag[],
    private readonly wanted: Uint8Array | undefined,
  ) {
    this.kinds = layout.tags.map((tag, number) => {
      const stopping = stops.includes(tag) || number === 0 || number >= MARKER_TAG;
      return (wanted?.[tag] ? WANTED : 0) | (tag === Tag.End ? ENDS : 0) | (stopping ? STOPS : 0);
    });
  }

  /** Walks from the whole record at `from`, no further than `limit`, and returns the position after the run. */
  walk(words: Int32Array, from: number, limit: number): number {
    const { kinds } = this;
    const { headerWords, versionBits } = this.layout;
    const low = words[from + 1]!;
    const high = words[from + headerWords - 1]!;
    let start = 0;
    let end = 0;
    let kind = 0;
    let at = from;
    while (at + headerWords <= limit) {
      const first = words[at]!;
      const next = at + headerWords + (((first & LENGTH_MASK) + 3) >> 2);
      const others =
        (words[at + 1]! ^ low) | (words[at + headerWords - 1]! ^ high) | ((first & VERSION_MASK) ^ versionBits);
      if (others !== 0 || next > limit) break;
      kind = kinds[first >>> TAG_SHIFT]!;
      if (kind !== 0) {
        if (kind & STOPS && at !== from) break;
        if (kind & WANTED && end === 0) start = at;
        if (kind & WANTED) end = next;
      }
      at = next;
      if (kind & ENDS) break;
    }
    this.start = this.wanted === undefined ? from : start;
    this.end = this.wanted === undefined ? at : end;
    this.ended = (kind & ENDS) !== 0;
    return at;
  }
}
