import { Block } from "../../../shm/block.js";
import { errorCode, errorReason, LacquerError } from "../../../shm/errors.js";
import { BinaryDecoder } from "./binary-decoder.js";
import type { Decoder } from "./decoder.js";
import { Damage, layoutAt, NotALogError } from "./file-kind.js";
import { Input } from "./input.js";
import type { Intake, LogSource, Progress } from "./source.js";
import { looksLikeLogText, TextDecoder } from "./text-decoder.js";

/** Small enough to stay in the processor's cache, large enough for the longest record or line. */
const BLOCK_WORDS = 256 << 10;
/** Text must show itself to be a log within this many bytes. */
const SNIFF_BYTES = 16 << 10;

/** Saved logs, read one after another as if they were one, so a transaction may begin in one file and end in the next. */
export class FileSource implements LogSource {
  readonly live = false;
  readonly lost = undefined;
  private readonly inputs: Input[] = [];
  private readonly block = new Block(BLOCK_WORDS);
  private current = 0;
  private decoder: Decoder | undefined;
  /** The block holds `length` bytes from `offset` of the current file. */
  private length = 0;
  private offset = 0;
  private readonly failures: LacquerError[] = [];

  /** Opens every file, so that a wrong name is known before any work is done. */
  constructor(names: readonly (string | Input)[]) {
    try {
      for (const name of names) this.inputs.push(typeof name === "string" ? new Input(name) : name);
    } catch (error) {
      this.close();
      throw error;
    }
  }

  get progress(): Progress | undefined {
    const parts = this.inputs.map((input) => input.progress);
    if (!parts.every((part) => part !== undefined)) return undefined;
    return parts.reduce((sum, part) => ({ done: sum.done + part.done, total: sum.total + part.total }));
  }

  /** Reads until the first file has shown what it is, and throws if it is no log. Nothing is fed yet. */
  async check(): Promise<void> {
    const [input] = this.inputs;
    while (input !== undefined && !input.isPipe && this.decoder === undefined) {
      const count = await this.fill(input).catch((error: unknown) => Promise.reject(this.explain(input, error)));
      this.decoder = this.recognise(input, count === 0);
    }
  }

  /** A damaged file does not stop the files after it. The failures are thrown once all have been read. */
  async read(intake: Intake): Promise<"more" | "idle" | "end"> {
    const input = this.inputs[this.current];
    if (input === undefined) return this.conclude();
    try {
      const count =
        this.offset === 0 && this.decoder !== undefined && this.length >= SNIFF_BYTES
          ? this.length
          : await this.fill(input);
      if (count === undefined) return "idle";
      this.decoder ??= this.recognise(input, count === 0);
      const used = this.decoder?.decode(this.block, this.length, this.offset, count === 0, intake) ?? 0;
      this.block.bytes.copyWithin(0, used, this.length);
      this.length -= used;
      this.offset += used;
      if (count > 0) return "more";
    } catch (error) {
      this.failures.push(this.explain(input, error));
    }
    input.close();
    this.current++;
    this.decoder = undefined;
    this.length = this.offset = 0;
    return "more";
  }

  close(): void {
    for (const input of this.inputs.slice(this.current)) input.close();
    this.current = this.inputs.length;
  }

  private async fill(input: Input): Promise<number | undefined> {
    const count = await input.read(this.block.bytes, this.length);
    this.length += count ?? 0;
    return count;
  }

  private recognise(input: Input, last: boolean): Decoder | undefined {
    const head = this.block.bytes.toString("latin1", 0, Math.min(this.length, SNIFF_BYTES));
    const layout = this.length >= 4 ? layoutAt(this.block.bytes, 0) : undefined;
    if (layout !== undefined) return new BinaryDecoder(layout);
    if (looksLikeLogText(head)) return new TextDecoder();
    if (last || this.length >= SNIFF_BYTES) throw new NotALogError(input.name, head);
    return undefined;
  }

  /** Words a failure of the file for the user. Any other error is not ours to handle. */
  private explain(input: Input, error: unknown): LacquerError {
    if (error instanceof NotALogError) return error;
    const unreadable =
      errorCode(error)?.startsWith("Z_") || (error instanceof Error && "syscall" in error && error.syscall === "read");
    if (!(error instanceof Damage) && !unreadable) throw error;
    const offset = error instanceof Damage ? error.offset : this.offset;
    const where = `byte ${offset}${input.compressed ? " of its uncompressed content" : ""}`;
    return new LacquerError(`${input.name} is damaged at ${where}: ${errorReason(error)}`, {
      remedy: "Everything before that has been read. If the file is a copy, or still being written, fetch it again.",
    });
  }

  private conclude(): "end" {
    const [first, ...more] = this.failures;
    if (first === undefined) return "end";
    if (more.length === 0) throw first;
    throw new LacquerError(this.failures.map(({ message, remedy }) => `${message}\n${remedy}`).join("\n"));
  }
}
