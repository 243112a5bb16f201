// What is in the cache: objects by key, each also on its storage's list, in the expiry queue and behind a ban.
import { createHash } from "node:crypto";
import { Tag } from "../../../shm/tags.js";
import { Deadline, now } from "../clock.js";
import { stats } from "../counters/main.js";
import { log } from "../log.js";
import { newestBan, placeBehind } from "./bans.js";
import { ExpiryQueue } from "./expiry-queue.js";
import { type CacheObject, Marker } from "./object.js";

/** A Map stops the world to double its table, so the keys are spread over many small ones. */
const SHARDS = 1024;
/** V8 hashes a very long string by its length alone, and a key is kept for as long as its object. */
const LONGEST_KEY = 1024;
/** Expiry works this long at a time, and waits at least this long when it has caught up, in seconds. */
const EXPIRY_SLICE = 0.004;
const EXPIRY_REST = 0.02;

const shards = Array.from({ length: SHARDS }, () => new Map<string, CacheObject>());
const expiry = new ExpiryQueue<CacheObject>();
const expiryTimer = new Deadline(expire);

/** For modules that keep their own index of objects. An object is announced once its head is known. */
export const objectEvents = {
  inserted: new Set<(object: CacheObject) => void>(),
  removed: new Set<(object: CacheObject) => void>(),
};

/** The key that the objects for a request's hash are filed under. A digest has no NUL, so it cannot be a plain key. */
export function cacheKey(hashed: string): string {
  return hashed.length > LONGEST_KEY ? createHash("sha256").update(hashed, "latin1").digest("base64") : hashed;
}

function shardOf(key: string): Map<string, CacheObject> {
  let hash = 0;
  for (let at = 0; at < key.length; at++) hash = (Math.imul(hash, 33) + key.charCodeAt(at)) | 0;
  return shards[(hash ^ (hash >>> 10)) & (SHARDS - 1)]!;
}

/** The newest object with this key; `sibling` leads to the others. */
export function firstWithKey(key: string): CacheObject | undefined {
  return shardOf(key).get(key);
}

/** Every object, placeholders included. The cache may change between two steps. */
export function* allObjects(): Generator<CacheObject> {
  for (const shard of shards) {
    for (const first of shard.values()) {
      if (first.sibling === undefined) yield first;
      else yield* siblings(first);
    }
  }
}

/** The objects from `first` on, as a list that stays good while some are removed. */
export function siblings(first: CacheObject | undefined): CacheObject[] {
  const objects = [];
  for (let object = first; object !== undefined; object = object.sibling) objects.push(object);
  return objects;
}

/** Files an object under its key. For a placeholder that is all; its fetch will remove it. */
export function insert(object: CacheObject): void {
  const shard = shardOf(object.key);
  object.sibling = shard.get(object.key);
  if (object.sibling === undefined) {
    stats.n_objecthead++;
    stats.hcb_insert++;
  }
  shard.set(object.key, object.retain());
  object.listed = true;
}

/** Puts an object whose head is known into the cache. */
export function publish(object: CacheObject, time: number): void {
  // Requests that follow a marker are fetched side by side, and each would otherwise leave one more.
  for (let other = firstWithKey(object.key), next; other !== undefined; other = next) {
    next = other.sibling;
    if (other.marker !== Marker.None && other.variant === object.variant) remove(other);
  }
  insert(object);
  placeBehind(object, newestBan());
  object.storage!.enlist(object, time);
  schedule(object);
  if (object.marker === Marker.None) for (const hook of objectEvents.inserted) hook(object);
}

/** Takes an object out of the cache. Those who hold it can finish with it. */
export function remove(object: CacheObject): void {
  if (!object.listed) return;
  const shard = shardOf(object.key);
  let before = shard.get(object.key)!;
  if (before !== object) {
    while (before.sibling !== object) before = before.sibling!;
    before.sibling = object.sibling;
  } else if (object.sibling !== undefined) shard.set(object.key, object.sibling);
  else {
    shard.delete(object.key);
    stats.n_objecthead--;
  }
  object.sibling = undefined;
  object.listed = false;
  if (object.ban !== undefined) {
    if (object.marker === Marker.None) for (const hook of objectEvents.removed) hook(object);
    placeBehind(object, undefined);
    object.storage!.delist(object);
    expiry.delete(object);
  }
  object.release();
}

/** Files an object under the end of its life, anew if that has changed. */
export function schedule(object: CacheObject): void {
  stats.exp_mailed++;
  stats.exp_received++;
  expiry.set(object, object.expiresAt);
  if (expiry.first === object) expiryTimer.set(expiry.firstTime + EXPIRY_REST);
}

function expire(): void {
  const start = now();
  for (let count = 1; expiry.firstTime <= start; count++) {
    const object = expiry.first!;
    const remaining = object.origin + object.ttl - start;
    if (log.wants(Tag.ExpKill)) log.record(Tag.ExpKill, `EXP_Expired x=${object.vxid} t=${remaining.toFixed(0)}`);
    stats.n_expired++;
    remove(object);
    if (count % 64 === 0 && now() - start > EXPIRY_SLICE) return expiryTimer.set(start);
  }
  expiryTimer.set(expiry.firstTime + EXPIRY_REST);
}
