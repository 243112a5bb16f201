import { adjustedGauge, type Counter, type CounterReader } from "../../../shm/counter-reader.js";
import type { Owner } from "../../../shm/index-reader.js";
import { isAlive } from "../../../shm/instance.js";
import { identityOf } from "../../screen/identity.js";
import { ALARMS } from "./alarms.js";

/** In seconds for the hit ratio, and in samples for the table's moving averages. */
export const WINDOWS = [10, 100, 1000] as const;
/** A daemon in another pid namespace has no visible process, but its uptime moves. */
const HEARTBEAT_SECONDS = 3;

/** A counter and how it has been moving. */
export interface Row {
  /** Gauges are raw. */
  readonly counter: Counter;
  /** Since the sample before, and the same per second. Never negative but for a gauge. */
  readonly step: number;
  readonly change: number;
  /** One for each of `WINDOWS`: of a counter's change, or of a gauge's value. */
  readonly averages: readonly number[];
  /** The number of the sample in which it was first listed. */
  readonly firstSample: number;
  /** It has been other than zero. */
  readonly seen: boolean;
  readonly movedAt: number;
  /** When it was first listed; -Infinity for those that were there from the start. */
  readonly addedAt: number;
}

const TRAFFIC_COUNTERS = {
  requests: ["MAIN.client_req"],
  hits: ["MAIN.cache_hit"],
  misses: ["MAIN.cache_miss"],
  passes: ["MAIN.s_pass"],
  sent: ["MAIN.s_resp_hdrbytes", "MAIN.s_resp_bodybytes", "MAIN.s_pipe_out"],
  received: ["MAIN.s_req_hdrbytes", "MAIN.s_req_bodybytes", "MAIN.s_pipe_hdrbytes", "MAIN.s_pipe_in"],
  evicted: ["MAIN.n_lru_nuked"],
} as const;
const FETCHED_FIELDS = new Set(["beresp_hdrbytes", "beresp_bodybytes", "pipe_in"]);

/** What happened in a stretch of time. `sent`, `received` and `fetched` are bytes. */
export type Traffic = Readonly<Record<keyof typeof TRAFFIC_COUNTERS | "fetched" | "seconds", number>>;

/** The time between two samples. */
export interface Interval extends Traffic {
  readonly end: number;
  /** How far each of `ALARMS` moved. */
  readonly alarms: readonly number[];
}

/** Everything that the screens show. Times are seconds on one monotonic clock. */
export interface Sample {
  readonly time: number;
  readonly state: "live" | "worker stopped" | "daemon gone";
  readonly restartedAt: number;
  readonly identity: string;
  readonly uptime: number;
  readonly rows: ReadonlyMap<string, Row>;
  /** Oldest first, reaching back over the longest window. */
  readonly history: readonly Interval[];
  /** Since the worker started. */
  readonly total: Traffic;
}

export const valueOf = (row: Row | undefined): number =>
  Number(row ? adjustedGauge(row.counter, row.counter.value) : 0);

function trafficOf(rows: ReadonlyMap<string, Row>, amount: (row: Row | undefined) => number, seconds: number): Traffic {
  const sum = (names: readonly string[]): number => names.reduce((total, name) => total + amount(rows.get(name)), 0);
  const parts = Object.entries(TRAFFIC_COUNTERS).map(([part, names]) => [part, sum(names)]);
  let fetched = 0;
  for (const row of rows.values()) if (row.seen && FETCHED_FIELDS.has(row.counter.field)) fetched += amount(row);
  return { ...(Object.fromEntries(parts) as Traffic), fetched, seconds };
}

/** The intervals that make up the last `seconds`, or as many as there are. */
export function lastIntervals({ history, time }: Sample, seconds: number): Interval[] {
  // By its middle, so that a timer's jitter cannot let an eleventh second into ten.
  const recent = history.filter((interval) => interval.end - interval.seconds / 2 > time - seconds);
  return recent.length > 0 ? recent : history.slice(-1);
}

export const sumOf = (intervals: readonly Traffic[], part: keyof Traffic): number =>
  intervals.reduce((total, interval) => total + interval[part], 0);

/** The hit ratio, and the shares of hits, misses and passes among the three. NaN where there were none. */
export function sharesOf(traffic: readonly Traffic[]): { ratio: number; ofAll: [number, number, number] } {
  const [hits, misses, passes] = [sumOf(traffic, "hits"), sumOf(traffic, "misses"), sumOf(traffic, "passes")];
  const all = hits + misses + passes;
  return { ratio: hits / (hits + misses), ofAll: [hits / all, misses / all, passes / all] };
}

/** Turns successive readings of the counters into rates, across restarts of the daemon. */
export class Monitor {
  private last: Sample | undefined;
  private worker: Owner | undefined;
  private manager: Owner | undefined;
  /** How many have been taken, and the number of the last that is to be left out of averages and history. */
  private samples = 0;
  private forgottenSample = 0;

  constructor(private readonly reader: CounterReader) {}

  /** Starts the moving averages and the history afresh at the next sample. */
  forget(): void {
    this.forgottenSample = this.samples;
  }

  sample(time = performance.now() / 1000): Sample {
    const { last } = this;
    const afresh = this.samples++ === this.forgottenSample;
    const { instance } = this.reader;
    const counters = this.reader.read({ raw: true });
    const hasWorker = counters.some(({ set }) => set === "MAIN");
    const newWorker = last !== undefined && hasWorker && instance.worker.owner !== this.worker;
    const newManager = last !== undefined && counters.length > 0 && instance.manager.owner !== this.manager;
    if (hasWorker) this.worker = instance.worker.owner;
    if (counters.length > 0) this.manager = instance.manager.owner;

    const seconds = last ? time - last.time : 0;
    const rows = new Map<string, Row>();
    for (const counter of counters) {
      const restarted = counter.set === "MGT" ? newManager : newWorker;
      rows.set(counter.name, this.advance(counter, restarted, time, seconds));
    }
    // The last figures stay in view for as long as there are no newer ones.
    for (const [name, { counter }] of hasWorker ? [] : (last?.rows ?? [])) {
      if (!rows.has(name)) rows.set(name, this.advance(counter, false, time, seconds));
    }

    const stepOf = (row: Row | undefined): number => row?.step ?? 0;
    const alarms = ALARMS.map(({ counter }) => stepOf(rows.get(counter)));
    const kept = afresh ? [] : (last?.history.filter(({ end }) => end > time - WINDOWS[2]) ?? []);
    const beating = (name: string): boolean => time - (rows.get(name)?.movedAt ?? -Infinity) < HEARTBEAT_SECONDS;
    const running = counters.length > 0 && (isAlive(this.manager) || beating("MGT.uptime") || beating("MAIN.uptime"));
    const uptime = valueOf(rows.get("MAIN.uptime"));
    return (this.last = {
      time,
      state: !running ? "daemon gone" : hasWorker ? "live" : "worker stopped",
      restartedAt: newWorker ? time : (last?.restartedAt ?? -Infinity),
      identity: last === undefined || newManager ? identityOf(instance) : last.identity,
      uptime,
      rows,
      history: last ? [...kept, { ...trafficOf(rows, stepOf, seconds), end: time, alarms }] : [],
      total: trafficOf(rows, valueOf, uptime),
    });
  }

  private advance(counter: Counter, restarted: boolean, time: number, seconds: number): Row {
    const before = this.last?.rows.get(counter.name);
    // Hundreds of backends make thousands of counters, most of which never leave zero.
    if (before?.counter === counter && !before.seen) return before;
    const value = adjustedGauge(counter, counter.value);
    let step = before ? Number(value - adjustedGauge(counter, before.counter.value)) : 0;
    // A counter that started over has counted all that it holds since the last sample.
    if (counter.type === "counter" && (restarted || step < 0)) step = Number(value);
    else if (restarted) step = 0;
    const change = seconds > 0 ? step / seconds : 0;
    const measured = counter.type === "gauge" ? Number(value) : change;
    const firstSample = before?.firstSample ?? this.samples;
    const averaged = this.samples - Math.max(firstSample, this.forgottenSample);
    const averages = WINDOWS.map((window, i) => {
      const average = before?.averages[i] ?? measured;
      return average + (measured - average) / Math.min(Math.max(1, averaged), window);
    });
    return {
      counter,
      step,
      change,
      averages,
      firstSample,
      seen: value !== 0n || (before?.seen ?? false),
      movedAt: step !== 0 ? time : (before?.movedAt ?? -Infinity),
      addedAt: before?.addedAt ?? (this.last ? time : -Infinity),
    };
  }
}
