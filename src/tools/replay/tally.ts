import type { IncomingHttpHeaders } from "node:http";
import { createHistogram } from "node:perf_hooks";
import type { Outgoing } from "./outgoing.js";
import { SKIP_REASONS, type SkipReason } from "./recorded.js";
import type { Answer } from "./sender.js";

type Counts = Record<string, number>;

/** What `--json` prints, and what the text is made of. docs/warming.md explains each key. */
export interface Report {
  readonly dryRun: boolean;
  readonly interrupted: boolean;
  readonly seconds: number;
  readonly sent: number;
  readonly failed: number;
  readonly unanswered: number;
  readonly failures: Counts;
  readonly skipped: Record<SkipReason, number>;
  readonly statuses: Counts;
  readonly differing: readonly Difference[];
  readonly hits: number;
  readonly misses: number;
  readonly hitRatio: number | null;
  readonly latency: Record<"p50" | "p90" | "p99" | "max", number> | null;
  readonly behind: number;
  readonly coverage: Coverage | null;
}

export interface Difference {
  readonly recorded: number;
  readonly status: number;
  count: number;
  readonly example: string;
}

export interface Coverage {
  readonly objects: number;
  readonly requests: number;
  readonly cacheable: number;
  readonly covered: number;
  readonly share: number | null;
}

/** A cache behind the target adds a header of the same name first, so the last one is the target's. */
function lastValue(headers: IncomingHttpHeaders, name: string): string | undefined {
  const value = headers[name];
  return Array.isArray(value) ? value.at(-1) : value;
}

/** The id that a Varnish gave the request; NaN from any other server. */
export const vxidOf = ({ headers }: Answer): number => parseInt(lastValue(headers, "x-varnish") ?? "");

/** Whether the answer came from the cache; undefined if it does not say. */
export function wasHit({ headers }: Answer): boolean | undefined {
  // On a hit, Varnish adds the id of the fetch to that of the request.
  const ids = lastValue(headers, "x-varnish");
  if (ids !== undefined) return /\d \d/.test(ids);
  const said = lastValue(headers, "cache-status") ?? lastValue(headers, "x-cache");
  if (said !== undefined) return /hit(?![a-z-])/i.test(said.slice(said.lastIndexOf(",") + 1));
  // An age of 0 may be a miss, or a hit within the second.
  return Number(headers.age) > 0 ? true : headers.age === undefined ? undefined : false;
}

export class Tally {
  sent = 0;
  failed = 0;
  /** The most that a request left after it was due, in milliseconds. */
  behind = 0;
  readonly skipped = Object.fromEntries(Object.keys(SKIP_REASONS).map((reason) => [reason, 0])) as Report["skipped"];
  private hits = 0;
  private misses = 0;
  private readonly failures: Counts = {};
  private readonly statuses: Counts = {};
  private readonly differing = new Map<number, Difference>();
  private readonly microseconds = createHistogram();

  answered(request: Outgoing, answer: Answer, example: () => string): void {
    const { status } = answer;
    this.statuses[status] = (this.statuses[status] ?? 0) + 1;
    this.microseconds.record(Math.ceil(answer.milliseconds * 1000) || 1);
    const hit = wasHit(answer);
    if (hit) this.hits++;
    else if (hit === false) this.misses++;
    if (request.status === 0 || request.status === status) return;
    const pair = request.status * 1000 + status;
    if (!this.differing.has(pair))
      this.differing.set(pair, { recorded: request.status, status, count: 0, example: example() });
    this.differing.get(pair)!.count++;
  }

  countFailure(reason: string): void {
    this.failed++;
    this.failures[reason] = (this.failures[reason] ?? 0) + 1;
  }

  report(run: Pick<Report, "dryRun" | "interrupted" | "seconds" | "coverage">): Report {
    const { sent, failed, failures, skipped, statuses, hits, misses, microseconds } = this;
    const at = (percent: number): number => microseconds.percentile(percent) / 1e6;
    return {
      ...run,
      sent,
      failed,
      unanswered: run.dryRun ? 0 : sent - failed - microseconds.count,
      failures,
      skipped,
      statuses,
      differing: [...this.differing.values()].sort((a, b) => b.count - a.count),
      hits,
      misses,
      hitRatio: hits + misses > 0 ? hits / (hits + misses) : null,
      latency: microseconds.count > 0 ? { p50: at(50), p90: at(90), p99: at(99), max: at(100) } : null,
      behind: Math.round(this.behind) / 1000,
    };
  }
}
