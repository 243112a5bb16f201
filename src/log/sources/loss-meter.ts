import { CounterReader } from "../../../shm/counter-reader.js";
import type { Instance } from "../../../shm/instance.js";
import type { RingReader } from "../../../shm/ring-reader.js";
import type { Loss } from "./source.js";

/** Between them these count every request that a client began, which is what the ring's reader counts. */
const REQUEST_COUNTERS = ["MAIN.client_req", "MAIN.client_req_400", "MAIN.client_req_417"];
const CALIBRATION_MS = 10_000;

/**
 * Says how many requests an overrun cost. The bytes are known exactly. The requests are what the daemon has counted
 * less what we have read or still can; failing that, the bytes at the density of what is still in the ring.
 */
export class LossMeter {
  private readonly counters: CounterReader;
  /** Requests that the daemon counted and that are not among those read: before we started, or lost. */
  private unseen: number | undefined;
  private calibratedAt = -Infinity;
  private takenThen = 0;

  constructor(
    instance: Instance,
    private readonly reader: RingReader,
    fromBirth: boolean,
  ) {
    this.counters = new CounterReader(instance);
    this.unseen = fromBirth ? 0 : this.countUnseen();
  }

  /** The reader has nothing left to read: a good moment to correct drift between the two counts. */
  caughtUp(): void {
    const { requestsTaken } = this.reader;
    if (requestsTaken === this.takenThen || performance.now() - this.calibratedAt < CALIBRATION_MS) return;
    this.calibratedAt = performance.now();
    this.takenThen = requestsTaken;
    this.unseen = this.countUnseen();
  }

  /** The loss of an overrun that the reader has just skipped. */
  measure(words: number): Loss {
    const before = this.unseen;
    this.unseen = this.countUnseen();
    const requests = before === undefined || this.unseen === undefined ? 0 : this.unseen - before;
    return requests > 0 ? { bytes: words * 4, requests } : this.estimate(words);
  }

  estimate(words: number): Loss {
    const sample = this.reader.unread();
    return { bytes: words * 4, requests: Math.round((words * sample.requests) / Math.max(1, sample.words)) };
  }

  private countUnseen(): number | undefined {
    // The ring first: walking it takes a while, and reaches the writer at about the time that the counters are read.
    const readable = this.reader.unread().requests;
    const counted = this.counters.read().filter(({ name }) => REQUEST_COUNTERS.includes(name));
    if (counted.length === 0) return undefined;
    return counted.reduce((sum, { value }) => sum + Number(value), 0) - this.reader.requestsTaken - readable;
  }
}
