import { setImmediate as yieldTurn, setTimeout as sleep } from "node:timers/promises";
import { errorReason, LacquerError } from "../../../shm/errors.js";
import type { Segment } from "../../../shm/index-reader.js";
import { isAlive, type Instance } from "../../../shm/instance.js";
import { RingReader, Take } from "../../../shm/ring-reader.js";
import { LossMeter } from "./loss-meter.js";
import type { Intake, LogSource, Loss, SourceEvent } from "./source.js";

const BUSY_PAUSE_MS = 2;
const QUIET_PAUSE_MS = 10;
const LONGEST_PAUSE_MS = 80;
/** What a daemon under full load writes in a millisecond; a pause must leave the ring room for it several times over. */
const BYTES_PER_PAUSE_MS = 1 << 20;
const INDEX_INTERVAL_MS = 200;

export interface RingOptions {
  /**
   * `tail`: new records only. `oldest`: what the ring still holds, as `-d`. `birth`: all since the daemon started,
   * counting as lost what has been overwritten.
   */
  readonly from: "tail" | "oldest" | "birth";
  /** Go on when the writer has nothing more. */
  readonly follow: boolean;
  readonly onEvent: (event: SourceEvent) => void;
}

interface OpenRing {
  readonly segment: Segment;
  readonly reader: RingReader;
  readonly meter: LossMeter;
}

/** A daemon's live log, through overruns and restarts. */
export class RingSource implements LogSource {
  readonly progress = undefined;
  readonly live: boolean;
  lost: Loss = { bytes: 0, requests: 0 };
  private ring: OpenRing | undefined;
  private from: RingOptions["from"];
  private announced = false;
  private pause = BUSY_PAUSE_MS;
  private polledAt = 0;
  private delisted = false;
  private lastComplaint: string | undefined;

  constructor(
    readonly instance: Instance,
    private readonly options: RingOptions,
  ) {
    this.from = options.from;
    this.live = options.follow;
    this.acquire();
    if (this.ring !== undefined && this.live && !isAlive(instance.manager.owner)) {
      const process = `pid ${instance.manager.owner?.pid}`;
      const message = `The daemon of ${instance.dir} (${process}) is dead, or in another container. Following its log all the same.`;
      options.onEvent({ kind: "waiting", message });
    }
  }

  async read(intake: Intake): Promise<"more" | "idle" | "end"> {
    if (this.ring === undefined) {
      await sleep(LONGEST_PAUSE_MS * 2);
      this.instance.poll();
      this.acquire();
      return "idle";
    }
    const { reader, meter } = this.ring;
    if (!this.announced) intake.use(reader.layout);
    this.announced = true;
    const taken = reader.take();
    if (taken === Take.Nothing) return this.live ? this.rest(this.ring, intake) : "end";
    if (taken === Take.Entries) {
      const stopped = intake.feed(reader.block, 0, reader.length);
      if (stopped < reader.length) this.lose(intake, meter.estimate(reader.length - stopped));
      this.pause = BUSY_PAUSE_MS;
    } else {
      const skipped = reader.skipToOldest();
      if (skipped === 0) return this.damaged(this.ring, intake);
      this.lose(intake, meter.measure(skipped));
    }
    await yieldTurn();
    return "more";
  }

  close(): void {
    this.ring?.reader.close();
    this.ring = undefined;
  }

  private lose(intake: Intake, loss: Loss): void {
    this.lost = { bytes: this.lost.bytes + loss.bytes, requests: this.lost.requests + loss.requests };
    intake.flush();
    const message = `Log overrun\nLost about ${loss.requests} requests (${loss.bytes} bytes of log); going on from the oldest intact record.`;
    this.options.onEvent({ kind: "overrun", message, loss });
  }

  /** There is no entry where one should be, and the writer has not gone on to another segment. */
  private damaged(ring: OpenRing, intake: Intake): Promise<"idle"> {
    if (this.live) return this.rest(ring, intake);
    throw new LacquerError(`The log in ${this.instance.dir} is damaged.`, {
      remedy: "Everything before the damage has been read.",
    });
  }

  /** With nothing to read: sees whether the ring is still the daemon's, and waits a moment. */
  private async rest({ segment, reader, meter }: OpenRing, intake: Intake): Promise<"idle"> {
    // A ring that is no longer listed is read once more, for what was written between our last look and the poll.
    if (this.delisted) {
      intake.flush();
      this.close();
      this.lastComplaint = "";
      this.options.onEvent({ kind: "abandoned", message: "Log abandoned (vsl)" });
      this.acquire();
      return "idle";
    }
    if (performance.now() - this.polledAt >= INDEX_INTERVAL_MS) {
      this.polledAt = performance.now();
      meter.caughtUp();
      this.instance.poll();
      this.delisted = !this.instance.worker.segments.includes(segment);
    }
    await sleep(this.pause);
    const longest = Math.min(LONGEST_PAUSE_MS, Math.max(QUIET_PAUSE_MS, reader.sizeInBytes / BYTES_PER_PAUSE_MS));
    this.pause = Math.min(longest, this.pause + 2);
    return "idle";
  }

  private acquire(): void {
    const { from } = this;
    // A ring that appears after we started is new, and all of it is wanted.
    this.from = "birth";
    const segment = this.instance.worker.segments.find(({ kind }) => kind === "Log");
    let reader: RingReader;
    try {
      if (segment === undefined) throw new LacquerError("No VSL chunk found (child not started ?)");
      reader = new RingReader(segment);
    } catch (error) {
      return this.complain(`Failed to acquire log: ${errorReason(error)}`);
    }
    if (from === "tail") reader.startAtTail();
    else if (from === "oldest") reader.startAtOldest();
    this.ring = { segment, reader, meter: new LossMeter(this.instance, reader, from === "birth") };
    this.announced = this.delisted = false;
    if (this.lastComplaint !== undefined) this.options.onEvent({ kind: "reacquired", message: "Log reacquired" });
    this.lastComplaint = undefined;
  }

  private complain(message: string): void {
    if (!this.live)
      throw new LacquerError(message, {
        remedy: `The daemon of ${this.instance.dir} has no worker running, so it has no log.`,
      });
    if (message !== this.lastComplaint) this.options.onEvent({ kind: "waiting", message });
    this.lastComplaint = message;
  }
}
