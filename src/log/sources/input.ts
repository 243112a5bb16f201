// The bytes of a file or pipe as people pass them around: plain or gzip, and text in UTF-8 or UTF-16.
import fs from "node:fs";
import { createRequire } from "node:module";
import type * as Net from "node:net";
import type { Readable, Transform } from "node:stream";
import { setImmediate as yieldTurn } from "node:timers/promises";
import type * as Zlib from "node:zlib";
import { errorReason, LacquerError } from "../../../shm/errors.js";
import type { Progress } from "./source.js";

const require = createRequire(import.meta.filename);
const STDIN = 0;
const PIECE_BYTES = 64 << 10;
/** A stream is paused when this much waits to be read. */
const QUEUE_BYTES = 1 << 20;
/** A file is read without waiting, so other work gets a turn after this much. */
const TURN_BYTES = 1 << 20;
/** The first four bytes in hex: a byte-order mark, or without one the zero halves of two ASCII characters. */
const UTF16_LITTLE = /^fffe|^((?!00)[0-7].00){2}/;
const UTF16_BIG = /^feff|^(00(?!00)[0-7].){2}/;

interface Reader {
  /** Stores bytes from `at` on and says how many: 0 at the end, undefined when a pipe has been quiet for a moment. */
  read(into: Buffer, at: number): Promise<number | undefined>;
  close(): void;
}

class FileReader implements Reader {
  done = 0;
  /** Nothing is read beyond this many bytes. */
  limit = Infinity;
  private sinceTurn = 0;

  constructor(private readonly fd: number) {}

  async read(into: Buffer, at: number): Promise<number> {
    if (this.sinceTurn >= TURN_BYTES) await yieldTurn();
    const count = fs.readSync(this.fd, into, at, Math.min(into.length - at, this.limit - this.done), null);
    this.sinceTurn = (this.sinceTurn % TURN_BYTES) + count;
    this.done += count;
    return count;
  }

  close(): void {
    if (this.fd !== STDIN) fs.closeSync(this.fd);
  }
}

/** Keeps its own queue, because a stream that fails throws away what it holds, and that is data before the damage. */
class StreamReader implements Reader {
  private readonly queue: Buffer[] = [];
  private queued = 0;
  private ended = false;
  private failure: Error | undefined;
  private wake: (() => void) | undefined;

  constructor(private readonly stream: Readable) {
    stream.on("data", (piece: Buffer) => {
      this.queue.push(piece);
      this.queued += piece.length;
      this.wake?.();
    });
    stream.on("error", (error) => (this.failure = error));
    stream.on("close", () => {
      this.ended = true;
      this.wake?.();
    });
  }

  get isFull(): boolean {
    return this.queued >= QUEUE_BYTES;
  }

  async read(into: Buffer, at: number): Promise<number | undefined> {
    if (this.queued === 0 && !this.ended) {
      const patience = setTimeout(() => this.wake?.(), 50);
      await new Promise<void>((resolve) => (this.wake = resolve));
      clearTimeout(patience);
    }
    if (this.queued === 0 && this.failure) throw this.failure;
    if (this.queued === 0) return this.ended ? 0 : undefined;
    let count = 0;
    for (let piece; at + count < into.length && (piece = this.queue.shift());) {
      const copied = piece.copy(into, at + count);
      if (copied < piece.length) this.queue.unshift(piece.subarray(copied));
      count += copied;
    }
    this.queued -= count;
    return count;
  }

  close(): void {
    this.stream.destroy();
  }
}

function pipeReader(fd: number): Reader {
  const socket = new (require("node:net") as typeof Net).Socket({ fd, readable: true, writable: false });
  const reader = new StreamReader(socket);
  socket.on("data", () => reader.isFull && socket.pause());
  return {
    read: (into, at) => {
      if (!reader.isFull) socket.resume();
      return reader.read(into, at);
    },
    close: () => reader.close(),
  };
}

/** Passes `source` through a stream, a small piece at a time, so that what a piece expands to stays bounded. */
function transformed(source: Reader, stream: Transform): Reader {
  const reader = new StreamReader(stream);
  const piece = Buffer.allocUnsafeSlow(PIECE_BYTES / 4);
  let produced = 0;
  stream.on("data", (data: Buffer) => (produced += data.length));
  return {
    async read(into, at) {
      while (produced === 0 && stream.writable) {
        const count = await source.read(piece, 0);
        if (count === undefined) return undefined;
        if (count === 0) stream.end();
        else
          await new Promise<void>((resolve) => {
            const done = (): void => resolve(void stream.off("close", done));
            stream.once("close", done).write(piece.subarray(0, count), done);
          });
      }
      const count = await reader.read(into, at);
      produced -= count ?? 0;
      return count;
    },
    close() {
      reader.close();
      source.close();
    },
  };
}

/** Hands out `head` before what `source` has. */
function prefixed(head: Buffer, source: Reader): Reader {
  return {
    read(into, at) {
      if (head.length === 0) return source.read(into, at);
      const count = head.copy(into, at);
      head = head.subarray(count);
      return Promise.resolve(count);
    },
    close: () => source.close(),
  };
}

function fromUtf16(source: Reader, encoding: "utf-16le" | "utf-16be"): Reader {
  const decoder = new TextDecoder(encoding);
  const { Transform: Stream } = require("node:stream") as { Transform: typeof Transform };
  const transform = (piece: Buffer, _: unknown, done: (error: null, text: string) => void): void =>
    done(null, decoder.decode(piece, { stream: true }));
  return transformed(source, new Stream({ transform }));
}

/** An opened file, or standard input for `-`. Compression and a byte-order mark are taken off. */
export class Input {
  /** It is a pipe, so what it holds may be happening now. */
  readonly isPipe: boolean;
  compressed = false;
  private reader: Reader;
  private readonly file: FileReader | undefined;
  private readonly size: number;
  /** The first bytes, gathered until they tell what the input is. */
  private head: Buffer | undefined = Buffer.alloc(0);

  constructor(readonly name: string) {
    let fd = STDIN;
    let stat: fs.Stats;
    try {
      if (name !== "-") fd = fs.openSync(name, "r");
      stat = fs.fstatSync(fd);
    } catch (cause) {
      const remedy = "Check the name, and that you may read the file.";
      throw new LacquerError(`Cannot open ${name}: ${errorReason(cause)}`, { remedy, cause });
    }
    if (stat.isDirectory()) {
      fs.closeSync(fd);
      throw new LacquerError(`Cannot open ${name}: Is a directory`, {
        remedy: "A daemon's working directory is read with -n.",
      });
    }
    this.isPipe = stat.isFIFO() || stat.isSocket();
    this.size = stat.size;
    this.file = this.isPipe ? undefined : new FileReader(fd);
    this.reader = this.file ?? pipeReader(fd);
  }

  get progress(): Progress | undefined {
    return this.file && this.size > 0 ? { done: this.file.done, total: this.size } : undefined;
  }

  /** Stores bytes from `at` on and says how many: 0 at the end, undefined when a pipe has been quiet for a moment. */
  async read(into: Buffer, at: number): Promise<number | undefined> {
    while (this.head !== undefined) {
      const piece = Buffer.alloc(4 - this.head.length);
      const count = await this.reader.read(piece, 0);
      if (count === undefined) return undefined;
      this.head = Buffer.concat([this.head, piece.subarray(0, count)]);
      if (count === 0 || this.head.length === 4) this.unwrap(this.head);
    }
    return this.reader.read(into, at);
  }

  /** Puts back bytes that `read` gave, for a caller that only wanted to see what the input is. */
  unread(bytes: Buffer): void {
    this.reader = prefixed(bytes, this.reader);
  }

  /** Leaves out whatever is appended to the file after it was opened. */
  ignoreGrowth(): void {
    if (this.file && this.size > 0) this.file.limit = this.size;
  }

  close(): void {
    this.reader.close();
  }

  private unwrap(head: Buffer): void {
    const start = head.toString("hex");
    this.reader = prefixed(head.subarray(start.startsWith("efbbbf") ? 3 : 0), this.reader);
    this.head = undefined;
    if (start.startsWith("1f8b") && !this.compressed) {
      this.reader = transformed(
        this.reader,
        (require("node:zlib") as typeof Zlib).createGunzip({ chunkSize: PIECE_BYTES }),
      );
      this.compressed = true;
      this.head = Buffer.alloc(0);
    } else if (UTF16_LITTLE.test(start) || UTF16_BIG.test(start)) {
      this.reader = fromUtf16(this.reader, UTF16_LITTLE.test(start) ? "utf-16le" : "utf-16be");
    }
  }
}
