/** The values of some requests, each list in ascending order. Passes and all else that is no hit count as misses. */
export interface Distribution {
  readonly all: Float64Array;
  readonly hits: Float64Array;
  readonly misses: Float64Array;
}

/** The values of the last `capacity` requests. */
export class Window {
  /** How many there have been in all. */
  seen = 0;
  private readonly values: Float64Array;
  private readonly hit: Uint8Array;
  private sorted: { readonly at: number; readonly distribution: Distribution } | undefined;

  constructor(capacity: number) {
    this.values = new Float64Array(capacity);
    this.hit = new Uint8Array(capacity);
  }

  readonly add = (value: number, hit: boolean): void => {
    const at = this.seen++ % this.values.length;
    this.values[at] = value;
    this.hit[at] = Number(hit);
  };

  distribution(): Distribution {
    if (this.sorted?.at === this.seen) return this.sorted.distribution;
    const all = this.values.slice(0, this.seen);
    const parted = new Float64Array(all.length);
    let hits = 0;
    let misses = all.length;
    all.forEach((value, i) => (parted[this.hit[i] ? hits++ : --misses] = value));
    const distribution = {
      all: all.sort(),
      hits: parted.subarray(0, hits).sort(),
      misses: parted.subarray(hits).sort(),
    };
    this.sorted = { at: this.seen, distribution };
    return distribution;
  }
}

export const PERCENTILES = { p50: 50, p95: 95, p99: 99, max: 100 } as const;

/** By nearest rank, so always a value that occurred. Undefined where there are none. */
export function percentile(sorted: Float64Array, percent: number): number | undefined {
  return sorted[Math.ceil((sorted.length * percent) / 100) - 1];
}

function countBelow(sorted: Float64Array, limit: number): number {
  let [low, high] = [0, sorted.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (sorted[middle]! < limit) low = middle + 1;
    else high = middle;
  }
  return low;
}

export interface Bucket {
  /** It holds values from `from` up to, and not including, `to`. The first and last also hold all beyond them. */
  readonly from: number;
  readonly to: number;
  readonly hits: number;
  readonly misses: number;
}

/** `count` buckets of equal width on a logarithmic scale from 10^low to 10^high. */
export function bucketsOf({ hits, misses }: Distribution, low: number, high: number, count: number): Bucket[] {
  // Rounded, so that 0.001 is the very edge of its bucket and not a hair below it.
  const edge = (i: number): number => Number((10 ** (low + ((high - low) * i) / count)).toPrecision(4));
  const below = (sorted: Float64Array, i: number): number =>
    i === 0 ? 0 : i === count ? sorted.length : countBelow(sorted, edge(i));
  return Array.from({ length: count }, (_, i) => ({
    from: edge(i),
    to: edge(i + 1),
    hits: below(hits, i + 1) - below(hits, i),
    misses: below(misses, i + 1) - below(misses, i),
  }));
}
