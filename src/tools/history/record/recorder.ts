import type { Instance } from "../../../../shm/instance.js";
import { clientRequest } from "../../../log/client-request.js";
import type { SourceEvent } from "../../../log/sources/source.js";
import { BRIEF } from "../../../log/summary.js";
import type { Group } from "../../../log/transaction.js";
import { emptyBatch, type GapKind } from "../schema.js";
import type { HistoryWriter } from "../store.js";
import { CounterSampler } from "./counter-sampler.js";
import { requestRow } from "./request-row.js";

const BATCH_ROWS = 10_000;
const BATCH_SECONDS = 1;
const EXPIRY_SECONDS = 60;

export interface RecorderOptions {
  readonly instance: string;
  readonly maskIp: boolean;
  /** Seconds; Infinity keeps everything. */
  readonly keep: number;
  readonly sampleInterval: number;
}

const now = (): number => Date.now() / 1000;

/** True at most once in `seconds`, and at the first call. */
function every(seconds: number): () => boolean {
  let due = 0;
  return () => performance.now() >= due && (due = performance.now() + seconds * 1000) > 0;
}

/** Gathers the rows of a log, and hands them to a store in batches. */
export class Recorder {
  readonly counts = { requests: 0, tooOld: 0, unfinished: 0 };
  /** Set when reading is over, after which a request that has not ended is left for the next run. */
  closing = false;
  private batch = emptyBatch();
  private storeFailed = false;
  private readonly sampler: CounterSampler | undefined;
  private latest: number | undefined;
  /** A gap whose end is not known yet. */
  private gap: { kind: GapKind; time: number; requests: number; bytes: number } | undefined;
  private readonly batchIsDue = every(BATCH_SECONDS);
  private readonly expiryIsDue = every(EXPIRY_SECONDS);
  private readonly sampleIsDue: () => boolean;

  constructor(
    private readonly writer: HistoryWriter,
    daemon: Instance | undefined,
    private readonly options: RecorderOptions,
  ) {
    this.sampler = daemon && new CounterSampler(daemon, options.instance);
    this.sampleIsDue = every(options.sampleInterval);
  }

  take(group: Group): void {
    const { instance, maskIp, keep } = this.options;
    const request = clientRequest(group, BRIEF);
    const cutShort = request.first.forced || request.last.forced;
    const row = cutShort && this.closing ? undefined : requestRow(request, instance, maskIp);
    if (row === undefined) return void this.counts.unfinished++;
    const [time] = row;
    // An overrun is over with the first request that is read whole after it.
    if (this.gap?.kind === "overrun" && row[15] === 1) this.endGap(time);
    this.latest = Math.max(this.latest ?? 0, time);
    if (keep < Infinity && time < now() - keep) return void this.counts.tooOld++;
    this.counts.requests++;
    this.batch.requests.push(row);
  }

  note(event: SourceEvent): void {
    if (event.kind === "overrun") {
      this.gap ??= { kind: "overrun", time: this.latest ?? now(), requests: 0, bytes: 0 };
      this.gap.requests += event.loss.requests;
      this.gap.bytes += event.loss.bytes;
    } else if (event.kind === "abandoned") {
      this.endGap(now());
      this.gap = { kind: "restart", time: now(), requests: 0, bytes: 0 };
      // Stored at once, in case the daemon never returns or we are killed first. The row is replaced when it does.
      this.storeGap(this.gap.time);
    } else if (event.kind === "reacquired") {
      this.endGap(now());
    }
  }

  /** To be called after each piece of the log, and while it is quiet. */
  async keepUp(): Promise<void> {
    if (this.sampleIsDue()) this.sample();
    if (this.options.keep < Infinity && this.expiryIsDue()) this.writer.expire(now() - this.options.keep);
    if (this.batch.requests.length >= BATCH_ROWS || this.batchIsDue()) await this.flush();
  }

  /** Stores the rest and closes the store, unless it is the store that ended the run. */
  async finish(sample: boolean): Promise<void> {
    if (this.storeFailed) return;
    if (sample) this.sample();
    this.endGap(now());
    await this.flush();
    await this.writer.close();
  }

  private sample(): void {
    for (const row of this.sampler?.sample(now()) ?? []) this.batch.counters.push(row);
  }

  private async flush(): Promise<void> {
    const { batch } = this;
    this.batch = emptyBatch();
    await this.writer.write(batch).catch((error: unknown) => {
      this.storeFailed = true;
      throw error;
    });
  }

  private storeGap(until: number): void {
    if (this.gap === undefined) return;
    const { kind, time, requests, bytes } = this.gap;
    this.batch.gaps.push([time, this.options.instance, kind, Math.max(time, until), requests, bytes]);
  }

  private endGap(until: number): void {
    this.storeGap(until);
    this.gap = undefined;
  }
}
