import { Tag } from "../../../shm/tags.js";
import { stats } from "../counters/main.js";
import { params } from "../params/params.js";
import { type Request, Step } from "../request/request.js";
import { Arrival } from "./arrival.js";
import { isBanned } from "./bans.js";
import { CacheObject, Marker } from "./object.js";
import { cacheKey, firstWithKey, insert, remove } from "./store.js";
import { matchesVariant, type Variant, variantFor } from "./vary.js";

export enum Outcome {
  /** `request.object` can be delivered. If it is past its TTL, `request.busy` may be there for a fetch to renew it. */
  Hit,
  /** `request.busy` is to be fetched. `request.object` is a hit-for-miss marker, or `request.stale` an old copy, or neither. */
  Miss,
  /** `request.object` is the marker. */
  HitForPass,
  /** Another request is fetching what may be the answer. This one will be resumed. */
  Busy,
}

/** Looks a request up. It is given a reference to each object that the outcome names. */
export function findObject(request: Request): Outcome {
  const key = cacheKey(request.key);
  stats.hcb_nolock++;
  if (request.hashAlwaysMiss) return claim(request, key, undefined, Outcome.Miss);
  const time = request.receivedAt;
  let fetching: Arrival | undefined;
  let expired: CacheObject | undefined;
  let otherVariant: Variant | undefined;
  let variants = 0;
  for (let object = firstWithKey(key), next; object !== undefined; object = next) {
    next = object.sibling;
    const { variant } = object;
    const busy = object.arrival?.busy === true;
    if (busy && request.hashIgnoreBusy) continue;
    if (!busy && isBanned(object, request)) remove(object);
    else if (variant !== undefined && !request.hashIgnoreVary && !matchesVariant(variant, request.req)) {
      otherVariant ??= variant;
      if (++variants === params.vary_notice + 1)
        request.log.text(Tag.Notice, `vsl: High number of variants (${variants})`);
    } else if (busy) fetching ??= object.arrival;
    else if (object.origin + limited(object.ttl, request.ttl) > time) {
      request.object = object.retain();
      if (object.marker === Marker.HitForMiss) return claim(request, key, variant, Outcome.Miss);
      return object.marker === Marker.None ? Outcome.Hit : Outcome.HitForPass;
    } else if (object.origin + object.ttl <= time && object.marker !== Marker.HitForPass) {
      if (expired === undefined || object.origin > expired.origin) expired = object;
    }
  }

  const graceEnd = expired
    ? expired.origin + limited(expired.ttl, request.ttl) + limited(expired.grace, request.grace)
    : 0;
  const likelyVariant = expired?.variant ?? otherVariant;
  if (expired !== undefined && (graceEnd >= time || expired.marker === Marker.HitForMiss)) {
    request.object = expired.retain();
    if (expired.marker === Marker.HitForMiss) return claim(request, key, likelyVariant, Outcome.Miss);
    return fetching === undefined ? claim(request, key, likelyVariant, Outcome.Hit) : Outcome.Hit;
  }
  if (fetching === undefined) {
    request.stale = expired?.retain();
    return claim(request, key, likelyVariant, Outcome.Miss);
  }
  stats.busy_sleep++;
  fetching.wait(() => {
    stats.busy_wakeup++;
    request.resume(Step.Lookup);
  });
  return Outcome.Busy;
}

/** An object's lifetime, within the limit that the request may have set. */
function limited(lifetime: number, limit: number): number {
  return limit >= 0 && limit < lifetime ? limit : lifetime;
}

/** Files a placeholder. If it is known how the resource varies, requests for other variants need not wait on it. */
function claim(request: Request, key: string, model: Variant | undefined, outcome: Outcome): Outcome {
  const busy = (request.busy = new CacheObject(key));
  busy.arrival = new Arrival(busy);
  if (model !== undefined) busy.variant = variantFor(model.names, request.req);
  insert(busy);
  return outcome;
}

/** Gives up the placeholder and the old copy that a request or a fetch holds; whoever waits for it looks again. */
export function withdraw(holder: { busy: CacheObject | undefined; stale: CacheObject | undefined }): void {
  const { busy, stale } = holder;
  holder.busy = holder.stale = undefined;
  stale?.release();
  if (busy === undefined) return;
  const { arrival } = busy;
  busy.arrival = undefined;
  remove(busy);
  busy.release();
  arrival?.wakeWaiters();
}
