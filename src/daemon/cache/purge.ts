import { stats } from "../counters/main.js";
import type { Request } from "../request/request.js";
import type { CacheObject } from "./object.js";
import { cacheKey, firstWithKey, remove, schedule, siblings } from "./store.js";

/**
 * Removes every variant of what the request hashes to, and returns how many there were. Given lifetimes, it sets those
 * instead: a soft purge. Objects still being fetched are left alone.
 */
export function purge(request: Request, ttl = 0, grace = 0, keep = 0): number {
  const objects = siblings(firstWithKey(cacheKey(request.key))).filter((object) => object.arrival?.busy !== true);
  for (const object of objects) {
    if (ttl === 0 && grace === 0 && keep === 0) remove(object);
    else rearm(object, request.receivedAt, ttl, grace, keep);
  }
  stats.n_purges++;
  stats.n_obj_purged += objects.length;
  return objects.length;
}

/** Gives an object a TTL that counts from `time`, and a grace and a keep. A negative or NaN one is left as it is. */
export function rearm(object: CacheObject, time: number, ttl: number, grace: number, keep: number): void {
  if (!object.listed) return;
  if (ttl >= 0) object.ttl = time + ttl - object.origin;
  if (grace >= 0) object.grace = grace;
  if (keep >= 0) object.keep = keep;
  schedule(object);
}
