// The ban lurker tests objects that nobody asks for, so that the bans on them can be forgotten.
import { setTimeout as sleep } from "node:timers/promises";
import { Tag } from "../../../shm/tags.js";
import { now } from "../clock.js";
import { stats } from "../counters/main.js";
import { log } from "../log.js";
import { params } from "../params/params.js";
import { type Ban, dropSpentBans, newestBan, oldestBan, placeBehind } from "./bans.js";
import type { CacheObject } from "./object.js";
import { allObjects, remove } from "./store.js";

/** How often it looks for work, and the longest that it works at a stretch, in seconds. */
const POLL_INTERVAL = 0.25;
const SLICE = 0.005;

const rest = (seconds: number): Promise<void> => sleep(seconds * 1000, undefined, { ref: false });

/** Runs for as long as the process does. */
export async function lurk(): Promise<never> {
  for (;;) {
    await rest(POLL_INTERVAL);
    dropSpentBans();
    if (params.ban_lurker_sleep === 0) continue;
    const horizon = findHorizon();
    const cutoff = findCutoff();
    if (horizon === undefined && cutoff === 0) continue;
    await sweep(horizon ?? 0, cutoff);
    dropSpentBans();
  }
}

/** The serial of the newest ban old enough for the lurker, if a sweep up to there would achieve anything. */
function findHorizon(): number | undefined {
  const ripe = now() - params.ban_lurker_age;
  let last = oldestBan();
  // No object is older than the oldest ban.
  if (last.time <= ripe && !last.onRequest) last.complete();
  let useful = false;
  for (; last.newer !== undefined && last.newer.time <= ripe; last = last.newer) {
    useful ||= last.newer.completed ? last.objects > 0 : !last.newer.onRequest;
  }
  return useful ? last.serial : undefined;
}

/** Objects behind a ban with a lower serial than this are removed untested, to hold the list to `ban_cutoff`. */
function findCutoff(): number {
  const cutoff = newestBan().serial - params.ban_cutoff + 1;
  return params.ban_cutoff > 0 && oldestBan().serial < cutoff ? cutoff : 0;
}

async function sweep(horizon: number, cutoff: number): Promise<void> {
  let sliceStart = now();
  let tests = 0;
  let visited = 0;
  for (const object of allObjects()) {
    const made = object.ban === undefined ? 0 : visit(object, horizon, cutoff);
    tests += made;
    if (tests < params.ban_lurker_batch && ((made === 0 && ++visited % 256 !== 0) || now() - sliceStart < SLICE))
      continue;
    await rest(tests < params.ban_lurker_batch ? 0 : params.ban_lurker_sleep);
    sliceStart = now();
    tests = 0;
  }
  for (let ban: Ban | undefined = oldestBan(); ban !== undefined && ban.serial <= horizon; ban = ban.newer) {
    if (!ban.onRequest) ban.complete();
  }
}

/** Tests one object against the bans up to `horizon`, and returns the number of tests. */
function visit(object: CacheObject, horizon: number, cutoff: number): number {
  let passed = object.ban!;
  if (passed.serial < cutoff) {
    stats.bans_lurker_obj_killed_cutoff++;
    kill(object, `killed for lurker cutoff`);
    return 1;
  }
  let subject;
  let tests = 0;
  for (let ban = passed.newer; ban !== undefined && ban.serial <= horizon; ban = ban.newer) {
    // Only a request can settle a ban on requests. The object stays behind it, but is tested against the later ones.
    if (!ban.completed && ban.onRequest) continue;
    if (!ban.completed) {
      subject ??= { object, head: object.head, req: undefined };
      tests++;
      stats.bans_lurker_tested++;
      if (ban.applies(subject)) {
        stats.bans_lurker_obj_killed++;
        kill(object, "banned by lurker");
        return tests;
      }
    }
    if (ban.older === passed) passed = ban;
  }
  placeBehind(object, passed);
  return tests;
}

function kill(object: CacheObject, why: string): void {
  log.record(Tag.ExpBan, `${object.vxid} ${why}`);
  remove(object);
}
