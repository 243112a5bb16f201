// The list of bans. Adding one costs nothing: each object points at the newest ban that it has passed, and is tested
// against later ones when it is next looked up, or by the lurker.
import { Tag } from "../../../shm/tags.js";
import { now } from "../clock.js";
import { stats } from "../counters/main.js";
import { params } from "../params/params.js";
import type { Request } from "../request/request.js";
import { type Condition, parseConditions, type Subject } from "./ban-conditions.js";
import type { CacheObject } from "./object.js";

export class Ban {
  readonly time = now();
  readonly text: string;
  readonly onRequest: boolean;
  readonly onObject: boolean;
  /** How many objects point at it. */
  objects = 0;
  /** Whether it no longer needs testing: every object has passed it, or a newer ban says the same. */
  completed = false;
  newer: Ban | undefined = undefined;
  older: Ban | undefined = undefined;

  constructor(
    private readonly conditions: readonly Condition[],
    /** Its place in the order of all bans. */
    readonly serial: number,
  ) {
    this.text = conditions.map((condition) => condition.text).join(" && ");
    this.onRequest = conditions.some((condition) => condition.onRequest);
    this.onObject = conditions.some((condition) => !condition.onRequest);
  }

  applies(subject: Subject): boolean {
    return this.conditions.every((condition) => {
      if (subject.req === undefined) stats.bans_lurker_tests_tested++;
      else stats.bans_tests_tested++;
      return condition.holds(subject, this.time);
    });
  }

  complete(): void {
    if (this.completed) return;
    this.completed = true;
    stats.bans_completed++;
    stats.bans_persisted_fragmentation += this.text.length;
    if (pending.get(this.text) === this) pending.delete(this.text);
  }

  /** Adds it to the gauges, or with -1 takes it off them. */
  count(sign: 1 | -1): void {
    stats.bans += sign;
    stats.bans_persisted_bytes += sign * this.text.length;
    if (this.onRequest) stats.bans_req += sign;
    if (this.onObject) stats.bans_obj += sign;
  }
}

/** The latest ban that is not completed, by its text. */
const pending = new Map<string, Ban>();
let newest = new Ban([], 0);
let oldest = newest;
newest.count(1);
newest.complete();
stats.bans_added++;

export const newestBan = (): Ban => newest;
export const oldestBan = (): Ban => oldest;

/** Adds the ban that these words spell, or throws a `LacquerError` that says what is wrong with them. */
export function addBan(words: readonly string[]): void {
  const ban = new Ban(parseConditions(words), newest.serial + 1);
  const twin = pending.get(ban.text);
  // The same words about a TTL or an age mean something else at a later time.
  if (twin !== undefined && params.ban_dups && !words.some((word) => word === "obj.ttl" || word === "obj.age")) {
    twin.complete();
    stats.bans_dups++;
  }
  pending.set(ban.text, ban);
  ban.older = newest;
  newest = newest.newer = ban;
  ban.count(1);
  stats.bans_added++;
}

/** The bans, newest first. */
export function listBans(): Ban[] {
  const bans = [];
  for (let ban: Ban | undefined = newest; ban !== undefined; ban = ban.older) bans.push(ban);
  return bans;
}

/** Drops the oldest bans, as far as no object has yet to pass the ones after them. */
export function dropSpentBans(): void {
  while (oldest.objects === 0 && oldest.newer !== undefined) {
    oldest.complete();
    oldest.count(-1);
    stats.bans_completed--;
    stats.bans_persisted_fragmentation -= oldest.text.length;
    stats.bans_deleted++;
    oldest = oldest.newer;
    oldest.older = undefined;
  }
}

export function placeBehind(object: CacheObject, ban: Ban | undefined): void {
  if (object.ban !== undefined) object.ban.objects--;
  if (ban !== undefined) ban.objects++;
  object.ban = ban;
}

/** Tests an object against the bans that it has not passed yet. */
export function isBanned(object: CacheObject, { req, log }: Request): boolean {
  if (object.ban === newest) return false;
  const subject = { object, head: object.head, req };
  stats.bans_tested++;
  for (let ban = newest; ban !== object.ban; ban = ban.older!) {
    if (ban.completed || !ban.applies(subject)) continue;
    log.text(Tag.ExpBan, `${object.vxid} banned lookup`);
    stats.bans_obj_killed++;
    return true;
  }
  placeBehind(object, newest);
  return false;
}
