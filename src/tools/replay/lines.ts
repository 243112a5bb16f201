import type { Input } from "../../log/sources/input.js";

/** A longer line is unreadable, and is not kept. */
export const MAX_LINE_BYTES = 64 << 10;
const PIECE_BYTES = 32 << 10;

/** Splits an input into lines, one character a byte, a piece at a time. */
export class Lines {
  private readonly piece = Buffer.allocUnsafeSlow(PIECE_BYTES);
  private rest = "";

  /** Lines end with `separator`; a carriage return before a newline is dropped. */
  constructor(
    private readonly input: Input,
    private readonly separator: "\n" | "\r",
  ) {}

  /** The lines that the next piece completes. One that is too long comes cut, though still longer than the limit. */
  async read(): Promise<{ lines: string[]; state: "more" | "idle" | "end" }> {
    const count = await this.input.read(this.piece, 0);
    if (count === undefined) return { lines: [], state: "idle" };
    if (count === 0) return { lines: this.rest === "" ? [] : [withoutReturn(this.rest)], state: "end" };
    const lines = (this.rest + this.piece.toString("latin1", 0, count)).split(this.separator);
    this.rest = lines.pop()!.slice(0, MAX_LINE_BYTES + PIECE_BYTES);
    return { lines: lines.map(withoutReturn), state: "more" };
  }
}

function withoutReturn(line: string): string {
  let end = line.length;
  while (line[end - 1] === "\r") end--;
  return line.slice(0, end);
}
