/** A reader that takes many bytes at once may go this far past the last record. */
const OVERREAD_BYTES = 16;

/** Memory that holds log records, seen as bytes and as words. Positions in a block count words. */
export class Block {
  readonly bytes: Buffer;
  /** Signed, so that V8 keeps every value as a small integer. */
  readonly words: Int32Array;
  readonly view: DataView;

  constructor(wordCount: number) {
    const memory = new ArrayBuffer(wordCount * 4 + OVERREAD_BYTES);
    this.bytes = Buffer.from(memory, 0, wordCount * 4);
    this.words = new Int32Array(memory, 0, wordCount);
    this.view = new DataView(memory);
  }
}
