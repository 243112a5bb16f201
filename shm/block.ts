/** Memory that holds log records, seen as bytes and as words. Positions in a block count words. */
export class Block {
  readonly bytes: Buffer;
  /** Signed, so that V8 keeps every value as a small integer. */
  readonly words: Int32Array;

  constructor(wordCount: number) {
    const memory = new ArrayBuffer(wordCount * 4);
    this.bytes = Buffer.from(memory);
    this.words = new Int32Array(memory);
  }

  /** A larger block that starts with this one's first `used` words. */
  grown(used: number, needed: number): Block {
    const block = new Block(Math.max(needed, this.words.length * 2));
    block.words.set(this.words.subarray(0, used));
    return block;
  }
}
