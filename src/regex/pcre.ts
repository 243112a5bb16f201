// PCRE2 patterns over byte strings (latin1: one character is one byte). A subject goes to a native RegExp when that
// gives PCRE's answer and provably cannot take long, and otherwise to a matcher with a step limit.
import { isAnchored, isCheap } from "./cost.js";
import { Search } from "./matcher.js";
import { capturesAlike, nativeSource, testsAlike } from "./native.js";
import { parsePattern } from "./parser.js";
import { Program } from "./program.js";
import { type Node, RegexError } from "./syntax.js";

export { MatchLimitError } from "./matcher.js";
export { RegexError };

/** The text of the whole match and of each group, and where the match starts. */
export type Match = readonly (string | undefined)[] & { readonly index: number };

/** Finds the first match that begins at or after an offset and, if asked, is not empty. */
export type Finder = (from: number, notEmpty: boolean) => Match | null;

/** V8 refuses a larger RegExp, and only when it is first used. */
const MAX_NATIVE_SOURCE = 100_000;

/** Matching throws `MatchLimitError` if the pattern backtracks without end on the subject. */
export class Pattern {
  private readonly tree: Node;
  private readonly groups: number;
  private compiled: Program | undefined;
  private readonly tester: RegExp | undefined;
  private readonly finder: RegExp | undefined;
  /** Subjects up to this length are safe for the native RegExp; from `unsafeLength` on, they are not. */
  private safeLength = -1;
  private unsafeLength = 0;

  constructor(
    readonly source: string,
    caseless: boolean,
  ) {
    const { tree, groups } = parsePattern(source, caseless);
    this.tree = tree;
    this.groups = groups;
    const native = testsAlike(tree) ? nativeSource(tree) : undefined;
    // Only a counted repeat can make the program too large, which must be said now.
    if (source.includes("{")) this.program();
    if (native === undefined || native.length > MAX_NATIVE_SOURCE) return;
    this.tester = new RegExp(native);
    if (capturesAlike(tree)) this.finder = new RegExp(native, "g");
    this.unsafeLength = Infinity;
  }

  test(subject: string): boolean {
    if (subject.length <= this.safeLength || this.provesSafe(subject.length)) return this.tester!.test(subject);
    return new Search(this.program(), subject).find(0, this.lastStart(subject), false) !== undefined;
  }

  exec(subject: string): Match | null {
    return this.search(subject)(0, false);
  }

  /** For finding one match after another: each call must start at or after the end of the match before. */
  search(subject: string): Finder {
    const finder = subject.length <= this.safeLength || this.provesSafe(subject.length) ? this.finder : undefined;
    let search: Search | undefined;
    return (from, notEmpty) => {
      if (finder && !search) {
        finder.lastIndex = from;
        const match = finder.exec(subject);
        // A RegExp cannot be told to backtrack out of an empty match.
        if (!notEmpty || match?.[0] !== "") return match;
        if (match.index === subject.length) return null;
      }
      search ??= new Search(this.program(), subject);
      const slots = search.find(from, this.lastStart(subject), notEmpty);
      if (!slots) return null;
      const texts = Array.from({ length: this.groups + 1 }, (_, group) =>
        slots[2 * group]! < 0 ? undefined : subject.slice(slots[2 * group], slots[2 * group + 1]),
      );
      return Object.assign(texts, { index: slots[0]! });
    };
  }

  private program(): Program {
    return (this.compiled ??= new Program(this.tree, this.groups));
  }

  private lastStart(subject: string): number {
    return isAnchored(this.tree) ? 0 : subject.length;
  }

  /** Tries to raise `safeLength` to the next power of two, so the analysis runs only a few times. */
  private provesSafe(length: number): boolean {
    if (length >= this.unsafeLength) return false;
    const rounded = Math.max(16, 2 ** Math.ceil(Math.log2(length)));
    const safe = isCheap(this.tree, rounded);
    if (safe) this.safeLength = rounded;
    else this.unsafeLength = rounded === 16 ? 0 : rounded / 2 + 1;
    return safe;
  }
}

/** Throws `RegexError` for a malformed pattern, or one that uses a feature which is not supported. */
export function compilePcre(pattern: string, options: { caseless?: boolean } = {}): Pattern {
  return new Pattern(pattern, options.caseless ?? false);
}
