import {
  BATCH_TAG,
  END_MARKER,
  RING_HEADER_BYTES,
  RING_OFFSETS_AT,
  RING_SEGMENT_COUNT_AT,
  RING_SEGMENT_SIZE_AT,
  RING_SEGMENTS,
  TAG_SHIFT,
  V1,
  WRAP_MARKER,
} from "./layout.js";

/** As in Varnish, the count overflows at the first wrap, so that a reader's arithmetic is put to the test early. */
const FIRST_SEGMENT_COUNT = 0xffff_fff8;
const BATCH_WORD = BATCH_TAG << TAG_SHIFT;

/**
 * Appends entries to a log ring of layout v1. It knows nothing of its readers and never waits for them.
 * An entry's first word is stored last, atomically: a reader that sees it finds the entry whole.
 */
export class RingWriter {
  private readonly words: Int32Array;
  private readonly segmentCount: Uint32Array;
  private readonly offsets: BigInt64Array;
  private readonly segmentWords: number;
  /** Where the end marker is, and where the eighth that holds it ends. */
  private position = 0;
  private segmentEnd: number;

  /** `memory` is the zeroed `Log` segment. No entry may be longer than half of it. */
  constructor(
    memory: ArrayBuffer,
    private readonly onWrap: () => void,
  ) {
    this.segmentWords = Math.floor((memory.byteLength - RING_HEADER_BYTES) / (4 * RING_SEGMENTS));
    this.segmentEnd = this.segmentWords;
    this.words = new Int32Array(memory, RING_HEADER_BYTES, this.segmentWords * RING_SEGMENTS);
    this.segmentCount = new Uint32Array(memory, RING_SEGMENT_COUNT_AT, 1).fill(FIRST_SEGMENT_COUNT);
    this.offsets = new BigInt64Array(memory, RING_OFFSETS_AT, RING_SEGMENTS).fill(-1n, 1);
    new BigInt64Array(memory, RING_SEGMENT_SIZE_AT, 1).fill(BigInt(this.segmentWords));
    this.words[0] = END_MARKER;
    Buffer.from(memory, 0, RING_HEADER_BYTES).write(V1.ringMarker, "latin1");
  }

  /** Appends the one record in `source[0, length)`. */
  appendRecord(source: Int32Array, length: number): void {
    const at = this.reserve(length);
    for (let index = 1; index < length; index++) this.words[at + index] = source[index]!;
    Atomics.store(this.words, at, source[0]!);
  }

  /** Appends the records in `source[0, length)` as one batch. */
  appendBatch(source: Int32Array, length: number): void {
    const at = this.reserve(V1.headerWords + length);
    this.words[at + 1] = length * 4;
    this.words.set(source.subarray(0, length), at + V1.headerWords);
    Atomics.store(this.words, at, BATCH_WORD);
  }

  /** Moves the end marker `length` words on, and returns where the entry goes. */
  private reserve(length: number): number {
    if (this.position + length >= this.words.length) this.wrap();
    const start = this.position;
    const end = start + length;
    this.position = end;
    this.words[end] = END_MARKER;
    // Readers learn that an eighth is being overwritten before it is.
    for (; end >= this.segmentEnd; this.segmentEnd += this.segmentWords) {
      Atomics.store(this.offsets, this.segmentEnd / this.segmentWords, BigInt(end));
      Atomics.add(this.segmentCount, 0, 1);
    }
    return start;
  }

  private wrap(): void {
    // Eighths that the wrap skips hold nothing of this lap: a reader that starts in one must meet the marker.
    this.offsets.fill(BigInt(this.position), this.segmentEnd / this.segmentWords);
    Atomics.store(this.segmentCount, 0, (this.segmentCount[0]! | (RING_SEGMENTS - 1)) + 1);
    Atomics.store(this.words, 0, END_MARKER);
    Atomics.store(this.words, this.position, WRAP_MARKER);
    this.position = 0;
    this.segmentEnd = this.segmentWords;
    this.onWrap();
  }
}
