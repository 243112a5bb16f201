import { AdminError, Status } from "./protocol.js";
import { splitWords } from "./words.js";

/** The longest request, its here-document included. */
export const MAX_REQUEST_BYTES = 16 << 20;

/** A request as it was sent, with its words or with what is wrong with it. */
export type Request = { readonly source: string } & ({ readonly words: string[] } | { readonly error: AdminError });

/**
 * Cuts requests out of a stream of text. A request is one line; one that ends in `<< WORD` goes on to a line of just
 * `WORD`, and what lies between becomes its last argument. Blank lines and lines that start with `#` are skipped.
 */
export class RequestReader {
  /** May be changed between requests. */
  limit = MAX_REQUEST_BYTES;
  private unread = "";
  private line = "";
  private document: { words: string[]; source: string; body: string; terminator: string } | undefined;

  add(text: string): void {
    this.unread += text;
  }

  /** True when a request has been begun and not finished. */
  get midRequest(): boolean {
    return this.document !== undefined || this.line !== "";
  }

  /** The next whole request, if there is one. Throws when one is longer than `limit`. */
  next(): Request | undefined {
    while (this.unread !== "") {
      const end = this.unread.indexOf("\n") + 1 || this.unread.length;
      const piece = this.unread.slice(0, end);
      this.unread = this.unread.slice(end);
      this.line += piece;
      if (this.line.length + (this.document?.source.length ?? 0) > this.limit) {
        throw new AdminError(Status.Close, `A request may be no longer than ${this.limit} bytes`);
      }
      if (!piece.endsWith("\n")) break;
      const { line } = this;
      this.line = "";
      const request = this.document ? this.continueDocument(line) : this.begin(line);
      if (request) return request;
    }
    return undefined;
  }

  private begin(source: string): Request | undefined {
    if (source.trimStart().startsWith("#")) return undefined;
    let words: string[];
    try {
      words = splitWords(source);
    } catch (error) {
      return { source, error: error as AdminError };
    }
    if (words.length < 3 || words.at(-2) !== "<<") return words.length > 0 ? { source, words } : undefined;
    this.document = { words: words.slice(0, -2), source, body: "", terminator: words.at(-1)! };
    return undefined;
  }

  private continueDocument(line: string): Request | undefined {
    const document = this.document!;
    document.source += line;
    if (line.replace(/\r?\n$/, "") !== document.terminator) {
      document.body += line;
      return undefined;
    }
    this.document = undefined;
    return { source: document.source, words: [...document.words, document.body] };
  }
}
