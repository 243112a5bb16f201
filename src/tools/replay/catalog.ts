// Counts requests by object, for --unique, in bounded memory: 48 bytes an object here, and one request for each in a spool.
import { randomInt } from "node:crypto";
import type { Outgoing } from "./outgoing.js";
import type { CachedObject } from "./recorded.js";
import { Spool } from "./spool.js";

export const MAX_OBJECTS = 1 << 20;
/** How many objects may share one key. More than that is a URL being purged, not one with many forms. */
const MAX_SIBLINGS = 16;
/** A `TTL` record has whole seconds. */
const CLOCK_SLACK = 1;
const REMEMBERED_PURGES = 100;

/** A multiplicative hash of 32 bits; each `factor` gives another. */
function hash(text: string, seed: number, factor: number): number {
  let value = seed;
  for (let at = 0; at < text.length; at++) {
    value = Math.imul(value ^ text.charCodeAt(at), factor);
    value ^= value >>> 15;
  }
  return value;
}

export class Catalog {
  size = 0;
  /** Requests for objects that were dropped to make room. */
  dropped = 0;
  /** A log cannot be made to collide in a hash whose seed it does not know. */
  private readonly seed = randomInt(2 ** 31);
  private readonly spool = new Spool();
  /** How far the log has come, in Unix seconds. */
  private latest = 0;
  private readonly purges: { url: string; number: number }[] = [];
  private purgeCount = 0;
  /** Open addressing: the number of an object plus one, or 0. */
  private readonly slots: Int32Array;
  // A column for each field, indexed by the object's number. Pages that are never written take no memory.
  private readonly keyLow: Int32Array;
  private readonly keyHigh: Int32Array;
  private readonly counts: Uint32Array;
  /** The low bits of the vxid of the fetch that made it. */
  private readonly fetches: Uint32Array;
  private readonly expiries: Uint32Array;
  /** How many purges the log had shown when it was fetched. */
  private readonly purgesBefore: Uint32Array;
  private readonly requestHashes: Int32Array;
  private readonly positions: Float64Array;
  private readonly lengths: Uint32Array;

  /** `capacity` is a power of two. */
  constructor(private readonly capacity = MAX_OBJECTS) {
    this.slots = new Int32Array(2 * capacity);
    this.keyLow = new Int32Array(capacity);
    this.keyHigh = new Int32Array(capacity);
    this.counts = new Uint32Array(capacity);
    this.fetches = new Uint32Array(capacity);
    this.expiries = new Uint32Array(capacity);
    this.purgesBefore = new Uint32Array(capacity);
    this.requestHashes = new Int32Array(capacity);
    this.positions = new Float64Array(capacity);
    this.lengths = new Uint32Array(capacity);
  }

  /**
   * Counts a request for the object that `key` names. The log does not show all that `vcl_hash` takes in, but it does
   * show which fetch made an object: two fetches with one key that are fresh at once are siblings, and each is kept.
   */
  add(key: string, request: Outgoing, { vxid, expires }: Pick<CachedObject, "vxid" | "expires">): void {
    if (this.size === this.capacity) this.dropRarest();
    if (request.time > this.latest) this.latest = request.time;
    const { slots } = this;
    const [low, high] = [hash(key, this.seed, 0x9e3779b1), hash(key, ~this.seed, 0x85ebca6b)];
    const siblings: number[] = [];
    let slot = low & (slots.length - 1);
    for (; slots[slot] !== 0; slot = (slot + 1) & (slots.length - 1)) {
      const object = slots[slot]! - 1;
      if (this.keyLow[object] !== low || this.keyHigh[object] !== high) continue;
      if (vxid === 0 || this.fetches[object] === vxid >>> 0) return void this.counts[object]!++;
      siblings.push(object);
    }
    const head = `${request.method}\n${request.url}\n${request.headers.join("\n")}`;
    const requestHash = hash(head, this.seed, 0x9e3779b1);
    const purge =
      siblings.length > 0 ? (this.purges.findLast(({ url }) => request.url.startsWith(url))?.number ?? 0) : 0;
    let object =
      siblings.find((each) => this.requestHashes[each] === requestHash) ??
      siblings.find((each) => !(this.expiries[each]! > request.time + CLOCK_SLACK) || this.purgesBefore[each]! < purge);
    // A slow client, or one served in grace, may be logged after the fetch that replaced its object.
    const outdated = expires !== 0 && expires <= this.latest;
    if (siblings.length > 0 && (outdated || (object === undefined && siblings.length >= MAX_SIBLINGS))) {
      return void this.counts[object ?? siblings[0]!]!++;
    }
    if (object === undefined) {
      object = this.size++;
      slots[slot] = object + 1;
      this.keyLow[object] = low;
      this.keyHigh[object] = high;
      this.counts[object] = 0;
    }
    const text = `${request.status}\n${head}`;
    this.counts[object]!++;
    this.fetches[object] = vxid;
    this.expiries[object] = expires;
    this.purgesBefore[object] = this.purgeCount;
    this.requestHashes[object] = requestHash;
    this.positions[object] = this.spool.append(text);
    this.lengths[object] = text.length;
  }

  /** The next fetch of an object whose URL starts like this replaces it, and is no sibling. */
  notePurge(url: string): void {
    if (this.purges.push({ url, number: ++this.purgeCount }) > REMEMBERED_PURGES) this.purges.shift();
  }

  /** The objects by falling count; those that tie stay in the order of the log. */
  *ranked(): Generator<{ request: () => Outgoing; count: number }> {
    for (const rank of this.ranks()) {
      const object = rank % this.capacity;
      yield { request: () => this.requestFor(object), count: this.counts[object]! };
    }
  }

  private requestFor(object: number): Outgoing {
    const [status, method = "", url = "", ...headers] = this.spool
      .read(this.positions[object]!, this.lengths[object]!)
      .split("\n");
    return { method, url, headers, time: NaN, status: Number(status) };
  }

  /** Each object's count and number in one double, so that the sort needs no comparator and no heap. */
  private ranks(): Float64Array {
    const ranks = new Float64Array(this.size);
    for (let object = 0; object < this.size; object++)
      ranks[object] = (2 ** 32 - this.counts[object]!) * this.capacity + object;
    return ranks.sort();
  }

  /** Drops a quarter. Of objects that tie, the oldest go: a newer one has had less time to be asked for again. */
  private dropRarest(): void {
    const { counts, slots, size } = this;
    const quarter = size >>> 2;
    const sorted = counts.slice().sort();
    const threshold = sorted[quarter - 1]!;
    let ties = quarter - sorted.indexOf(threshold);
    const columns = [
      this.keyLow,
      this.keyHigh,
      counts,
      this.fetches,
      this.expiries,
      this.purgesBefore,
      this.requestHashes,
      this.positions,
      this.lengths,
    ];
    slots.fill(0);
    this.size = 0;
    for (let object = 0; object < size; object++) {
      if (counts[object]! < threshold || (counts[object] === threshold && ties-- > 0)) {
        this.dropped += counts[object]!;
        continue;
      }
      for (const column of columns) column[this.size] = column[object]!;
      let slot = this.keyLow[this.size]! & (slots.length - 1);
      while (slots[slot] !== 0) slot = (slot + 1) & (slots.length - 1);
      slots[slot] = ++this.size;
    }
  }
}
