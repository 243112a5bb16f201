import { TAG_SHIFT } from "./layout.js";
import { Tag } from "./tags.js";

const HEADER_BYTES = 8;
/** Strings and byte ranges up to these lengths are copied in a loop, which beats the cost of a call into native code. */
const SHORT_TEXT = 24;
const SHORT_BYTES = 96;
const SPACE = 32;
const ZERO = 48;
/** Room past a record's limit, so that a number is written whole and cut afterwards. */
export const NUMBER_SLACK = 40;

/** Memory for a batch, seen as bytes and as words. */
export interface Block {
  readonly bytes: Buffer;
  readonly words: Int32Array;
}

/** What a `LogBuffer` needs of the log that it belongs to. */
export interface LogTarget {
  /** Non-zero for each tag that is not logged. */
  readonly masked: Uint8Array;
  /** The longest payload, its NUL included. */
  readonly recordLimit: number;
  /** A batch is published once it holds this many bytes. */
  readonly batchLimit: number;
  /** A block with room for `batchLimit` bytes and one more record. */
  takeBlock(): Block;
  /** Publishes a block's first `length` bytes and takes the block back. */
  publish(block: Block, length: number, records: number): void;
  countOverflow(): void;
}

const NO_BLOCK: Block = { bytes: Buffer.alloc(0), words: new Int32Array(0) };

/** Records encoded once for `LogBuffer.prebuilt`: each is its first word, then its payload. */
export type Prebuilt = Int32Array;

export function prebuild(records: readonly (readonly [tag: Tag, text: string])[]): Prebuilt {
  const lengths = records.map(([, text]) => Math.min(text.length, 0xfffe));
  const words = new Int32Array(lengths.reduce((sum, length) => sum + 1 + ((length + 4) >>> 2), 0));
  const bytes = Buffer.from(words.buffer);
  let at = 0;
  records.forEach(([tag, text], index) => {
    const length = lengths[index]!;
    words[at] = (tag << TAG_SHIFT) | (length + 1);
    bytes.write(text, (at + 1) * 4, length, "latin1");
    at += 1 + ((length + 4) >>> 2);
  });
  return words;
}

/**
 * The records of one transaction, collected and then published as one batch. A cache hit writes about forty, so
 * nothing here allocates, and a record can be put together from pieces without joining strings. Text is latin1.
 */
export class LogBuffer {
  private block = NO_BLOCK;
  private records = 0;
  /** Byte offsets: where the next record starts, and in an open record the next byte and the end of its room. */
  private start = 0;
  private at = 0;
  private limit = 0;

  constructor(
    private readonly target: LogTarget,
    readonly vxid: number,
    /** The second word of each record: the vxid and its side. */
    private readonly identity: number,
  ) {}

  /** Starts a record, to be filled with `put...` and then closed. False when the tag is masked: then put nothing. */
  open(tag: Tag): boolean {
    const { target } = this;
    if (target.masked[tag] !== 0) return false;
    if (this.block === NO_BLOCK) this.block = target.takeBlock();
    const { words } = this.block;
    words[this.start >>> 2] = tag << TAG_SHIFT;
    words[(this.start >>> 2) + 1] = this.identity;
    this.at = this.start + HEADER_BYTES;
    // The block may date from before a change of the limits.
    this.limit = Math.min(this.at + target.recordLimit - 1, words.length * 4 - NUMBER_SLACK);
    return true;
  }

  put(text: string): this {
    const { bytes } = this.block;
    const { at } = this;
    const length = Math.min(text.length, this.limit - at);
    if (length > SHORT_TEXT) bytes.write(text, at, length, "latin1");
    else for (let index = 0; index < length; index++) bytes[at + index] = text.charCodeAt(index);
    this.at = at + length;
    return this;
  }

  putSpace(): this {
    if (this.at < this.limit) this.block.bytes[this.at++] = SPACE;
    return this;
  }

  putBytes(source: Uint8Array, start: number, end: number): this {
    const { bytes } = this.block;
    const { at } = this;
    const length = Math.min(end - start, this.limit - at);
    if (length > SHORT_BYTES) bytes.set(new Uint8Array(source.buffer, source.byteOffset + start, length), at);
    else for (let index = 0; index < length; index++) bytes[at + index] = source[start + index]!;
    this.at = at + length;
    return this;
  }

  putInteger(value: number): this {
    if (value >>> 0 !== value) return this.put(String(Math.trunc(value)));
    this.at = Math.min(putUnsigned(this.block.bytes, this.at, value), this.limit);
    return this;
  }

  /** A time or a duration, with six decimals. */
  putSeconds(value: number): this {
    this.at = Math.min(putFixed(this.block.bytes, this.at, value), this.limit);
    return this;
  }

  close(): void {
    const { bytes, words } = this.block;
    bytes[this.at] = 0;
    words[this.start >>> 2]! |= this.at + 1 - this.start - HEADER_BYTES;
    this.advance((this.at + 4) & ~3);
  }

  text(tag: Tag, text: string): void {
    if (this.open(tag)) this.put(text).close();
  }

  bytes(tag: Tag, source: Uint8Array, start: number, end: number): void {
    if (this.open(tag)) this.putBytes(source, start, end).close();
  }

  /** `label: now now-first now-previous`. */
  timestamp(label: string, now: number, first: number, previous: number): void {
    if (!this.open(Tag.Timestamp)) return;
    this.put(label).put(": ").putSeconds(now).putSpace();
    this.putSeconds(now - first).putSpace();
    this.putSeconds(now - previous).close();
  }

  prebuilt(records: Prebuilt): void {
    for (let from = 0; from < records.length;) {
      const header = records[from++]!;
      const length = header & 0xffff;
      const next = from + ((length + 3) >>> 2);
      if (this.open(header >>> TAG_SHIFT)) {
        const { words } = this.block;
        const kept = Math.min(length - 1, this.limit - this.at);
        let to = this.at >>> 2;
        for (const end = from + ((kept + 3) >>> 2); from < end;) words[to++] = records[from++]!;
        this.at += kept;
        this.close();
      }
      from = next;
    }
  }

  /** Publishes the records collected so far, and gives their memory back. */
  flush(): void {
    if (this.block === NO_BLOCK) return;
    this.target.publish(this.block, this.start, this.records);
    this.block = NO_BLOCK;
    this.start = this.records = 0;
  }

  /** Ends the transaction. */
  end(): void {
    this.text(Tag.End, "");
    this.flush();
  }

  private advance(next: number): void {
    this.start = next;
    this.records++;
    const { target } = this;
    if (next < target.batchLimit && next + target.recordLimit + NUMBER_SLACK < this.block.words.length * 4) return;
    target.countOverflow();
    this.flush();
  }
}

/** Writes a number below 2^32 in decimal; returns the offset after it. */
function putUnsigned(bytes: Buffer, at: number, value: number): number {
  let end = at + 1;
  if (value < 10) {
    bytes[at] = ZERO + value;
    return end;
  }
  for (let power = 10; power <= value; power *= 10) end++;
  for (let index = end - 1, rest = value >>> 0; index >= at; index--) {
    const tenth = (rest / 10) >>> 0;
    bytes[index] = ZERO + rest - tenth * 10;
    rest = tenth;
  }
  return end;
}

function putFixed(bytes: Buffer, start: number, value: number): number {
  if (!(value >= 0 && value < 0xffff_ffff)) return start + bytes.write(value.toFixed(6), start, 30, "latin1");
  let whole = value >>> 0;
  let micros = ((value - whole) * 1e6 + 0.5) | 0;
  if (micros === 1e6) {
    whole++;
    micros = 0;
  }
  const point = putUnsigned(bytes, start, whole);
  bytes[point] = 46;
  for (let index = point + 6; index > point; index--) {
    const tenth = (micros / 10) | 0;
    bytes[index] = ZERO + micros - tenth * 10;
    micros = tenth;
  }
  return point + 7;
}
