import { Block } from "../../../shm/block.js";
import type { ByteBuffer } from "../../../shm/byte-buffer.js";
import { LENGTH_MASK } from "../../../shm/layout.js";
import type { Tag } from "../../../shm/tags.js";

export interface TallyLimits {
  readonly entries: number;
  /** Of their texts together. */
  readonly bytes: number;
}

const FIRST_SLOTS = 1 << 10;
/** Entries that have decayed to less than this would be shown as 0.00. */
const FADED = 0.005;
const mix = (hash: number, word: number): number => {
  const product = Math.imul(hash ^ word, 0x9e3779b1);
  return product ^ (product >>> 15);
};

/**
 * Counts how often each (tag, text) occurs, in bounded memory and with no allocation per record.
 *
 * While all entries fit, counts are exact. When they no longer do, the lighter half is dropped, as in the Space-Saving
 * algorithm of Metwally, Agrawal and El Abbadi: a newcomer is weighed as if it had been the heaviest one dropped. So
 * whatever occurs more than `error` times is present, and no count is short by more than `error`.
 */
export class Tally {
  size = 0;
  /** Of all that was added, dropped or not. */
  total = 0;
  error = 0;
  /** By entry, from 0 to `size`. Adding or decaying may number the entries anew. */
  readonly counts: Float64Array;
  /** What `error` was when the entry came in. */
  private readonly credits: Float64Array;
  private readonly hashes: Int32Array;
  /** Where each entry's key lies in `keys`: a word of tag << 16 | length, then the text, padded with zeros. */
  private readonly places: Int32Array;
  private readonly keys: Block;
  private used = 0;
  /** Open addressing: entry + 1, or 0. It grows with the entries, so that a few of them stay in the CPU's cache. */
  private slots = new Int32Array(FIRST_SLOTS);
  /** Visitors choose the URLs, and must not be able to choose ones that collide. */
  private readonly seed = (Math.random() * 2 ** 32) | 0;

  /** The memory is only touched, and so only taken, as it fills. */
  constructor(private readonly limits: TallyLimits) {
    this.counts = new Float64Array(limits.entries);
    this.credits = new Float64Array(limits.entries);
    this.hashes = new Int32Array(limits.entries);
    this.places = new Int32Array(limits.entries);
    this.keys = new Block(limits.bytes >>> 2);
  }

  /** Counts the text of `length` bytes, at least one, that starts at `words[at]`. */
  add(tag: Tag, words: Int32Array, at: number, length: number): void {
    const head = (tag << 16) | length;
    const last = (length - 1) >>> 2;
    // Little-endian: what follows the text in its last word is in the high bytes.
    const tail = words[at + last]! & (-1 >>> (8 * (-length & 3)));
    let hash = mix(this.seed, head);
    for (let i = 0; i < last; i++) hash = mix(hash, words[at + i]!);
    hash = mix(mix(hash, tail), 0);
    this.total++;

    const { slots, hashes, places } = this;
    const keys = this.keys.words;
    const mask = slots.length - 1;
    for (let slot = hash & mask; slots[slot] !== 0; slot = (slot + 1) & mask) {
      const entry = slots[slot]! - 1;
      const place = places[entry]!;
      if (hashes[entry] !== hash || keys[place] !== head || keys[place + 1 + last] !== tail) continue;
      let same = 0;
      while (same < last && keys[place + 1 + same] === words[at + same]) same++;
      if (same < last) continue;
      this.counts[entry]!++;
      return;
    }

    while (this.size === this.limits.entries || this.used + last + 2 > keys.length) this.dropLighterHalf();
    keys[this.used] = head;
    for (let i = 0; i < last; i++) keys[this.used + 1 + i] = words[at + i]!;
    keys[this.used + 1 + last] = tail;
    this.append(hash, 1, this.error, last + 2);
  }

  /** Scales every count by `factor`, and forgets those that are then next to nothing. */
  decay(factor: number): void {
    const { counts, credits } = this;
    let faded = 0;
    for (let entry = 0; entry < this.size; entry++) {
      credits[entry]! *= factor;
      if ((counts[entry]! *= factor) < FADED) faded++;
    }
    this.total *= factor;
    this.error *= factor;
    if (faded > 0) this.keepOnly((entry) => counts[entry]! >= FADED);
  }

  tagOf(entry: number): Tag {
    return this.keys.words[this.places[entry]!]! >>> 16;
  }

  /** A view, good until the next change. */
  textOf(entry: number): Buffer {
    const start = 4 * (this.places[entry]! + 1);
    return this.keys.bytes.subarray(start, start + this.lengthOf(entry));
  }

  /** The same without a view, of which there would be too many when all are printed. */
  copyText(entry: number, into: ByteBuffer): void {
    const start = 4 * (this.places[entry]! + 1);
    into.copy(this.keys.bytes, start, start + this.lengthOf(entry));
  }

  /** The `most` entries with the highest counts, highest first. Equal ones come in the order that Varnish gives them. */
  ranked(most = Infinity): Int32Array {
    const { counts, places, size } = this;
    const least = size > most ? counts.slice(0, size).sort()[size - most]! : 0;
    const order = new Int32Array(size);
    let found = 0;
    for (let entry = 0; entry < size; entry++) if (counts[entry]! > least) order[found++] = entry;
    for (let entry = 0; entry < size && found < most; entry++) if (counts[entry] === least) order[found++] = entry;

    // That order is by the sum of their bytes, taken as signed.
    const signed = new Int8Array(this.keys.words.buffer);
    const sums = new Int32Array(size);
    for (const entry of order.subarray(0, found)) {
      const start = 4 * (places[entry]! + 1);
      for (let at = start + this.lengthOf(entry); at > start;) sums[entry]! += signed[--at]!;
    }
    return order
      .subarray(0, found)
      .sort((a, b) => counts[b]! - counts[a]! || sums[a]! - sums[b]! || this.compare(a, b));
  }

  private lengthOf(entry: number): number {
    return this.keys.words[this.places[entry]!]! & LENGTH_MASK;
  }

  /** By tag, then length, then text. */
  private compare(a: number, b: number): number {
    const { words, bytes } = this.keys;
    const [first, second] = [this.places[a]!, this.places[b]!];
    let difference = words[first]! - words[second]!;
    for (let i = 4, end = 4 + this.lengthOf(a); difference === 0 && i < end; i++) {
      difference = bytes[4 * first + i]! - bytes[4 * second + i]!;
    }
    return difference;
  }

  /** Makes an entry of the key that has been put at `used`. */
  private append(hash: number, count: number, credit: number, keyWords: number): void {
    const entry = this.size++;
    this.hashes[entry] = hash;
    this.counts[entry] = count;
    this.credits[entry] = credit;
    this.places[entry] = this.used;
    this.used += keyWords;
    if (2 * this.size <= this.slots.length) return this.place(entry);
    this.slots = new Int32Array(2 * this.slots.length);
    for (let each = 0; each < this.size; each++) this.place(each);
  }

  private place(entry: number): void {
    const { slots } = this;
    const mask = slots.length - 1;
    let slot = this.hashes[entry]! & mask;
    while (slots[slot] !== 0) slot = (slot + 1) & mask;
    slots[slot] = entry + 1;
  }

  private dropLighterHalf(): void {
    const weightOf = (entry: number): number => this.counts[entry]! + this.credits[entry]!;
    // The median of a sample is close enough, and needs neither the time nor the memory of a full sort.
    const sample = Float64Array.from({ length: 501 }, (_, i) => weightOf(Math.floor((i * this.size) / 501)));
    const median = sample.sort()[250]!;
    this.error = Math.max(this.error, median);
    this.keepOnly((entry) => weightOf(entry) > median);
  }

  private keepOnly(keeps: (entry: number) => boolean): void {
    const before = this.size;
    this.size = this.used = 0;
    this.slots.fill(0);
    for (let entry = 0; entry < before; entry++) {
      if (!keeps(entry)) continue;
      const place = this.places[entry]!;
      const keyWords = 1 + ((this.lengthOf(entry) + 3) >>> 2);
      this.keys.words.copyWithin(this.used, place, place + keyWords);
      this.append(this.hashes[entry]!, this.counts[entry]!, this.credits[entry]!, keyWords);
    }
  }
}
