import { latin1, type Cursor } from "../../shm/cursor.js";
import { equals, find } from "./bytes.js";

const SPACE = 0x20;
const POINT = 0x2e;
const ZERO = 0x30;
const LONGEST_WORD = 24;
/** Exact as doubles, so that dividing by one gives what `Number` would. */
const POWERS_OF_TEN = [1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6];

/** Short strings that were made before, by a hash of their bytes. */
const words = new Array<string>(1024).fill("");

/** Bytes as a string. Most short ones come again in every request, and finding one costs less than making it. */
export function wordAt(bytes: Buffer, start: number, end: number): string {
  if (end - start > LONGEST_WORD) return latin1(bytes, start, end);
  let hash = 0;
  for (let at = start; at < end; at++) hash = (hash * 31 + bytes[at]!) & 0xfffff;
  const slot = hash % words.length;
  return equals(bytes, start, end, words[slot]!) ? words[slot]! : (words[slot] = latin1(bytes, start, end));
}

/** Reads a payload's fields in turn, as `split(" ")` would part them, which took a third of a summary's time. */
export class Fields {
  private bytes: Buffer = Buffer.alloc(0);
  private at = 0;
  private end = 0;

  open({ bytes, start, end }: Cursor): this {
    this.bytes = bytes;
    this.at = start;
    this.end = end;
    return this;
  }

  get hasMore(): boolean {
    return this.at <= this.end;
  }

  skip(count: number): this {
    while (count-- > 0) this.at = find(this.bytes, this.at, this.end, SPACE) + 1;
    return this;
  }

  /** The next field, less its last `trim` bytes; empty if there is none. */
  word(trim = 0): string {
    const start = this.at;
    const end = this.skip(1).at - 1 - trim;
    return start < end ? wordAt(this.bytes, start, end) : "";
  }

  /** The next field as `Number` reads it; NaN if there is none. */
  number(): number {
    if (!this.hasMore) return NaN;
    const { bytes, at: start } = this;
    const end = this.skip(1).at - 1;
    let digits = 0;
    let point = end;
    for (let at = start; at < end; at++) {
      const digit = bytes[at]! - ZERO;
      if (digit >= 0 && digit <= 9) digits = digits * 10 + digit;
      else if (bytes[at] === POINT && point === end && at > start) point = at;
      else digits = NaN;
    }
    const scale = POWERS_OF_TEN[Math.max(0, end - point - 1)];
    return digits <= Number.MAX_SAFE_INTEGER && scale !== undefined
      ? digits / scale
      : Number(latin1(bytes, start, end));
  }
}
