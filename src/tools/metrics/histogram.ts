import type { Exposition, Family, Labels } from "./exposition.js";

/** Seconds. A hit takes tens of microseconds, and a backend is given up after a minute. */
const BOUNDS = [
  0.0001, 0.00025, 0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60,
];

export class Histogram {
  /** Not cumulative; the last is for what exceeds every bound. */
  private readonly counts = new Float64Array(BOUNDS.length + 1);
  private sum = 0;

  constructor(private readonly labels: Labels) {}

  observe(seconds: number): void {
    let bucket = 0;
    while (bucket < BOUNDS.length && seconds > BOUNDS[bucket]!) bucket++;
    this.counts[bucket]!++;
    // The daemon's clock can be set back during a request.
    this.sum += Math.max(0, seconds);
  }

  addTo(page: Exposition, family: Family): void {
    let total = 0;
    this.counts.forEach((count, bucket) => {
      total += count;
      page.add(family, { ...this.labels, le: String(BOUNDS[bucket] ?? "+Inf") }, total, "_bucket");
    });
    page.add(family, this.labels, Number(this.sum.toFixed(6)), "_sum");
    page.add(family, this.labels, total, "_count");
  }
}
