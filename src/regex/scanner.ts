// The parts of a pattern that stand for bytes: escapes and bracketed classes.
import { addAll, addOtherCase, CLASS_ESCAPES, invert, POSIX_CLASSES } from "./byte-sets.js";
import { type ByteSet, RegexError } from "./syntax.js";

const CONTROL_ESCAPES: Record<string, number> = { a: 7, e: 27, f: 12, n: 10, r: 13, t: 9 };
const UNSUPPORTED_ESCAPES: Record<string, string> = {
  p: "Unicode properties (\\p)",
  P: "Unicode properties (\\P)",
  X: "Unicode clusters (\\X)",
  G: "start-of-match anchors (\\G)",
};

export class Scanner {
  at = 0;
  /** Between \Q and \E. */
  quoting = false;

  constructor(readonly text: string) {}

  get done(): boolean {
    return this.at >= this.text.length;
  }

  fail(message: string, offset = this.at): never {
    throw new RegexError(message, Math.min(offset, this.text.length));
  }

  refuse(feature: string, offset: number): never {
    this.fail(`${feature} are not supported`, offset);
  }

  eat(literal: string): boolean {
    if (!this.text.startsWith(literal, this.at)) return false;
    this.at += literal.length;
    return true;
  }

  /** Consumes a match of a sticky expression. */
  take(sticky: RegExp): RegExpExecArray | null {
    sticky.lastIndex = this.at;
    const match = sticky.exec(this.text);
    if (match) this.at = sticky.lastIndex;
    return match;
  }

  skipQuoteMarks(): void {
    for (;;) {
      if (this.eat("\\E")) this.quoting = false;
      else if (!this.quoting && this.eat("\\Q")) this.quoting = true;
      else return;
    }
  }

  byte(): number {
    return this.checked(this.text.charCodeAt(this.at++));
  }

  private checked(code: number): number {
    return code > 255 ? this.fail("character code point value is too large") : code;
  }

  /** After a backslash: the byte or the class that the escape stands for. */
  escape(): number | ByteSet {
    if (this.done) this.fail("\\ at end of pattern");
    let match;
    if ((match = this.take(/x\{([0-9a-fA-F]+)\}|x(?!\{)([0-9a-fA-F]{0,2})/y))) {
      return this.checked(parseInt(match[1] ?? `0${match[2]}`, 16));
    }
    if ((match = this.take(/o\{([0-7]+)\}|([0-7]{1,3})/y))) return this.checked(parseInt(match[1] ?? match[2]!, 8));
    if ((match = this.take(/c([ -~])/y))) return match[1]!.toUpperCase().charCodeAt(0) ^ 64;
    const letter = this.text[this.at]!;
    if (!/[a-zA-Z]/.test(letter)) return this.byte();
    if (UNSUPPORTED_ESCAPES[letter]) this.refuse(UNSUPPORTED_ESCAPES[letter], this.at - 1);
    const meaning =
      CONTROL_ESCAPES[letter] ?? CLASS_ESCAPES.get(letter) ?? this.fail("unrecognized character follows \\");
    this.at++;
    return meaning;
  }

  /** After an opening bracket: the whole class. */
  bracketClass(caseless: boolean): ByteSet {
    const start = this.at - 1;
    if (this.take(/:\^?\w+:\]/y)) this.fail("POSIX named classes are supported only within a class", start);
    const set = new Uint8Array(256);
    const negated = this.eat("^");
    for (let first = true; ; first = false) {
      this.skipQuoteMarks();
      if (!first && !this.quoting && this.eat("]")) break;
      const low = this.classMember(caseless);
      this.skipQuoteMarks();
      if (!this.quoting && this.take(/-(?=[^\]])/y)) {
        this.skipQuoteMarks();
        const high = this.classMember(caseless);
        if (typeof low !== "number" || typeof high !== "number") this.fail("invalid range in character class");
        if (high < low) this.fail("range out of order in character class", this.at - 1);
        set.fill(1, low, high + 1);
      } else if (typeof low === "number") set[low] = 1;
      else addAll(set, low);
    }
    if (caseless) addOtherCase(set);
    return negated ? invert(set) : set;
  }

  private classMember(caseless: boolean): number | ByteSet {
    if (this.done) this.fail("missing terminating ] for character class");
    if (this.quoting) return this.byte();
    const start = this.at;
    if (this.take(/\[([.=])\w+\1\]/y)) this.refuse("POSIX collating elements", start);
    const posix = this.take(/\[:(\^?)(\w*):\]/y);
    if (posix) {
      const name = caseless ? posix[2]!.replace(/^(upper|lower)$/, "alpha") : posix[2]!;
      const set = POSIX_CLASSES.get(name) ?? this.fail("unknown POSIX class name", start);
      return posix[1] ? invert(set) : set;
    }
    if (this.eat("\\b")) return 8;
    return this.eat("\\") ? this.escape() : this.byte();
  }
}
