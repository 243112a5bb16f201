import { CounterReader } from "../../../../shm/counter-reader.js";
import type { Owner } from "../../../../shm/index-reader.js";
import { isAlive, type Instance } from "../../../../shm/instance.js";
import type { Rows } from "../schema.js";

/** Turns a daemon's counters into rows. Those at 0, which are most, are left out, as are bitmaps and debug counters. */
export class CounterSampler {
  private readonly reader: CounterReader;
  private previous: { values: Map<string, number>; manager?: Owner; worker?: Owner } | undefined;

  constructor(
    instance: Instance,
    private readonly name: string,
  ) {
    this.reader = new CounterReader(instance);
  }

  sample(time: number): Rows["counters"][] {
    const counters = this.reader.read();
    const { previous } = this;
    const manager = this.reader.instance.manager.owner;
    const worker = this.reader.instance.worker.owner;
    // What a dead daemon left behind is not how things stand at this time.
    if (!isAlive(manager)) return [];
    // Values are kept for as long as their process lives: a cold VCL's backends are hidden, and return as they were.
    const sameProcess = (name: string): boolean =>
      name.startsWith("MGT.") ? manager === previous?.manager : worker === previous?.worker;
    const values = new Map([...(previous?.values ?? [])].filter(([name]) => sameProcess(name)));
    const rows: Rows["counters"][] = [];
    for (const { name, type, level, value: exact } of counters) {
      if (exact === 0n || type === "bitmap" || level === "debug") continue;
      const value = Math.min(Number(exact), Number.MAX_SAFE_INTEGER);
      const before = values.get(name) ?? 0;
      const increase = type !== "counter" || previous === undefined ? 0 : value >= before ? value - before : value;
      values.set(name, value);
      rows.push([time, this.name, name, value, increase]);
    }
    this.previous = { values, manager, worker };
    return rows;
  }
}
