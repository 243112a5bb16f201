// Reads whatever -r or -n names, and hands over its requests.
import { errorCode, errorReason, LacquerError } from "../../../shm/errors.js";
import type { Arguments } from "../../cli/arguments.js";
import { runReading } from "../../cli/log-runner.js";
import { openSource } from "../../cli/log-source.js";
import { notice } from "../../cli/notice.js";
import { visible } from "../../cli/terminal-text.js";
import { asText } from "../../log/bytes.js";
import { Reading, type Selection } from "../../log/reading.js";
import { FileSource } from "../../log/sources/file-source.js";
import { Input } from "../../log/sources/input.js";
import { RingSource } from "../../log/sources/ring-source.js";
import type { LogSource } from "../../log/sources/source.js";
import type { Group } from "../../log/transaction.js";
import { CutFinder } from "./cut-records.js";
import { fromLine } from "./from-line.js";
import { fromLog } from "./from-log.js";
import { asRecords } from "./line-records.js";
import { Lines, MAX_LINE_BYTES } from "./lines.js";
import type { Recorded } from "./recorded.js";
import { nameOf, noRequests, sniff } from "./sniff.js";

/** How long a request from a quiet pipe waits for the records of its fetch, which a filter may have removed. */
const PIPE_PATIENCE_SECONDS = 2;
const EXCERPT_LENGTH = 100;

export interface Receiver {
  take(request: Recorded): void;
  skip(reason: "query" | "unreadable"): void;
  /** Awaited after each piece of the source. `quiet` means that no more is at hand just now. */
  settle(quiet: boolean): Promise<void>;
}

export class Sources {
  private readonly inputs: Input[];
  private emptyInputs = 0;

  /** Opens every file, so that a wrong name is known before any request is sent. */
  constructor(
    private readonly args: Arguments,
    private readonly selection: Selection,
    private readonly signal: AbortSignal,
  ) {
    this.inputs = args.all("-r").map((name) => new Input(name));
    // The target may be writing to this very file.
    for (const input of this.inputs) input.ignoreGrowth();
  }

  /** More may be logged while requests are being sent. */
  get mayGoOn(): boolean {
    return this.inputs.length === 0 || this.inputs.some(({ isPipe }) => isPipe);
  }

  /** How much has been read, from 0 to 1, where the end is known. */
  get share(): number | undefined {
    let [done, total] = [0, 0];
    for (const { progress } of this.inputs) {
      done += progress?.done ?? NaN;
      total += progress?.total ?? NaN;
    }
    return total > 0 ? done / total : undefined;
  }

  async read(receiver: Receiver): Promise<void> {
    if (this.inputs.length === 0) return this.readRing(receiver);
    // Neighbouring Varnish logs are read as one, since a rotation may part a request from its fetch.
    const logs: Input[] = [];
    const readLogs = async (): Promise<void> => {
      const fromPipe = logs.some(({ isPipe }) => isPipe);
      if (logs.length > 0) await this.readLog(new FileSource(logs.splice(0)), fromPipe, receiver);
    };
    for (const input of this.inputs) {
      const format = await explained(input, sniff(input, this.signal));
      if (format === "log") {
        logs.push(input);
      } else {
        await readLogs();
        await explained(input, this.readLines(input, new Lines(input, format), receiver));
      }
    }
    await readLogs();
    // One of several may have just been rotated. With nothing at all, whatever made them has failed.
    if (this.emptyInputs === this.inputs.length) throw noRequests(this.inputs.map(nameOf).join(", "), "an empty file");
  }

  private selects(group: Group): boolean {
    return this.selection.queries?.every((query) => query(group)) ?? true;
  }

  private async readRing(receiver: Receiver): Promise<void> {
    const stopped = new Promise<undefined>((resolve) =>
      this.signal.addEventListener("abort", () => resolve(undefined)),
    );
    const source = await Promise.race([openSource(this.args), stopped]);
    if (source === undefined) return;
    if (source instanceof RingSource && source.live) {
      notice(`Following the log of ${visible(source.instance.dir)}. Ctrl-C stops, and prints a summary.`);
    }
    await this.readLog(source, false, receiver);
  }

  private async readLog(source: LogSource, fromPipe: boolean, receiver: Receiver): Promise<void> {
    const cuts = new CutFinder();
    let [requests, withoutMethod] = [0, 0];
    const onNoMethod = (): void => {
      if (withoutMethod++ === 0) notice("The log has no ReqMethod records, so every URL in it is taken for a GET.");
    };
    const reading = new Reading(source, { ...this.selection, queries: [] }, (group) => {
      // An include or a restart heads a group only where the log lacks the request that caused it.
      if (group[0]!.reason !== "rxreq") return;
      requests++;
      if (this.selects(group)) receiver.take(fromLog(group, cuts, onNoMethod));
      else receiver.skip("query");
    });
    const afterStep = (state: string): Promise<void> => {
      if (state === "end") reading.flush();
      else if (state === "idle" && fromPipe) reading.grouper.expire(performance.now() / 1000, PIPE_PATIENCE_SECONDS);
      return receiver.settle(state === "idle");
    };
    const ended = await runReading(reading, { signal: this.signal, progress: false, afterStep });
    if (ended && requests === 0) notice("The log holds no client requests. Those to backends are not replayed.");
  }

  private async readLines(input: Input, reader: Lines, receiver: Receiver): Promise<void> {
    const cuts = new CutFinder();
    const filtered = Boolean(this.selection.queries?.length);
    let [number, readable, unreadable, unencoded] = [0, 0, 0, 0];
    while (!this.signal.aborted) {
      const { lines, state } = await reader.read();
      for (const text of lines) {
        number++;
        const line = text.length > MAX_LINE_BYTES ? "unreadable" : fromLine(text, cuts);
        if (line === "unreadable") {
          if (unreadable++ === 0) notice(complaint(input, number, text));
          receiver.skip(line);
        } else if (line !== "blank") {
          readable++;
          if (line.client === undefined && /[\x80-\xff]/.test(line.url) && unencoded++ === 0) {
            notice(
              `Line ${number} of ${nameOf(input)} is not ASCII. Its bytes go as they are, but a browser would percent-encode them as UTF-8.`,
            );
          }
          if (!filtered || this.selects(asRecords(line))) receiver.take(line);
          else receiver.skip("query");
        }
      }
      await receiver.settle(state === "idle");
      if (state === "end") break;
    }
    input.close();
    if (readable > 0 || this.signal.aborted) return;
    if (unreadable > 0) throw noRequests(nameOf(input));
    this.emptyInputs++;
  }
}

function complaint(input: Input, number: number, text: string): string {
  const excerpt = `${visible(asText(text.slice(0, EXCERPT_LENGTH)))}${text.length > EXCERPT_LENGTH ? "..." : ""}`;
  const fault =
    text.length > MAX_LINE_BYTES
      ? `is longer than ${MAX_LINE_BYTES} bytes`
      : "is neither a URL nor an access log's line";
  return `Line ${number} of ${nameOf(input)} ${fault}: ${excerpt}`;
}

async function explained<T>(input: Input, work: Promise<T>): Promise<T> {
  try {
    return await work;
  } catch (cause) {
    if (!errorCode(cause)?.startsWith("Z_")) throw cause;
    const remedy =
      "Everything before the damage has been read. If the file is a copy, or still being written, fetch it again.";
    throw new LacquerError(`${nameOf(input)} is damaged: ${errorReason(cause)}`, { remedy, cause });
  }
}
