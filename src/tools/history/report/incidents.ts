// Finds the stretches of a timeline that stand out. "Usual" is the median stretch of the same report.
import type { Incident, Stretch } from "./model.js";

/** With fewer requests, a stretch's percentile and hit ratio are chance. */
const ENOUGH_REQUESTS = 50;

function median(values: readonly (number | null)[]): number {
  const known = values.filter((value) => value !== null).sort((a, b) => a - b);
  return known[known.length >> 1] ?? 0;
}

function signs(timeline: readonly Stretch[]): [Incident["kind"], (stretch: Stretch) => boolean][] {
  const usualRequests = median(timeline.map(({ requests }) => requests));
  const slowFrom = Math.max(1, 5 * median(timeline.map(({ latency }) => latency.p99)));
  const missesBelow = median(timeline.map(({ hitRatio }) => hitRatio)) - 0.25;
  return [
    ["errors", ({ errors, requests }) => errors >= 5 && errors >= 0.02 * requests],
    // Under 100 requests the 99th percentile is the one slowest.
    ["slow", ({ requests, latency }) => requests >= 2 * ENOUGH_REQUESTS && (latency.p99 ?? 0) >= slowFrom],
    ["misses", ({ requests, hits }) => requests >= ENOUGH_REQUESTS && hits < missesBelow * requests],
    ["silence", ({ requests }) => requests === 0 && usualRequests >= ENOUGH_REQUESTS],
  ];
}

/** The `top` largest of each kind, in order of time. */
export function incidentsIn(timeline: readonly Stretch[], step: number, top: number): Incident[] {
  const all = signs(timeline).flatMap(([kind, shows]) => {
    const found: Incident[] = [];
    for (const { time, requests, hits, errors, latency } of timeline.filter(shows)) {
      const before = found.at(-1)?.until === time ? found.pop() : undefined;
      found.push({
        kind,
        since: before?.since ?? time,
        until: time + step,
        requests: (before?.requests ?? 0) + requests,
        hits: (before?.hits ?? 0) + hits,
        errors: (before?.errors ?? 0) + errors,
        worstP99: Math.max(before?.worstP99 ?? 0, latency.p99 ?? 0),
      });
    }
    return found.sort(worstFirst).slice(0, top);
  });
  return all.sort((a, b) => a.since - b.since);
}

export const worstFirst = (a: Incident, b: Incident): number =>
  b.errors - a.errors || b.until - b.since - (a.until - a.since);
