import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { CounterReader, type Counter } from "../../../shm/counter-reader.js";
import { attachInstance } from "../../../shm/discovery.js";
import { isAlive, type Instance } from "../../../shm/instance.js";
import type { Arguments } from "../../cli/arguments.js";
import { describeFailure } from "../../cli/launch.js";
import { runReading } from "../../cli/log-runner.js";
import { notice } from "../../cli/notice.js";
import { Reading } from "../../log/reading.js";
import { RingSource } from "../../log/sources/ring-source.js";
import { addCounters } from "./counter-series.js";
import { Exposition, type Family, type Labels } from "./exposition.js";
import { LogSeries } from "./log-series.js";
import { listenAddress, serveMetrics } from "./server.js";
import { versionLabels } from "./version.js";

const DEFAULT_ADDRESS = { host: "127.0.0.1", port: 9131 };
const RETRY_MS = 250;
/** The slowest requests matter most to a histogram, so they are waited for longer than the log tools' default. */
const PATIENCE = { limit: 20_000, timeout: 3600 };

const UP: Family = { name: "varnish_up", type: "gauge", help: "1 while the daemon runs and its counters can be read" };
const WORKER_UP: Family = { name: "varnish_worker_up", type: "gauge", help: "1 while the daemon's worker runs" };
const VERSION: Family = { name: "varnish_version", type: "gauge", help: "The installed Varnish release, in labels" };

/** Follows one daemon, which may come late and may go, and answers scrapes meanwhile. */
class Collector {
  private counters: CounterReader | undefined;
  private source: RingSource | undefined;
  private lastComplaint = "";

  constructor(
    private readonly version: Labels,
    private readonly log: LogSeries | undefined,
  ) {}

  async run(name: string | undefined, signal: AbortSignal): Promise<void> {
    // A daemon that was not up at the first try has served nothing that should be skipped.
    for (let from: "tail" | "birth" = "tail"; !signal.aborted; from = "birth") {
      const instance = await attachInstance({ name, patience: 0 }).catch((error) => this.complain(error));
      if (instance) return this.follow(instance, from, signal);
      await sleep(RETRY_MS);
    }
  }

  scrape(): string {
    const page = new Exposition();
    const counters = this.readCounters();
    const up = counters.length > 0;
    page.add(UP, {}, Number(up));
    page.add(WORKER_UP, {}, Number(up && isAlive(this.counters?.instance.worker.owner)));
    page.add(VERSION, this.version, 1);
    addCounters(page, counters);
    this.log?.addTo(page, this.source?.lost);
    return page.toString();
  }

  private async follow(instance: Instance, from: "tail" | "birth", signal: AbortSignal): Promise<void> {
    const { log } = this;
    this.counters = new CounterReader(instance);
    if (log === undefined) return void (signal.aborted || (await once(signal, "abort")));
    this.source = new RingSource(instance, { from, follow: true, onEvent: ({ message }) => notice(message) });
    const reading = new Reading(this.source, { grouping: "request", ...PATIENCE }, (group) => log.observe(group));
    await runReading(reading, { signal, progress: false });
  }

  /** None from a daemon that was killed, though its files remain: stale values would pass for a quiet site. */
  private readCounters(): Counter[] {
    try {
      const counters = this.counters?.read() ?? [];
      return isAlive(this.counters?.instance.manager.owner) ? counters : [];
    } catch (error) {
      this.complain(error);
      return [];
    }
  }

  private complain(error: unknown): void {
    const complaint = describeFailure(error);
    if (complaint !== this.lastComplaint) notice(`${complaint}\nvarnish_up is 0 meanwhile.`);
    this.lastComplaint = complaint;
  }
}

export async function metrics(args: Arguments): Promise<number> {
  const address = args.parsed("--listen", listenAddress) ?? DEFAULT_ADDRESS;
  const collector = new Collector(await versionLabels(), args.has("--no-log") ? undefined : new LogSeries());
  const stopping = new AbortController();
  for (const signal of ["SIGTERM", "SIGINT", "SIGHUP"]) process.once(signal, () => stopping.abort());
  const server = await serveMetrics(address, () => collector.scrape());
  try {
    const running = collector.run(args.last("-n"), stopping.signal);
    // A turn later, so that whoever waits for this line finds a daemon that was already up attached.
    setImmediate(notice, `Serving ${server.url}`);
    await running;
  } finally {
    server.close();
  }
  return 0;
}
