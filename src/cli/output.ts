import fs from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import tty from "node:tty";
import { promisify } from "node:util";
import { ByteBuffer } from "../../shm/byte-buffer.js";
import { errorCode, errorReason, LacquerError } from "../../shm/errors.js";
import { notice } from "./notice.js";

const STDOUT = 1;
const PIECE_BYTES = 256 << 10;
const SPARE_PIECES = 8;
const write = promisify(fs.write);

export interface OutputOptions {
  /** Standard output when absent or `-`. */
  readonly file?: string | undefined;
  readonly append?: boolean;
  /** The caller can wait for a disk, so a file is written on its own thread, which costs less. */
  readonly patient?: boolean;
}

/**
 * Where a command's results go. Append to it as to any `ByteBuffer`, and call `commit` after each whole line or group.
 * Pieces are written on another thread, in order, so a slow consumer never holds up the caller.
 */
export class Output extends ByteBuffer {
  readonly file: string | undefined;
  /** Bytes handed on and not yet written. */
  backlog = 0;
  private preamble: Uint8Array | undefined;
  private readonly patient: boolean;
  private fd = STDOUT;
  private direct = false;
  private started = false;
  private queue = Promise.resolve();
  private failure: Error | undefined;
  private progressed: (() => void) | undefined;
  private readonly spare: Buffer[] = [];

  constructor({ file, append = false, patient = false }: OutputOptions = {}) {
    super(2 * PIECE_BYTES);
    this.patient = patient;
    this.file = file === "-" ? undefined : file;
    this.use(this.file === undefined ? STDOUT : openFile(this.file, append));
  }

  get isTerminal(): boolean {
    return tty.isatty(this.fd);
  }

  /** From here on, a file that is still empty starts with these bytes, such as the magic of a binary log. */
  usePreamble(latin1: string): void {
    this.flush();
    this.enqueue(() => Promise.resolve(void (this.preamble = Buffer.from(latin1, "latin1"))));
  }

  commit(): void {
    if (this.length >= PIECE_BYTES) this.flush();
  }

  /** Hands on what has been appended, without waiting for it to be written. */
  flush(): void {
    const { length } = this;
    if (length === 0) return;
    // A small piece is copied, so that a stalled consumer costs no more memory than the backlog says.
    const whole = length >= PIECE_BYTES;
    const piece = whole
      ? this.swap(this.spare.pop() ?? Buffer.allocUnsafeSlow(2 * PIECE_BYTES))
      : Buffer.from(this.bytes.subarray(0, length));
    this.length = 0;
    this.backlog += length;
    this.enqueue(async () => {
      await this.begin();
      await this.writeFully(piece, length);
      this.backlog -= length;
      if (whole && this.spare.length < SPARE_PIECES) this.spare.push(piece);
    });
  }

  /** Waits until the backlog is at most `limit`. Throws if writing has failed. */
  async drain(limit: number): Promise<void> {
    while (this.backlog > limit && !this.failure) await new Promise<void>((resolve) => (this.progressed = resolve));
    if (this.failure) throw this.failure;
  }

  /** For log rotation: what was appended so far goes to the old file, the rest to the one that now has its name. */
  reopen(): void {
    const { file } = this;
    if (file === undefined) return;
    this.flush();
    this.enqueue(async () => {
      const old = this.fd;
      try {
        this.use(openFile(file, true));
      } catch (error) {
        return notice(`${errorReason(error)}\nStill writing to the file that was open.`);
      }
      fs.closeSync(old);
      await this.begin();
    });
  }

  /** Writes everything out, and throws if any of it could not be. */
  async close(): Promise<void> {
    this.flush();
    this.enqueue(async () => {
      await this.begin();
      if (this.file !== undefined) fs.closeSync(this.fd);
    });
    await this.queue;
    if (this.failure) throw this.failure;
  }

  private use(fd: number): void {
    this.fd = fd;
    const stat = fs.fstatSync(fd);
    this.started = stat.size > 0;
    // A pipe or a terminal can stall for good, and signals must still be heard then.
    this.direct = this.patient && !stat.isFIFO() && !stat.isSocket() && !tty.isatty(fd);
  }

  private async begin(): Promise<void> {
    if (this.started || this.preamble === undefined) return;
    this.started = true;
    await this.writeFully(this.preamble, this.preamble.length);
  }

  private enqueue(job: () => Promise<void>): void {
    this.queue = this.queue.then(async () => {
      try {
        if (!this.failure) await job();
      } catch (error) {
        this.failure = errorCode(error) === "EPIPE" ? (error as Error) : this.writeError(error);
      }
      this.progressed?.();
    });
  }

  private async writeFully(bytes: Uint8Array, length: number): Promise<void> {
    for (let at = 0; at < length;) {
      try {
        if (this.direct) at += fs.writeSync(this.fd, bytes, at, length - at);
        else at += (await write(this.fd, bytes, at, length - at, null)).bytesWritten;
      } catch (error) {
        if (errorCode(error) !== "EAGAIN") throw error;
        await sleep(2);
      }
    }
  }

  private writeError(cause: unknown): LacquerError {
    const remedy = `At least ${this.backlog} bytes of output are missing. Free some space, or write somewhere else.`;
    return new LacquerError(`Cannot write to ${this.file ?? "standard output"}: ${errorReason(cause)}`, {
      remedy,
      cause,
    });
  }
}

/** Logs hold cookies and addresses, so a new file is not for everyone to read. */
function openFile(file: string, append: boolean): number {
  try {
    return fs.openSync(file, append ? "a" : "w", 0o640);
  } catch (cause) {
    const remedy = "Give a file in a directory that exists and that you may write to.";
    throw new LacquerError(`Cannot open output file (${file}): ${errorReason(cause)}`, { remedy, cause });
  }
}
