// The steps that find an object, in the cache or at a backend.
import { Tag } from "../../../shm/tags.js";
import { findObject, Outcome, withdraw } from "../cache/lookup.js";
import { type CacheObject, Marker } from "../cache/object.js";
import { purge } from "../cache/purge.js";
import { stats } from "../counters/main.js";
import { startFetch } from "../fetch/steps.js";
import type { Action } from "./policy.js";
import { detour } from "./recv.js";
import { type Request, Step } from "./request.js";

const askHit = (request: Request): Action | undefined => request.policy.vcl_hit(request);
const askMiss = (request: Request): Action | undefined => request.policy.vcl_miss(request);
const askPass = (request: Request): Action | undefined => request.policy.vcl_pass(request);
const askPurge = (request: Request): Action | undefined => request.policy.vcl_purge(request);

export function lookup(request: Request): Step {
  const outcome = findObject(request);
  if (outcome === Outcome.Busy) {
    request.waited = true;
    return Step.Wait;
  }
  const found = request.object;
  if (found !== undefined) logFinding(request, found);
  if (request.waited) request.timestamp("Waitinglist");
  request.waited = false;
  if (outcome === Outcome.Hit) return hit(request, found!);
  request.object = undefined;
  if (outcome === Outcome.HitForPass) {
    found!.release();
    request.isHitPass = true;
    stats.cache_hitpass++;
    return Step.Pass;
  }
  if (found !== undefined) {
    request.stale = found;
    request.isHitMiss = true;
    stats.cache_hitmiss++;
  }
  return Step.Miss;
}

function logFinding({ log, receivedAt }: Request, object: CacheObject): void {
  const { marker, arrival } = object;
  if (!log.open(marker === Marker.None ? Tag.Hit : marker === Marker.HitForMiss ? Tag.HitMiss : Tag.HitPass)) return;
  log.putInteger(object.vxid).putSpace();
  log.putSeconds(object.origin + object.ttl - receivedAt);
  if (marker === Marker.None) {
    log.putSpace().putSeconds(object.grace).putSpace().putSeconds(object.keep);
    if (arrival !== undefined) log.putSpace().putInteger(object.length);
    if (arrival !== undefined && arrival.expected >= 0) log.putSpace().putInteger(arrival.expected);
  }
  log.close();
}

function hit(request: Request, object: CacheObject): Step {
  request.hits = ++object.hits;
  request.respondedAt = request.receivedAt;
  const action = request.consult("HIT", askHit);
  // Varnish counts a hit that the policy passes on as a hit all the same.
  request.isHit = action === "deliver" || action === "pass";
  if (request.isHit) stats.cache_hit++;
  if (action !== "deliver") {
    request.releaseObject();
    request.hits = 0;
    withdraw(request);
    return detour(action);
  }
  if (object.origin + object.ttl < request.receivedAt) stats.cache_hit_grace++;
  if (request.busy !== undefined) {
    request.stale = object.retain();
    stats.s_fetch++;
    stats.s_bgfetch++;
    startFetch(request, "bgfetch");
    request.timestamp("Fetch");
  }
  return Step.Deliver;
}

export function miss(request: Request): Step {
  const action = request.consult("MISS", askMiss);
  if (action !== "fetch") {
    withdraw(request);
    return detour(action);
  }
  stats.cache_miss++;
  return fetchFor(request, "fetch");
}

export function pass(request: Request): Step {
  const action = request.consult("PASS", askPass);
  if (action !== "fetch") return detour(action);
  stats.s_pass++;
  return fetchFor(request, "pass");
}

function fetchFor(request: Request, reason: "fetch" | "pass"): Step {
  stats.s_fetch++;
  startFetch(request, reason, (object) => {
    request.timestamp("Fetch");
    request.object = object?.retain();
    if (object === undefined) request.synth(503);
    request.resume(object === undefined ? Step.Synth : Step.Deliver);
  });
  return Step.Wait;
}

export function purgeStep(request: Request): Step {
  purge(request);
  // As in Varnish, a restart from here fetches anew, even past a fetch that was already under way.
  request.hashAlwaysMiss = true;
  return detour(request.consult("PURGE", askPurge));
}
