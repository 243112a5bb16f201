import { once } from "node:events";
import type { AddressInfo } from "node:net";
import { CounterReader } from "../../../shm/counter-reader.js";
import { LacquerError } from "../../../shm/errors.js";
import { canShowScreen } from "../../screen/look.js";
import { counted, formatAge, formatRate, formatShare } from "../../screen/units.js";
import { lastIntervals, Monitor, sharesOf, WINDOWS } from "../../tools/stat/monitor.js";
import { startCache, type Cache } from "./cache.js";
import { startSite } from "./site.js";
import { drawSuggestions, suggestionText } from "./suggestions.js";
import { startVisitors } from "./visitors.js";

export interface DemoOptions {
  readonly seconds: number | undefined;
  readonly name: string | undefined;
  readonly vclFile: string | undefined;
}

const ENDING_SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP"] as const;
/** The longest that a timer can wait. */
const MAX_TIMER_MS = 2 ** 31 - 1;

async function showDashboard(cache: Cache, signal: AbortSignal): Promise<void> {
  const { showCounters } = await import("../../tools/stat/screen.js");
  await showCounters(new CounterReader(cache.instance), { signal, footer: (area) => drawSuggestions(area, cache) });
}

async function printProgress(cache: Cache, signal: AbortSignal): Promise<void> {
  process.stdout.write(
    `A small shop is being served through the cache at http://127.0.0.1:${cache.port}/, with visitors.\n` +
      `Try in a second terminal:\n${suggestionText(cache)}Ctrl-C ends the demo.\n\n`,
  );
  const monitor = new Monitor(new CounterReader(cache.instance));
  const start = monitor.sample().time;
  const timer = setInterval(() => {
    const sample = monitor.sample();
    const { requests, seconds } = sample.history.at(-1)!;
    const { ratio, ofAll } = sharesOf(lastIntervals(sample, WINDOWS[0]));
    const figures = [
      formatAge(Math.round(sample.time - start)).padStart(7),
      `hit ratio ${formatShare(ratio).padStart(5)}`,
      `passed ${formatShare(ofAll[2]).padStart(5)}`,
      `${formatRate(requests / seconds)} requests/s`,
    ];
    process.stdout.write(`${figures.join("   ")}\n`);
  }, 1000);
  if (!signal.aborted) await once(signal, "abort");
  clearInterval(timer);
}

function summary(cache: Cache): string {
  const { total } = new Monitor(new CounterReader(cache.instance)).sample();
  const { ratio, ofAll } = sharesOf([total]);
  const shares = `Of all requests, ${formatShare(ofAll[0])} were hits and ${formatShare(ofAll[2])} were passed.`;
  return `In all: ${counted(total.requests, "request")}, hit ratio ${formatShare(ratio)} of hits and misses.\n${shares}\n`;
}

async function show(cache: Cache, seconds: number | undefined, ending: AbortController): Promise<void> {
  let lastWords: string | undefined;
  void cache.ended.then((said) => {
    lastWords = said;
    ending.abort();
  });
  const stopVisitors = startVisitors(cache.port);
  const timer = setTimeout(() => ending.abort(), Math.min(MAX_TIMER_MS, (seconds ?? Infinity) * 1000));
  try {
    await (canShowScreen() ? showDashboard : printProgress)(cache, ending.signal);
  } finally {
    clearTimeout(timer);
    stopVisitors();
  }
  if (lastWords !== undefined) throw new LacquerError("The demo's varnishd has ended.", { remedy: lastWords });
  process.stdout.write(summary(cache));
}

/** Runs the shop, the cache and the visitors until the user, a signal or the time ends them. */
export async function runDemo({ seconds, name, vclFile }: DemoOptions): Promise<void> {
  const ending = new AbortController();
  for (const signal of ENDING_SIGNALS) process.on(signal, () => ending.abort());
  const site = await startSite();
  let cache: Cache | undefined;
  try {
    cache = await startCache({ originPort: (site.address() as AddressInfo).port, name, vclFile }, ending.signal);
    if (cache) await show(cache, seconds, ending);
  } finally {
    await cache?.stop();
    site.close().closeAllConnections();
  }
}
