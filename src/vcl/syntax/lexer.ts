import { type Place, refuse, type Source } from "../errors.js";
import { refuseCharacter } from "./pasted.js";

export interface Token extends Place {
  kind: "name" | "number" | "string" | "blob" | "symbol" | "end";
  /** As written, except that a string or a blob has lost its delimiters. */
  text: string;
}

// A byte-order mark may also stand inside a file that was joined from several.
const IGNORED = /[ \t\r\n\f\v]+|(?:#|\/\/)[^\n]*|(?<![^\n])\xef\xbb\xbf/y;
const SIMPLE_TOKENS = [
  ["name", /[A-Za-z][\w-]*/y],
  ["number", /\d+(?:\.\d*)?/y],
  ["symbol", /[=!<>+*/-]=|!~|&&|\|\||[{}()*+\-/%><=;!.~,]/y],
] as const;
const BLOB = /:[A-Za-z0-9+/]*={0,2}:/y;
const ONE_LINE_STRING = /"[^"\r\n]*"/y;

export function tokenize(source: Source): Token[] {
  const { text } = source;
  const tokens: Token[] = [];
  let at = 0;
  const ahead = (length: number): Place => ({ source, start: at, end: at + length });

  function match(sticky: RegExp): string | undefined {
    sticky.lastIndex = at;
    return sticky.exec(text)?.[0];
  }

  function add(kind: Token["kind"], length: number, delimiter = 0): void {
    tokens.push({
      kind,
      text: text.slice(at + delimiter, at + length - delimiter),
      source,
      start: at,
      end: at + length,
    });
    at += length;
  }

  function longString(closing: string): void {
    const end = text.indexOf(closing, at + closing.length);
    if (end < 0) refuse(ahead(closing.length), "Unterminated long-string, starting at", `It must end with ${closing}.`);
    add("string", end + closing.length - at, closing.length);
  }

  function string(): void {
    const found = match(ONE_LINE_STRING);
    if (found) return add("string", found.length, 1);
    const line = match(/[^\r\n]*/y)!;
    const curly = line.search(/\xe2\x80[\x9c\x9d\xb3]/);
    if (curly >= 0) refuseCharacter(source, at + curly);
    const advice =
      'A "string" ends on its line, and a backslash escapes nothing. Write {"..."} for quotes or several lines.';
    refuse(ahead(line.length), "Unterminated string, starting at", advice);
  }

  function blob(): void {
    const found = match(BLOB) ?? refuseCharacter(source, at);
    if (found.length % 4 !== 2) refuse(ahead(found.length), "BLOB must have n*4 base64 characters");
    add("blob", found.length, 1);
  }

  function comment(): void {
    const end = text.indexOf("*/", at + 2);
    if (end < 0) refuse(ahead(2), "Unterminated /* ... */ comment, starting at");
    if (text.slice(at + 2, end + 1).includes("/*"))
      refuse(ahead(2), "/* ... */ comment contains /*", "Comments do not nest.");
    at = end + 2;
  }

  function simpleToken(): void {
    for (const [kind, pattern] of SIMPLE_TOKENS) {
      const found = match(pattern);
      if (found) return add(kind, found.length);
    }
    refuseCharacter(source, at);
  }

  const nul = text.indexOf("\0");
  if (nul >= 0)
    refuse({ source, start: nul, end: nul + 1 }, "This file holds a NUL byte", "VCL is plain text, in UTF-8.");
  while (at < text.length) {
    const ignored = match(IGNORED);
    if (ignored) at += ignored.length;
    else if (text.startsWith("/*", at)) comment();
    else if (text.startsWith("C{", at))
      refuse(ahead(2), "Inline-C not allowed", "Lacquer runs no C. The std module has most of what it was used for.");
    else if (text.startsWith('{"', at)) longString('"}');
    else if (text.startsWith('"""', at)) longString('"""');
    else if (text[at] === '"') string();
    else if (text[at] === ":") blob();
    else simpleToken();
  }
  add("end", 0);
  return tokens;
}
