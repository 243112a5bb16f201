import { CounterReader, type Counter } from "../../shm/counter-reader.js";
import { attachInstance } from "../../shm/discovery.js";

export interface ReadCountersOptions {
  /** The daemon's working directory or instance name, as `-n`. Without it, the one that is running. */
  readonly instance?: string;
  /** Seconds to wait for a daemon that is not up yet, as `-t`; 5 unless given. */
  readonly wait?: number;
}

/** A daemon's counters as they are now, by full name: `counters["MAIN.cache_hit"]`. */
export async function readCounters({ instance, wait }: ReadCountersOptions = {}): Promise<Record<string, Counter>> {
  const counters = new CounterReader(await attachInstance({ name: instance, patience: wait })).read();
  return Object.fromEntries(counters.map((counter) => [counter.name, counter]));
}
