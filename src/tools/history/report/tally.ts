import type { Tallier } from "../store.js";
import type { Latency, Report, Traffic } from "./model.js";

class TrafficCount {
  requests = 0;
  hits = 0;
  misses = 0;
  passes = 0;
  errors = 0;
  bytes = 0;

  add(handling: string, status: number, count: number, bytes: number): void {
    this.requests += count;
    this.bytes += bytes;
    if (status >= 500) this.errors += count;
    if (handling === "hit") this.hits += count;
    else if (handling === "miss") this.misses += count;
    else if (handling === "pass") this.passes += count;
  }

  figures(): Traffic {
    const { requests, hits, misses, passes, errors, bytes } = this;
    return { requests, hits, misses, passes, hitRatio: requests > 0 ? hits / requests : null, errors, bytes };
  }
}

/** A time has a class for each value below 1000 µs, and then 900 for each power of ten, up to 10^12 µs. */
const CLASSES = 1000 + 900 * 9 + 1;

function classOf(microseconds: number): number {
  let unit = 1;
  let skipped = 0;
  for (; microseconds >= 1000 * unit; unit *= 10) skipped += 900;
  return Math.min(CLASSES - 1, skipped + Math.floor((microseconds + unit / 2) / unit));
}

function secondsOf(index: number): number {
  const power = index < 1000 ? 0 : Math.floor((index - 100) / 900);
  return ((index - 900 * power) * 10 ** power) / 1e6;
}

/** Counts times to three significant digits, which makes percentiles the same however a store groups its rows. */
class Histogram {
  total = 0;
  private readonly counts = new Float64Array(CLASSES);

  add(index: number, count: number): void {
    this.counts[index]! += count;
    this.total += count;
  }

  figures(): Latency {
    const [p50, p90, p95, p99, max] = [this.at(50), this.at(90), this.at(95), this.at(99), this.at(100)];
    return { p50, p90, p95, p99, max };
  }

  /** The least time that this percentage of the requests stayed within. */
  private at(percent: number): number | null {
    let wanted = (this.total * percent) / 100;
    return this.total === 0 ? null : secondsOf(this.counts.findIndex((count) => (wanted -= count) <= 0));
  }
}

function entry<Key, T>(map: Map<Key, T>, key: Key, Made: new () => T): T {
  let value = map.get(key);
  if (value === undefined) map.set(key, (value = new Made()));
  return value;
}

type Tallied = keyof Traffic | "latency" | "handling" | "statuses" | "instances" | "step" | "timeline";

/** The parts of a report that need every request. */
export class Tally implements Tallier {
  private readonly all = new TrafficCount();
  private readonly allTimes = new Histogram();
  private readonly stretches: { traffic: TrafficCount; times: Histogram }[];
  private readonly instances = new Map<string, TrafficCount>();
  private readonly handlings = new Map<string, Histogram>();
  private readonly statuses = new Map<number, number>();

  constructor(
    readonly start: number,
    readonly step: number,
    length: number,
  ) {
    this.stretches = Array.from({ length }, () => ({ traffic: new TrafficCount(), times: new Histogram() }));
  }

  traffic(stretch: number, instance: string, handling: string, status: number, count: number, bytes: number): void {
    this.all.add(handling, status, count, bytes);
    this.stretches[stretch]!.traffic.add(handling, status, count, bytes);
    entry(this.instances, instance, TrafficCount).add(handling, status, count, bytes);
    this.statuses.set(status, (this.statuses.get(status) ?? 0) + count);
  }

  latency(stretch: number, handling: string, microseconds: number, count: number): void {
    const index = classOf(microseconds);
    entry(this.handlings, handling, Histogram).add(index, count);
    // A pipe lasts as long as its connection, which says nothing of how fast the site is.
    if (handling === "pipe") return;
    this.allTimes.add(index, count);
    this.stretches[stretch]!.times.add(index, count);
  }

  figures(): Pick<Report, Tallied> {
    const byName = <T>(map: Map<string, T>): [string, T][] => [...map].sort(([a], [b]) => (a < b ? -1 : 1));
    const busiestFirst = (a: { requests: number }, b: { requests: number }): number => b.requests - a.requests;
    return {
      ...this.all.figures(),
      latency: this.allTimes.figures(),
      handling: byName(this.handlings)
        .map(([handling, times]) => ({ handling, requests: times.total, latency: times.figures() }))
        .sort(busiestFirst),
      statuses: [...this.statuses].sort(([a], [b]) => a - b).map(([status, requests]) => ({ status, requests })),
      instances: byName(this.instances)
        .map(([instance, traffic]) => ({ instance, ...traffic.figures() }))
        .sort(busiestFirst),
      step: this.step,
      timeline: this.stretches.map(({ traffic, times }, i) => ({
        time: this.start + i * this.step,
        ...traffic.figures(),
        latency: times.figures(),
      })),
    };
  }
}
