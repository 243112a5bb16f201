// The admin protocol's responses: a line `SSS LLLLLLLL\n` with the status and the body's length, the body, a newline.
// All text is latin1, one character a byte.

export enum Status {
  Syntax = 100,
  Unknown = 101,
  Unimplemented = 102,
  TooFew = 104,
  TooMany = 105,
  Parameter = 106,
  Authenticate = 107,
  Ok = 200,
  Truncated = 201,
  Cannot = 300,
  Communication = 400,
  Close = 500,
}

export interface Response {
  readonly status: Status;
  readonly text: string;
}

/** A command's refusal, or a breach of the protocol. */
export class AdminError extends Error implements Response {
  constructor(
    readonly status: Status,
    readonly text: string,
  ) {
    super(text);
  }
}

const HEADING_BYTES = 13;

/** A body longer than `limit` is cut, and a good status then says so. */
export function encodeResponse({ status, text }: Response, limit: number): Buffer {
  const body = text.slice(0, limit);
  const sent = body.length < text.length && status === Status.Ok ? Status.Truncated : status;
  return Buffer.from(`${sent} ${String(body.length).padEnd(8)}\n${body}\n`, "latin1");
}

/** Cuts responses out of a stream of bytes. */
export class ResponseReader {
  private pending = "";

  /** The responses that `bytes` completes. */
  read(bytes: Buffer): Response[] {
    this.pending += bytes.toString("latin1");
    const responses: Response[] = [];
    while (this.pending.length >= HEADING_BYTES) {
      const heading = /^(\d{3}) (?=[\d ]{8}\n)(\d+) *\n/.exec(this.pending.slice(0, HEADING_BYTES));
      if (!heading) throw new AdminError(Status.Communication, "The peer does not speak the admin protocol");
      const end = HEADING_BYTES + Number(heading[2]);
      if (this.pending.length <= end) break;
      responses.push({ status: Number(heading[1]), text: this.pending.slice(HEADING_BYTES, end) });
      this.pending = this.pending.slice(end + 1);
    }
    return responses;
  }
}

/** Unicode text as the protocol's bytes, and back. */
export const toWire = (text: string): string => Buffer.from(text).toString("latin1");
export const fromWire = (text: string): string => Buffer.from(text, "latin1").toString();
