import { freeFirst, usedOf } from "./arena.js";
import type { CacheObject } from "./object.js";

/** Something that is sending an object's body on while it arrives. */
export interface Reader {
  /** How many bytes of the body it is done with. */
  readonly position: number;
  wake(): void;
}

/** How much of a body that is only passing through may wait for its slowest reader. */
const BACKLOG_LIMIT = 1024 * 1024;
/** Waiting requests resumed in one turn of the event loop. */
const WAKE_BATCH = 128;

/** The state of an object that is being fetched: who waits for its head, and who follows its body. */
export class Arrival {
  /** Until its head is known, the object is a placeholder that lookups wait on. */
  busy = true;
  /** Whether the body is being delivered as it comes. */
  streaming = false;
  /** The length that the body will have, or -1. */
  expected = -1;
  /** Bytes at the start of the body that have been freed again. */
  dropped = 0;
  private waiters: (() => void)[] | undefined = undefined;
  private readers: Reader[] = [];
  private resumeFetch: (() => void) | undefined = undefined;

  constructor(private readonly object: CacheObject) {}

  get hasWaiters(): boolean {
    return this.waiters !== undefined;
  }

  /** Whether the body is of use only to those who are already reading it. */
  get passing(): boolean {
    return this.streaming && !this.busy && !this.object.listed;
  }

  /** Whether nobody but the fetch itself is left. */
  get abandoned(): boolean {
    return this.passing && this.object.holders === 1;
  }

  get congested(): boolean {
    return this.passing && this.object.length - this.dropped > BACKLOG_LIMIT && !this.abandoned;
  }

  wait(resume: () => void): void {
    (this.waiters ??= []).push(resume);
  }

  /** Sends the waiting requests back to their lookups. */
  wakeWaiters(): void {
    const { waiters } = this;
    this.waiters = undefined;
    if (waiters !== undefined) inBatches(waiters, 0);
  }

  attach(reader: Reader): void {
    this.readers.push(reader);
  }

  detach(reader: Reader): void {
    const last = this.readers.pop()!;
    if (last !== reader) this.readers[this.readers.lastIndexOf(reader)] = last;
  }

  /** There is more of the body, or it has ended. */
  wakeReaders(): void {
    const { readers } = this;
    if (readers.length === 1) readers[0]!.wake();
    else if (readers.length > 1)
      inBatches(
        readers.map((reader) => () => reader.wake()),
        0,
      );
  }

  /** Calls back when the fetch may go on. */
  whenClear(resume: () => void): void {
    this.resumeFetch = resume;
    this.review();
  }

  /** Frees what every reader of a passing body is done with, and lets a waiting fetch go on if that was enough. */
  review(): void {
    const { object, readers, resumeFetch } = this;
    // A holder that is not yet reading will want to start at the beginning. One reference is the fetch's.
    if (this.passing && readers.length > 0 && readers.length === object.holders - 1) {
      const slowest = readers.reduce((least, reader) => Math.min(least, reader.position), Infinity);
      while (slowest > 0 && this.dropped + usedOf(object.body) < slowest) {
        const bytes = usedOf(object.body);
        this.dropped += bytes;
        object.storage?.refund(object, Math.min(bytes, object.charged));
        object.body = freeFirst(object.body);
      }
    }
    if (resumeFetch === undefined || this.congested) return;
    this.resumeFetch = undefined;
    // Not from here: the caller may be in the middle of reading the chain that the fetch would add to.
    setImmediate(resumeFetch);
  }
}

function inBatches(calls: readonly (() => void)[], from: number): void {
  const end = Math.min(from + WAKE_BATCH, calls.length);
  for (let index = from; index < end; index++) calls[index]!();
  if (end < calls.length) setImmediate(inBatches, calls, end);
}
