import { stats } from "../counters/main.js";
import type { EsiPart } from "../esi/parts.js";
import { Message } from "../http/head.js";
import { type Extent, freeChain, loadText, NO_EXTENT, storeText } from "./arena.js";
import type { Arrival } from "./arrival.js";
import type { Ban } from "./bans.js";
import type { Storage } from "./storage.js";
import type { Variant } from "./vary.js";

/** An object may stand in the cache only to say that its resource is not to be cached. */
export enum Marker {
  None,
  HitForMiss,
  HitForPass,
}

enum Flag {
  Listed = 1,
  Pass = 2,
  Uncacheable = 4,
  Gzipped = 8,
  Failed = 16,
  Hot = 32,
  Recoded = 64,
}
const MARKER_SHIFT = 7;

/** The objects whose heads are kept parsed, and the size up to which they qualify. */
const hot = new Array<CacheObject | undefined>(4096).fill(undefined);
const HOT_HEAD_BYTES = 4096;
/** An object gets its chance to be one of them once in this many hits. */
const HOT_CHANCE = 16;
let nextHot = 0;

/**
 * One response. There may be millions, so each is a single heap object: its head and body are in the arena, and the lists
 * that it is on run through its own fields. Whoever keeps one holds a reference, and the last `release` frees its memory.
 */
export class CacheObject {
  private refs = 1;
  private flags = 0;
  /** The fetch that made it. */
  vxid = 0;
  /** When the origin made it; the lifetimes count from then. They start undefined so that whole numbers stay unboxed. */
  origin!: number;
  ttl!: number;
  grace!: number;
  keep!: number;
  hits = 0;
  variant: Variant | undefined = undefined;
  /** The newest ban that it has been tested against. */
  ban: Ban | undefined = undefined;

  storage: Storage | undefined = undefined;
  charged!: number;
  private storedHead: Extent = NO_EXTENT;
  private parsedHead: Message | undefined = undefined;
  body: Extent = NO_EXTENT;
  length!: number;
  /** The length once unzipped, or -1 if that is not known. */
  plainLength!: number;
  esi: readonly EsiPart[] | undefined = undefined;
  /** Present until the whole body is here. */
  arrival: Arrival | undefined = undefined;

  /** The next object with the same key. */
  sibling: CacheObject | undefined = undefined;
  older: CacheObject | undefined = undefined;
  newer: CacheObject | undefined = undefined;
  usedAt = 0;
  expiryIndex = -1;

  constructor(readonly key: string) {
    this.origin = this.ttl = this.grace = this.keep = this.charged = this.length = 0;
    this.plainLength = -1;
    stats.n_objectcore++;
  }

  /** Whether lookups can find it. The cache then holds one of its references. */
  get listed(): boolean {
    return (this.flags & Flag.Listed) !== 0;
  }

  set listed(value: boolean) {
    this.flag(Flag.Listed, value);
  }

  /** Whether it was fetched by a pass. */
  get isPass(): boolean {
    return (this.flags & Flag.Pass) !== 0;
  }

  set isPass(value: boolean) {
    this.flag(Flag.Pass, value);
  }

  get uncacheable(): boolean {
    return (this.flags & Flag.Uncacheable) !== 0;
  }

  set uncacheable(value: boolean) {
    this.flag(Flag.Uncacheable, value);
  }

  get gzipped(): boolean {
    return (this.flags & Flag.Gzipped) !== 0;
  }

  set gzipped(value: boolean) {
    this.flag(Flag.Gzipped, value);
  }

  /** Whether the body was zipped or unzipped on its way in. */
  get recoded(): boolean {
    return (this.flags & Flag.Recoded) !== 0;
  }

  set recoded(value: boolean) {
    this.flag(Flag.Recoded, value);
  }

  /** Whether its body broke off. */
  get failed(): boolean {
    return (this.flags & Flag.Failed) !== 0;
  }

  set failed(value: boolean) {
    this.flag(Flag.Failed, value);
  }

  get marker(): Marker {
    return this.flags >>> MARKER_SHIFT;
  }

  set marker(marker: Marker) {
    this.flags = (this.flags & ((1 << MARKER_SHIFT) - 1)) | (marker << MARKER_SHIFT);
  }

  get holders(): number {
    return this.refs;
  }

  /** When it is of no more use, even for revalidation. */
  get expiresAt(): number {
    return this.origin + this.ttl + this.grace + this.keep;
  }

  /** The status line and headers, which the caller must not change. */
  get head(): Message {
    if (this.parsedHead !== undefined) return this.parsedHead;
    const text = loadText(this.storedHead);
    const head = decodeHead(text);
    // A sweep of the cache, by the lurker or a crawler, must not push out the heads that are in demand.
    if (this.refs > 1 && this.hits % HOT_CHANCE === HOT_CHANCE - 1 && text.length <= HOT_HEAD_BYTES) {
      const cooled = hot[nextHot];
      if (cooled !== undefined) cooled.forgetHead();
      hot[nextHot] = this;
      nextHot = (nextHot + 1) % hot.length;
      this.flags |= Flag.Hot;
      head.prepare();
    }
    if (this.refs > 1) this.parsedHead = head;
    return head;
  }

  /** `encoded` is the head's lasting form, for an object that will outlive the requests that now hold it. */
  setHead(head: Message, encoded?: string): void {
    this.parsedHead = head;
    if (encoded !== undefined) this.storedHead = storeText(encoded);
    stats.n_object++;
  }

  retain(): this {
    this.refs++;
    return this;
  }

  release(): void {
    if (--this.refs > 0) {
      if (this.refs === 1 && (this.flags & Flag.Hot) === 0) this.forgetHead();
      return this.arrival?.review();
    }
    if (this.storedHead !== NO_EXTENT || this.parsedHead !== undefined) stats.n_object--;
    stats.n_objectcore--;
    freeChain(this.storedHead);
    freeChain(this.body);
    this.storedHead = this.body = NO_EXTENT;
    this.parsedHead = this.esi = undefined;
    this.storage?.refund(this, this.charged);
  }

  private forgetHead(): void {
    this.flags &= ~Flag.Hot;
    if (this.storedHead !== NO_EXTENT) this.parsedHead = undefined;
  }

  private flag(flag: Flag, value: boolean): void {
    this.flags = value ? this.flags | flag : this.flags & ~flag;
  }
}

/** No part of a head can hold a line feed, so that separates them. */
export function encodeHead(head: Message): string {
  let text = `${head.protocol}\n${head.status}\n${head.reason}`;
  for (const line of head.lines) text += `\n${line}`;
  return text;
}

function decodeHead(text: string): Message {
  const parts = text.split("\n");
  const head = new Message();
  // The usual values are made the constants that they equal, which compare at a glance.
  head.protocol = parts[0] === "HTTP/1.1" ? "HTTP/1.1" : parts[0]!;
  head.status = Number(parts[1]);
  head.reason = parts[2] === "OK" ? "OK" : parts[2]!;
  for (let index = 3; index < parts.length; index++) head.push(parts[index]!);
  return head;
}
