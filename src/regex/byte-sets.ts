// PCRE's character classes in the C locale: bytes above 127 are neither letters nor spaces, and have no case.
import type { ByteSet } from "./syntax.js";

/** A set from inclusive ranges, written as pairs of characters. */
function ranges(pairs: string): ByteSet {
  const set = new Uint8Array(256);
  for (let at = 0; at < pairs.length; at += 2) set.fill(1, pairs.charCodeAt(at), pairs.charCodeAt(at + 1) + 1);
  return set;
}

export const invert = (set: ByteSet): ByteSet => set.map((flag) => flag ^ 1);

export function addAll(target: ByteSet, set: ByteSet): void {
  for (let byte = 0; byte < 256; byte++) target[byte]! |= set[byte]!;
}

export function addOtherCase(set: ByteSet): ByteSet {
  for (let upper = 65; upper <= 90; upper++) set[upper] = set[upper + 32] = set[upper]! | set[upper + 32]!;
  return set;
}

/** Most of a pattern is literal, and VCL can hold thousands of patterns, so these sets are shared. */
const literals: ByteSet[] = [];

export function singleByte(byte: number, caseless = false): ByteSet {
  const create = (): ByteSet => new Uint8Array(256).fill(1, byte, byte + 1);
  return (literals[caseless ? 256 + byte : byte] ??= caseless ? addOtherCase(create()) : create());
}

export const ANY = ranges("\x00\xff");
export const NOT_NEWLINE = invert(ranges("\n\n"));
export const WORD = ranges("09AZ__az");
export const SPACE = ranges("\t\r  ");
export const VERTICAL = ranges("\n\r\x85\x85");
const DIGIT = ranges("09");

export const CLASS_ESCAPES: ReadonlyMap<string, ByteSet> = new Map(
  Object.entries({ d: DIGIT, w: WORD, s: SPACE, h: ranges("\t\t  \xa0\xa0"), v: VERTICAL }).flatMap(([name, set]) => [
    [name, set],
    [name.toUpperCase(), invert(set)],
  ]),
);

export const POSIX_CLASSES: ReadonlyMap<string, ByteSet> = new Map(
  Object.entries({
    alnum: ranges("09AZaz"),
    alpha: ranges("AZaz"),
    ascii: ranges("\x00\x7f"),
    blank: ranges("\t\t  "),
    cntrl: ranges("\x00\x1f\x7f\x7f"),
    digit: DIGIT,
    graph: ranges("!~"),
    lower: ranges("az"),
    print: ranges(" ~"),
    punct: ranges("!/:@[`{~"),
    space: SPACE,
    upper: ranges("AZ"),
    word: WORD,
    xdigit: ranges("09AFaf"),
  }),
);
