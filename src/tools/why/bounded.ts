// Tables whose size does not depend on how long the log is.
import { createHash } from "node:crypto";

const LONGEST_KEY = 120;

/** `text`, or for a long one a digest that stands in for it. */
export function compact(text: string): string {
  return text.length <= LONGEST_KEY ? text : createHash("sha1").update(text, "latin1").digest("base64");
}

/** A copy of a short part of a record, which would otherwise keep the whole record's string alive. */
export const detached = (text: string): string => Buffer.from(text, "latin1").toString("latin1");

/** A map that forgets what has gone unused for longest, half of its capacity at a time. */
export class Recent<Value> {
  private young = new Map<string, Value>();
  private old = new Map<string, Value>();
  private load = 0;

  constructor(
    private readonly capacity: number,
    private readonly weigh: (value: Value) => number = () => 1,
    private readonly onForget?: (key: string) => void,
  ) {}

  get(key: string): Value | undefined {
    let value = this.young.get(key);
    if (value === undefined && (value = this.old.get(key)) !== undefined) this.set(key, value, this.weigh(value));
    return value;
  }

  /** `growth` is the weight that this adds. */
  set(key: string, value: Value, growth = 1): Value {
    this.old.delete(key);
    this.young.set(key, value);
    this.load += growth;
    if (this.load >= this.capacity / 2) {
      if (this.onForget) for (const forgotten of this.old.keys()) this.onForget(forgotten);
      [this.old, this.young, this.load] = [this.young, new Map<string, Value>(), 0];
    }
    return value;
  }
}

/** A Bloom filter of 8 MB: it never denies a key that was added, and up to a million keys errs for one in 1,000. */
export class Traces {
  private static readonly BITS = 1 << 26;
  private bits: Uint8Array | undefined;

  add(key: string): void {
    const bits = (this.bits ??= new Uint8Array(Traces.BITS / 8));
    for (const bit of Traces.bitsOf(key)) bits[bit >>> 3]! |= 1 << (bit & 7);
  }

  has(key: string): boolean {
    const { bits } = this;
    return bits !== undefined && Traces.bitsOf(key).every((bit) => bits[bit >>> 3]! & (1 << (bit & 7)));
  }

  private static bitsOf(key: string): number[] {
    let first = 0x811c9dc5;
    let second = key.length;
    for (let i = 0; i < key.length; i++) {
      first = Math.imul(first ^ key.charCodeAt(i), 0x01000193);
      second = Math.imul((second ^ (second >>> 15)) + key.charCodeAt(i), 0x9e3779b1);
    }
    return [(first >>> 0) % Traces.BITS, second >>> 6];
  }
}

export interface Ranked {
  readonly name: string;
  readonly count: number;
}

/** Counts of the commonest names. When there are too many the rarer half goes, so a count can only be too low. */
export class Ranking {
  private static readonly CAPACITY = 1000;
  private counts = new Map<string, { name: string; count: number }>();

  add(name: string, count = 1): void {
    const entry = this.counts.get(name);
    if (entry !== undefined) return void (entry.count += count);
    if (this.counts.size >= Ranking.CAPACITY) {
      this.counts = new Map(this.top(Ranking.CAPACITY / 2).map((kept) => [kept.name, kept]));
    }
    const copy = detached(name);
    this.counts.set(copy, { name: copy, count });
  }

  has(name: string): boolean {
    return this.counts.has(name);
  }

  top(limit = Infinity): Ranked[] {
    return [...this.counts.values()].sort((a, b) => b.count - a.count).slice(0, limit);
  }
}
