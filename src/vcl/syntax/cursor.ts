import { refuse } from "../errors.js";
import type { Token } from "./lexer.js";

const MAX_NESTING = 100;
const KIND_NAMES = { name: "ID", number: "CNUM", string: "CSTR", blob: "CBLOB", symbol: "an operator", end: "EOI" };

/** A token as it stands in the file, for a message. */
export const spelling = (token: Token): string =>
  token.kind === "end" ? "end of input" : token.source.text.slice(token.start, Math.min(token.end, token.start + 60));

/** A position in a list of tokens that closes with an "end" token. */
export class Cursor {
  private at = 0;
  private depth = 0;

  constructor(private readonly tokens: readonly Token[]) {}

  peek(ahead = 0): Token {
    return this.tokens[Math.min(this.at + ahead, this.tokens.length - 1)]!;
  }

  next(): Token {
    const token = this.peek();
    this.at++;
    return token;
  }

  /** Whether a keyword or symbol comes next, or `ahead` tokens later. */
  sees(text: string, ahead = 0): boolean {
    const token = this.peek(ahead);
    return token.text === text && (token.kind === "name" || token.kind === "symbol");
  }

  accept(...texts: string[]): Token | undefined {
    return texts.some((text) => this.sees(text)) ? this.next() : undefined;
  }

  expect(text: string): Token {
    return this.accept(text) ?? this.unexpected(`'${text}'`);
  }

  expectKind(kind: Token["kind"], advice?: string): Token {
    return this.peek().kind === kind ? this.next() : this.unexpected(KIND_NAMES[kind], advice);
  }

  unexpected(wanted: string, advice?: string): never {
    refuse(this.peek(), `Expected ${wanted} got '${spelling(this.peek())}'`, advice);
  }

  nested<T>(parse: () => T): T {
    if (++this.depth > MAX_NESTING) refuse(this.peek(), `Nested more than ${MAX_NESTING} levels deep`);
    const result = parse();
    this.depth--;
    return result;
  }
}
