import type { Block } from "../../shm/block.js";
import { skipSpace } from "./bytes.js";

const CASE_BIT = 0x20;

/** The `Name:` that starts a header or a labelled record. A payload starts on a word, so words are compared. */
export class Prefix {
  private readonly length: number;
  /** For each word, the bits that count and then their values. */
  private readonly pattern: Int32Array;

  /** `name` is one character a byte. */
  constructor(name: string, exactCase = false) {
    const text = `${name}:`;
    this.length = text.length;
    this.pattern = new Int32Array(2 * ((text.length + 3) >> 2));
    for (let i = 0; i < text.length; i++) {
      const bits = !exactCase && /[a-z]/i.test(text[i]!) ? 0xff ^ CASE_BIT : 0xff;
      this.pattern[2 * (i >> 2)]! |= bits << (8 * i);
      this.pattern[2 * (i >> 2) + 1]! |= (text.charCodeAt(i) & bits) << (8 * i);
    }
  }

  /** Where the value starts in the payload at bytes [start, end), or -1 if that has another name. */
  valueIn({ words, bytes }: Block, start: number, end: number): number {
    const { pattern, length } = this;
    if (end - start < length) return -1;
    for (let i = 0, at = start >> 2; i < pattern.length; i += 2, at++) {
      if ((words[at]! & pattern[i]!) !== pattern[i + 1]) return -1;
    }
    return skipSpace(bytes, start + length, end);
  }
}
