import type { LogBuffer } from "../../../shm/log-buffer.js";
import { Tag } from "../../../shm/tags.js";
import { stats } from "../counters/main.js";
import { Message } from "../http/head.js";
import { params } from "../params/params.js";
import { allocate, type Extent, fill, NO_EXTENT, roomIn, trim } from "./arena.js";
import { CacheObject, encodeHead } from "./object.js";
import { type Storage, transientStorage } from "./storage.js";
import { remove } from "./store.js";

/** What an object is charged beside its key, head and body. */
const OBJECT_BYTES = 96;
/** What it takes on the JavaScript heap, the collector's slack included. */
const HEAP_BYTES = 600;
/** How far that may carry the real use of memory past a storage's size: by a share of it, and a few megabytes. */
const HEAP_SHARE = 0.15;
const HEAP_ALLOWANCE = 8 * 1024 * 1024;
/** A body of unknown length gets extents that grow with it, between these sizes. */
const SMALLEST_GUESS = 4 * 1024;
const LARGEST_EXTENT = 256 * 1024;
/** Objects in use that eviction steps over before it gives up. */
const EVICTION_SEARCH = 1000;

/** Puts a head and a body into an object, and evicts others to make room. */
export class ObjectWriter {
  private tail: Extent = NO_EXTENT;
  private evictions = 0;
  /** The bytes of body that have been charged for. */
  private booked = 0;

  /** Evictions are logged to `log`, the transaction that needed the room. */
  constructor(
    readonly object: CacheObject,
    private readonly log: LogBuffer,
  ) {}

  /** `lasting` is for an object that will go into the cache. */
  writeHead(head: Message, storage: Storage, lasting: boolean): boolean {
    const { object } = this;
    const encoded = lasting ? encodeHead(head) : undefined;
    object.storage = storage;
    if (!this.reserve(OBJECT_BYTES + object.key.length + (object.variant?.size ?? 0) + (encoded?.length ?? 0)))
      return false;
    while (lasting && isCrowded(storage) && this.evict(storage));
    object.setHead(head, encoded);
    return true;
  }

  /** Books room for the next `bytes` of the body. For a body of unknown length, that is done a chunk at a time. */
  reserveBody(bytes: number, expected: number): boolean {
    const lacking = this.object.length + bytes - this.booked;
    if (lacking <= 0) return true;
    const ahead = expected < 0 ? params.fetch_chunksize : expected - this.booked;
    const amount = Math.max(lacking, Math.min(ahead, LARGEST_EXTENT));
    if (!this.reserve(amount)) return false;
    this.booked += amount;
    return true;
  }

  /** Books `bytes` more to the object. */
  reserve(bytes: number): boolean {
    const { object } = this;
    const storage = object.storage!;
    while (!storage.charge(object, bytes)) {
      if (object.charged + bytes > storage.limit || !this.evict(storage)) return false;
    }
    return true;
  }

  /** Adds to the body bytes that have been reserved. `expected` is the length of the whole, or -1. */
  append(bytes: Buffer, start: number, end: number, expected: number): void {
    const { object } = this;
    for (let at = start; at < end;) {
      if (this.tail === NO_EXTENT || roomIn(this.tail) === 0) {
        const guess = expected > object.length ? expected - object.length : Math.max(object.length, SMALLEST_GUESS);
        this.tail = allocate(Math.min(Math.max(guess, end - at), LARGEST_EXTENT), this.tail);
        if (object.body === NO_EXTENT) object.body = this.tail;
      }
      const length = fill(this.tail, bytes, at, end);
      object.length += length;
      at += length;
    }
  }

  endBody(): void {
    const { object } = this;
    if (this.tail !== NO_EXTENT) trim(this.tail);
    object.storage?.refund(object, Math.min(Math.max(this.booked - object.length, 0), object.charged));
  }

  private evict(storage: Storage): boolean {
    if (this.evictions >= params.nuke_limit) {
      stats.n_lru_limited++;
      return false;
    }
    let victim = storage.oldest;
    for (let tried = 0; victim !== undefined && victim.holders > 1; tried++) {
      victim = tried < EVICTION_SEARCH ? victim.newer : undefined;
    }
    if (this.log.open(Tag.ExpKill)) this.log.put(victim === undefined ? "LRU_Fail" : `LRU x=${victim.vxid}`).close();
    if (victim === undefined) return false;
    this.evictions++;
    stats.n_lru_nuked++;
    remove(victim);
    return true;
  }
}

/** With very small objects it is their number, not their bytes, that fills memory. */
function isCrowded({ used, count, limit }: Storage): boolean {
  return used + count * HEAP_BYTES > limit * (1 + HEAP_SHARE) + HEAP_ALLOWANCE;
}

/** An object that holds nothing but `text` as its body, or undefined if there is no room for it. */
export function objectOfText(text: string, log: LogBuffer): CacheObject | undefined {
  const writer = new ObjectWriter(new CacheObject(""), log);
  if (!writer.writeHead(new Message(), transientStorage(), false) || !writer.reserveBody(text.length, text.length)) {
    writer.object.release();
    return undefined;
  }
  writer.append(Buffer.from(text, "latin1"), 0, text.length, text.length);
  return writer.object;
}
