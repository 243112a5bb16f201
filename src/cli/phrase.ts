import type { ByteBuffer } from "../../shm/byte-buffer.js";

/** Text that is written again and again, kept as words: storing those is several times quicker than a string's bytes. */
export class Phrase {
  private words = new Int32Array(8);
  private length = 0;

  /** One character a byte. */
  constructor(text = "") {
    this.set(text);
  }

  set(text: string): void {
    if (text.length > this.words.byteLength) this.words = new Int32Array((text.length + 3) >>> 2);
    this.length = Buffer.from(this.words.buffer).write(text, "latin1");
  }

  appendTo(output: ByteBuffer): void {
    const { words, length } = this;
    output.reserve(length + 3);
    const { view, length: at } = output;
    for (let i = 0; i < length; i += 4) view.setInt32(at + i, words[i >> 2]!, true);
    output.length = at + length;
  }
}
