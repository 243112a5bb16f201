// A model of what the cache holds, built from the fetches and hits in the log. It explains a miss whose response was
// fit to store: the only question left is why no earlier copy was there.
import { formatAge } from "../../screen/units.js";
import { compact, detached, Recent, Traces } from "./bounded.js";
import { Culprit, finding, type Finding, type Verdict } from "./causes.js";
import { headerValues, listIn, type Attempt, type Lifetime } from "./evidence.js";
import { clipped } from "./names.js";

const MAX_OBJECTS = 200_000;
const COPIES_PER_URL = 64;
const MAX_VARIED_HEADERS = 8;
const MAX_EVICTIONS = 20_000;
/** The log rounds a TTL to whole seconds. */
const ROUNDING = 0.5;

/** What a copy was stored for: digests of request headers, by name, so that no cookie or credential is kept. */
type Variant = readonly (readonly [name: string, digest: number])[];

export interface Copy {
  /** Of the backend request that made it. */
  readonly vxid: number;
  /** When the log first showed it. */
  readonly since: number;
  readonly expires: number;
  /** Undefined for a copy that is known only from a hit. */
  readonly lifetime: Lifetime | undefined;
  readonly variant: Variant;
  purgedAt?: number;
  /** A request missed while this copy should have served it. */
  passedOver?: boolean;
}

interface Entry {
  /** Latest first. */
  copies: Copy[];
  /** A copy was hit after it had been passed over, so vcl_hash takes more than host and URL. */
  split: boolean;
  /** Why the latest response was not stored. */
  refusal?: Finding;
}

const NO_VARIANT: Variant = [];

function digestOf(attempt: Attempt, name: string): number {
  const text = name === Culprit.hash ? attempt.hash : headerValues(attempt.headers, name).join("\n");
  let digest = text.length;
  for (let i = 0; i < text.length; i++) digest = Math.imul(digest ^ text.charCodeAt(i), 0x01000193);
  return digest;
}

export function variantOf(attempt: Attempt, responseHeaders: readonly string[]): Variant {
  // The cache does its own compression, and so disregards Accept-Encoding in Vary.
  const varied = listIn(responseHeaders, "vary").filter((name) => name !== "accept-encoding");
  const names = varied.slice(0, MAX_VARIED_HEADERS).map((name) => detached(clipped(name)));
  if (attempt.hash !== "") names.push(Culprit.hash);
  return names.length === 0 ? NO_VARIANT : names.map((name) => [name, digestOf(attempt, name)]);
}

const titleCase = (name: string): string =>
  name === Culprit.hash ? name : name.replace(/(^|-)[a-z]/g, (start) => start.toUpperCase());

export class Objects {
  /** The daemon's counters say that it has evicted objects, which by default it does not log. */
  evicting = false;
  private readonly forgotten = new Traces();
  private readonly urls = new Recent<Entry>(MAX_OBJECTS, weightOf, (key) => this.forgotten.add(key));
  private readonly evicted = new Recent<true>(MAX_EVICTIONS);
  private restartedAt = -Infinity;
  private invalidated = { at: -Infinity, by: "" };

  /** Notes a hit on the object that `vxid` fetched, and says whether that one was known. */
  noteHit({ key, time }: Attempt, vxid: number): boolean {
    const entry = this.urls.get(key);
    const copy = entry?.copies.find((each) => each.vxid === vxid);
    // Groups are not logged quite in order, so the hit must be seen to have come after the copy that replaced it.
    if (entry && copy?.passedOver && entry.copies.some(({ since }) => since > copy.since && since < time)) {
      entry.split = true;
    }
    return copy !== undefined;
  }

  noteCopy({ key }: Attempt, copy: Copy): void {
    const entry = this.entryAt(key);
    const others = entry.copies.filter(({ vxid }) => vxid !== copy.vxid);
    // An expired copy is superseded by its successor, which keeps a busy URL's list short.
    const kept = others.filter((each, index) => index === 0 || each.expires > copy.since || each.variant.length > 0);
    entry.copies = [copy, ...kept].slice(0, COPIES_PER_URL);
    this.urls.set(key, entry, 1 + copy.variant.length);
  }

  noteRefusal({ key }: Attempt, refusal: Finding): void {
    this.entryAt(key).refusal = finding(refusal.cause, ...refusal.culprits.slice(0, 3).map(detached));
  }

  notePurge({ key, time }: Attempt): void {
    for (const copy of this.urls.get(key)?.copies ?? []) if (copy.since < time) copy.purgedAt ??= time;
  }

  /** VCL answered a PURGE or BAN request itself. What it removed is not logged. */
  noteInvalidation({ method, time }: Attempt): void {
    this.invalidated = { at: time, by: method.includes("BAN") ? Culprit.ban : Culprit.purge };
  }

  noteEviction(vxid: number): void {
    this.evicted.set(String(vxid), true);
  }

  noteRestart(time: number): void {
    this.restartedAt = time;
  }

  lastRefusal({ key }: Attempt): Finding | undefined {
    return this.urls.get(key)?.refusal;
  }

  /** Why no copy served this request, which then fetched `vxid`. Undefined if the URL has never had one. */
  explain(attempt: Attempt, vxid: number): Verdict | undefined {
    const entry = this.urls.get(attempt.key);
    // Hits that joined the fetch may have been logged before it. An older copy has its vxid only after a restart.
    const copies = entry?.copies.filter((copy) => copy.vxid !== vxid || copy.since < attempt.time) ?? [];
    const digests = new Map<string, number>();
    const differs = ([name, digest]: Variant[number]): boolean =>
      digest !== (digests.get(name) ?? digests.set(name, digestOf(attempt, name)).get(name));
    const own = copies.find(({ since, variant }) => since <= attempt.time && !variant.some(differs));
    if (entry && own) return this.fateOf(own, entry, attempt);
    if (attempt.banned) return finding("dropped", Culprit.ban);
    const differences = copies.map(({ variant }) => variant.filter(differs)).filter(({ length }) => length > 0);
    const nearest = differences.sort((a, b) => a.length - b.length)[0];
    if (nearest) return finding("vary", ...nearest.map(([name]) => titleCase(name)));
    return this.forgotten.has(attempt.key) ? finding("unknown", "too many URLs to remember") : undefined;
  }

  private fateOf(copy: Copy, entry: Entry, { key, time, banned }: Attempt): Verdict {
    const { since, expires, lifetime, purgedAt = Infinity } = copy;
    if (purgedAt < expires) return finding("dropped", Culprit.purge);
    if (banned) return finding("dropped", Culprit.ban);
    if (time >= expires - ROUNDING) {
      return finding("expired", lifetime ? `TTL ${formatAge(lifetime.ttl)}` : "fetched before this log");
    }
    if (this.restartedAt > since) return finding("dropped", Culprit.restart);
    if (this.evicted.get(String(copy.vxid))) return finding("dropped", Culprit.eviction);
    copy.passedOver = true;
    const by = this.invalidated.at > since ? this.invalidated.by : undefined;
    const settle = (): Finding =>
      entry.split
        ? finding("vary", Culprit.hash)
        : finding("dropped", by ?? (this.evicting ? Culprit.eviction : Culprit.unseen));
    return { key: compact(`${by} ${key}`), settle };
  }

  private entryAt(key: string): Entry {
    return this.urls.get(key) ?? this.urls.set(key, { copies: [], split: false });
  }
}

function weightOf({ copies }: Entry): number {
  return copies.reduce((sum, { variant }) => sum + 1 + variant.length, 1);
}
