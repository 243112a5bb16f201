// Logged text is hostile, and a character whose width the terminal sees differently would shift the rest of its row.
import { isUtf8 } from "node:buffer";
import type { Look } from "./look.js";

/** Kana, ideographs and Hangul: two cells in every terminal. */
const WIDE = /[\u3041-\u3096\u30a1-\u30fc\u4e00-\u9fff\uac00-\ud7a3]/;
/** Latin, Greek and Cyrillic letters and common punctuation: one cell, left to right. */
const NARROW = /[\x20-\x7e\xa1-\xac\xae-\u024f\u0391-\u03a1\u03a3-\u03c9\u0400-\u0482\u2013\u2014\u2018-\u201e\u20ac]/;

export const isWide = (char: string): boolean => char >= "\u3041" && WIDE.test(char);

/** The cells that `text` takes. */
export function widthOf(text: string): number {
  let width = 0;
  for (const char of text) width += isWide(char) ? 2 : 1;
  return width;
}

const hexEscapes = (bytes: Buffer): string => bytes.toString("hex").replace(/../g, "\\x$&");

/** Text from a log or a daemon as it is safe to draw: whatever is not a plain character shows as `\xNN` bytes. */
export function printable(look: Look, source: Buffer | string): string {
  const encoding = typeof source === "string" || isUtf8(source) ? "utf8" : "latin1";
  const readable = encoding === "utf8" && look.glyphs !== "ascii";
  return source.toString(encoding).replace(/[^\x20-\x7e]/gu, (char) => {
    const plain = readable && (NARROW.test(char) || (look.glyphs === "full" && isWide(char)));
    return plain ? char : hexEscapes(Buffer.from(char, encoding));
  });
}

/** Breaks `text` into lines of at most `width` characters, at spaces where there are any. */
export function wrap(text: string, width: number): string[] {
  const line = new RegExp(`\\S.{0,${Math.max(0, width - 1)}}(?= |$)|\\S{1,${Math.max(1, width)}}`, "g");
  return text.replace(/\s+/g, " ").trim().match(line) ?? [];
}
