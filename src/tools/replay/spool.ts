import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { latin1 } from "../../../shm/cursor.js";
import { errorReason, LacquerError } from "../../../shm/errors.js";

const BUFFER_BYTES = 4 << 20;

/** Texts of one byte a character, kept in a buffer and, once that is full, in a temporary file that has no name. */
export class Spool {
  private buffer = Buffer.allocUnsafeSlow(BUFFER_BYTES);
  private buffered = 0;
  private written = 0;
  private fd: number | undefined;

  /** Returns the position by which to `read` it. */
  append(text: string): number {
    if (this.buffered + text.length > this.buffer.length) this.spill();
    if (text.length > this.buffer.length) this.buffer = Buffer.allocUnsafeSlow(text.length);
    const position = this.written + this.buffered;
    this.buffered += this.buffer.write(text, this.buffered, "latin1");
    return position;
  }

  read(position: number, length: number): string {
    const start = position - this.written;
    if (this.fd === undefined || start >= 0) return latin1(this.buffer, start, start + length);
    const bytes = Buffer.allocUnsafe(length);
    return latin1(bytes, 0, fs.readSync(this.fd, bytes, 0, length, position));
  }

  private spill(): void {
    try {
      this.fd ??= openNameless();
      fs.writeFileSync(this.fd, this.buffer.subarray(0, this.buffered));
    } catch (cause) {
      throw new LacquerError(`Cannot write a temporary file in ${os.tmpdir()}: ${errorReason(cause)}`, {
        remedy: "--unique keeps one request for each object there. Set TMPDIR to a directory with room.",
        cause,
      });
    }
    this.written += this.buffered;
    this.buffered = 0;
  }
}

function openNameless(): number {
  const dir = fs.mkdtempSync(path.join(os.tmpdir(), "varnishreplay-"));
  try {
    return fs.openSync(path.join(dir, "spool"), "wx+", 0o600);
  } finally {
    fs.rmSync(dir, { recursive: true });
  }
}
