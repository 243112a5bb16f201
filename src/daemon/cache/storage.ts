import { stats } from "../counters/main.js";
import { type StorageCounters, storageCounters } from "../counters/storage.js";
import { params } from "../params/params.js";
import type { CacheObject } from "./object.js";

const TRANSIENT = "Transient";

/** An `-s` argument: a budget of bytes, and its objects in order of last use. All storages share one arena. */
export class Storage {
  used = 0;
  /** The number of objects on the list. */
  count = 0;
  /** The least recently used object; `newer` leads on from it. */
  oldest: CacheObject | undefined = undefined;
  private newest: CacheObject | undefined = undefined;
  private readonly counters: StorageCounters;

  constructor(
    readonly name: string,
    readonly limit: number,
  ) {
    this.counters = storageCounters(name);
    this.publish();
  }

  /** The bytes left, or 0 for a storage without a limit. */
  get space(): number {
    return this.limit === Infinity ? 0 : this.limit - this.used;
  }

  /** Books `bytes` to an object, if there is room. */
  charge(object: CacheObject, bytes: number): boolean {
    const { counters } = this;
    counters.c_req++;
    if (this.used + bytes > this.limit) {
      counters.c_fail++;
      return false;
    }
    if (object.charged === 0) counters.g_alloc++;
    object.charged += bytes;
    this.used += bytes;
    counters.c_bytes += bytes;
    this.publish();
    return true;
  }

  refund(object: CacheObject, bytes: number): void {
    if (bytes === 0) return;
    object.charged -= bytes;
    if (object.charged === 0) this.counters.g_alloc--;
    this.used -= bytes;
    this.counters.c_freed += bytes;
    this.publish();
  }

  enlist(object: CacheObject, time: number): void {
    object.usedAt = stamp(time);
    object.older = this.newest;
    if (this.newest === undefined) this.oldest = object;
    else this.newest.newer = object;
    this.newest = object;
    this.count++;
  }

  delist(object: CacheObject): void {
    const { older, newer } = object;
    if (older === undefined && this.oldest !== object) return;
    if (older === undefined) this.oldest = newer;
    else older.newer = newer;
    if (newer === undefined) this.newest = older;
    else newer.older = older;
    object.older = object.newer = undefined;
    this.count--;
  }

  /** Notes a use. A popular object is moved only once per `lru_interval`. */
  touch(object: CacheObject, time: number): void {
    if (stamp(time) - object.usedAt < params.lru_interval * STAMPS_PER_SECOND || object.newer === undefined) return;
    this.delist(object);
    this.enlist(object, time);
    stats.n_lru_moved++;
  }

  private publish(): void {
    this.counters.g_bytes = this.used;
    this.counters.g_space = this.space;
  }
}

// Times of use are small integers, which unlike fractions take no memory outside the object.
const STAMPS_PER_SECOND = 4;
const EPOCH = Date.now() / 1000;
const stamp = (time: number): number => ((time - EPOCH) * STAMPS_PER_SECOND) | 0;

export const storages = new Map<string, Storage>();
const rotation: Storage[] = [];
let turn = 0;

export function addStorage(name: string, limit: number): Storage {
  const storage = new Storage(name, limit);
  storages.set(name, storage);
  if (name !== TRANSIENT) rotation.push(storage);
  return storage;
}

/** Where bodies that are only passing through, and objects with a short life, are kept. */
export function transientStorage(): Storage {
  return storages.get(TRANSIENT) ?? addStorage(TRANSIENT, Infinity);
}

/** Storages take turns at objects for which the policy names none. */
export function nextStorage(): Storage {
  if (rotation.length === 0) return transientStorage();
  const storage = rotation[turn]!;
  turn = (turn + 1) % rotation.length;
  return storage;
}
