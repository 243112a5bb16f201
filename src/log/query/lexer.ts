import type { LacquerError } from "../../../shm/errors.js";
import { syntaxError } from "../syntax-error.js";

export interface Token {
  /** `value` for a word or quoted string, `end` for the end of a line or of the text, else the token's own text. */
  readonly kind: string;
  readonly text: string;
  readonly offset: number;
  /** A quoted string as it was typed. */
  readonly quoted?: string;
}

const KEYWORDS = new Set(["and", "or", "not", "eq", "ne", "vxid"]);
const BLANK = /(?:[ \t\r\f\v]|\\\r?\n|#[^\n]*)*/y;
const WORD = /[\w.*+-]+/y;
const SYMBOL = /[=!<>]=|!~|[<>~(){}[\]:,]/y;
const ODD_CHARACTERS: readonly (readonly [RegExp, string])[] = [
  [/^\xe2\x80[\x98\x99\x9c\x9d]/, "That is a curly quote, as web pages make them. Type a straight one."],
  [/^\xc2\xa0/, "That is a non-breaking space, as web pages make them. Type a plain one."],
  [/^=/, "Compare numbers with == and text with eq."],
  [/^(&&|\|\||!)/, "Combine tests with and, or and not."],
];

export function queryError(message: string, source: string, offset: number, remedy?: string): LacquerError {
  return syntaxError(`Query expression error:\n${message} (Pos ${offset + 1})`, source, offset, remedy);
}

function matchAt(pattern: RegExp, source: string, offset: number): string {
  pattern.lastIndex = offset;
  return pattern.exec(source)?.[0] ?? "";
}

/** A backslash stands for the character after it, whatever that is. */
function quotedAt(source: string, offset: number): Token {
  let text = "";
  for (let at = offset + 1; at < source.length && source[at] !== "\n"; at++) {
    if (source[at] === source[offset]) return { kind: "value", text, offset, quoted: source.slice(offset, at + 1) };
    if (source[at] === "\\" && source[at + 1] !== "\n") at++;
    text += source.charAt(at);
  }
  throw queryError("Unterminated string", source, offset, "End it with the same quote, on the same line.");
}

function tokenAt(source: string, offset: number): Token {
  if (source[offset] === "\n") return { kind: "end", text: "\n", offset };
  if (source[offset] === '"' || source[offset] === "'") return quotedAt(source, offset);
  const word = matchAt(WORD, source, offset);
  if (word !== "") return { kind: KEYWORDS.has(word) ? word : "value", text: word, offset };
  const symbol = matchAt(SYMBOL, source, offset);
  if (symbol !== "") return { kind: symbol, text: symbol, offset };
  const odd = ODD_CHARACTERS.find(([pattern]) => pattern.test(source.slice(offset, offset + 3)));
  throw queryError("Syntax error", source, offset, odd?.[1] ?? "Put quotes around a value that has such characters.");
}

/** The last token is always an `end`. */
export function tokenize(source: string): Token[] {
  const tokens: Token[] = [];
  let offset = matchAt(BLANK, source, 0).length;
  while (offset < source.length) {
    const token = tokenAt(source, offset);
    tokens.push(token);
    offset += (token.quoted ?? token.text).length;
    offset += matchAt(BLANK, source, offset).length;
  }
  return [...tokens, { kind: "end", text: "", offset: source.length }];
}
