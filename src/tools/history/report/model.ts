// A report, which is also what `--json` prints. Times are Unix seconds, durations are seconds, and a figure that
// cannot be had, such as the hit ratio of no requests, is null.

export interface Traffic {
  readonly requests: number;
  readonly hits: number;
  readonly misses: number;
  readonly passes: number;
  /** Hits as a share of all requests. */
  readonly hitRatio: number | null;
  /** Requests that were answered with a status of 500 or more. */
  readonly errors: number;
  readonly bytes: number;
}

/** To three significant digits. */
export interface Latency {
  readonly p50: number | null;
  readonly p90: number | null;
  readonly p95: number | null;
  readonly p99: number | null;
  readonly max: number | null;
}

export interface Stretch extends Traffic {
  readonly time: number;
  readonly latency: Latency;
}

/** A run of stretches with many errors, unusually slow answers or few hits, or with no requests at all. */
export interface Incident {
  readonly kind: "errors" | "slow" | "misses" | "silence";
  readonly since: number;
  readonly until: number;
  readonly requests: number;
  readonly hits: number;
  readonly errors: number;
  readonly worstP99: number;
}

export interface Gap {
  readonly since: number;
  readonly until: number;
  readonly instance: string;
  readonly kind: string;
  readonly requests: number;
}

export interface UrlFigures {
  readonly host: string;
  readonly url: string;
  readonly requests: number;
  /** What those requests took together, and the longest of them. */
  readonly seconds: number;
  readonly maxSeconds: number;
}

export interface BackendFigures {
  readonly backend: string;
  readonly fetches: number;
  readonly errors: number;
  readonly seconds: number;
  readonly maxSeconds: number;
}

export interface Report extends Traffic {
  /** When the first and the last request that it counts started. */
  readonly first: number | null;
  readonly last: number | null;
  readonly latency: Latency;
  readonly handling: readonly { handling: string; requests: number; latency: Latency }[];
  readonly statuses: readonly { status: number; requests: number }[];
  readonly instances: readonly (Traffic & { instance: string })[];
  readonly backends: readonly BackendFigures[];
  readonly backendErrors: readonly { error: string; fetches: number; first: number; last: number }[];
  readonly failing: readonly (UrlFigures & { status: number })[];
  /** `slowest` counts the requests that took at least this long: about the slowest tenth. */
  readonly slowSeconds: number | null;
  readonly slowest: readonly UrlFigures[];
  readonly missed: readonly UrlFigures[];
  readonly passed: readonly UrlFigures[];
  readonly incidents: readonly Incident[];
  readonly gaps: readonly Gap[];
  /** Requests that all gaps cost, those beyond the list too. */
  readonly lostRequests: number;
  /** Counters of trouble that went up, with the first and last sample that saw them do so. */
  readonly counters: readonly { name: string; increase: number; first: number; last: number }[];
  /** The length of each stretch of the timeline. */
  readonly step: number;
  readonly timeline: readonly Stretch[];
}

/** Counters that should not go up, and what each counts. */
export const TROUBLE_COUNTERS: ReadonlyMap<string, readonly [one: string, many: string]> = new Map([
  ["MGT.child_panic", ["panic of the worker", "panics of the worker"]],
  ["MGT.child_died", ["death of the worker", "deaths of the worker"]],
  ["MAIN.backend_fail", ["failed backend connection", "failed backend connections"]],
  ["MAIN.backend_unhealthy", ["fetch refused for a sick backend", "fetches refused for a sick backend"]],
  ["MAIN.backend_busy", ["fetch over max_connections", "fetches over max_connections"]],
  ["MAIN.n_lru_nuked", ["object evicted for room", "objects evicted for room"]],
  ["MAIN.threads_limited", ["thread refused by the limit", "threads refused by the limit"]],
  ["MAIN.sess_dropped", ["connection dropped unserved", "connections dropped unserved"]],
  ["MAIN.req_dropped", ["request dropped unserved", "requests dropped unserved"]],
]);
