// The queries behind a report. They are the same SQL for both stores, and break every tie, so the answers agree.
import { allRows, type Cell, type HistoryReader } from "../store.js";
import { divide } from "./clock.js";
import { incidentsIn } from "./incidents.js";
import { TROUBLE_COUNTERS, type Report, type UrlFigures } from "./model.js";
import { Tally } from "./tally.js";

export interface Scope {
  readonly since: number | undefined;
  readonly until: number | undefined;
  readonly instance: string | undefined;
  readonly host: string | undefined;
  /** Lines in each list. */
  readonly top: number;
  /** Stretches in the timeline, at most. */
  readonly stretches: number;
}

/** Summed in whole microseconds, which gives the same result in any order. */
const timesOf = (column: string): string => `sum(round(${column} * 1000000)) AS micros, max(${column}) AS longest`;
const times = (micros?: Cell, longest?: Cell): { seconds: number; maxSeconds: number } => ({
  seconds: Number(micros) / 1e6,
  maxSeconds: Number(longest),
});
const urlFigures = ([n, micros, longest, url, host]: Cell[]): UrlFigures => ({
  host: String(host),
  url: String(url),
  requests: Number(n),
  ...times(micros, longest),
});
const allOf = (...conditions: (string | false)[]): string => conditions.filter(Boolean).join(" AND ");

/** A time of two digits that is below every one that rounds to this. */
function justBelow(seconds: number): number {
  const micros = Math.floor(seconds * 1e6 * 0.995);
  const unit = 10 ** Math.max(0, String(micros).length - 2);
  return (micros - (micros % unit)) / 1e6;
}

class Queries {
  /** Which requests count. */
  condition: string;

  constructor(
    private readonly reader: HistoryReader,
    private readonly scope: Scope,
  ) {
    const { host } = scope;
    this.condition = allOf(this.within("time"), host !== undefined && `host = ${reader.quote(host.toLowerCase())}`);
  }

  /** Finds the first and last request, and leaves out any that are recorded beyond them from now on. */
  async span(): Promise<[first: number, last: number] | undefined> {
    const end = (which: string): Promise<Cell[][]> =>
      this.select(`${which}(time)`, this.reader.fromAny("requests"), this.condition);
    // Of no rows, SQLite makes null and ClickHouse 0, or no row.
    const [first, last] = [Number((await end("min"))[0]?.[0]), Number((await end("max"))[0]?.[0])];
    this.condition = allOf(this.condition, `time >= ${first || 0}`, `time <= ${last || 0}`);
    return first > 0 && last > 0 ? [first, last] : undefined;
  }

  async urls(slowSeconds: number): Promise<Pick<Report, "failing" | "slowest" | "missed" | "passed">> {
    const failing = await this.topUrls("status >= 500", "n DESC", "url, host, status");
    return {
      failing: failing.map((row) => ({ ...urlFigures(row), status: Number(row[5]) })),
      slowest: (await this.topUrls(`duration >= ${slowSeconds} AND handling != 'pipe'`, "longest DESC")).map(
        urlFigures,
      ),
      missed: (await this.topUrls("handling = 'miss'", "n DESC")).map(urlFigures),
      passed: (await this.topUrls("handling = 'pass'", "n DESC")).map(urlFigures),
    };
  }

  async backends(): Promise<Pick<Report, "backends" | "backendErrors">> {
    const failed = "sum(CASE WHEN backend_status >= 500 OR backend_error IS NOT NULL THEN 1 ELSE 0 END)";
    const backends = await this.requests(
      `backend, count(*) AS n, ${failed} AS failed, ${timesOf("backend_time")}`,
      "backend IS NOT NULL AND handling != 'pipe'",
      this.ranked("backend", "failed DESC, n DESC"),
    );
    const errors = await this.requests(
      "backend_error, count(*) AS n, min(time), max(time)",
      "backend_error IS NOT NULL",
      this.ranked("backend_error", "n DESC"),
    );
    return {
      backends: backends.map(([name, n, failures, micros, longest]) => ({
        backend: String(name),
        fetches: Number(n),
        errors: Number(failures),
        ...times(micros, longest),
      })),
      backendErrors: errors.map(([error, n, first, last]) => ({
        error: String(error),
        fetches: Number(n),
        first: Number(first),
        last: Number(last),
      })),
    };
  }

  async gaps(): Promise<Pick<Report, "gaps" | "lostRequests">> {
    const overlapping = this.within("until");
    const ending = `ORDER BY requests DESC, time DESC, instance, kind LIMIT ${this.scope.top}`;
    const rows = await this.select(
      "time, until, instance, kind, requests",
      this.reader.from("gaps"),
      overlapping,
      ending,
    );
    const [lost] = await this.select("sum(requests)", this.reader.from("gaps"), overlapping);
    const gaps = rows.map(([since, until, instance, kind, requests]) => ({
      since: Number(since),
      until: Number(until),
      instance: String(instance),
      kind: String(kind),
      requests: Number(requests),
    }));
    return { gaps: gaps.sort((a, b) => a.since - b.since), lostRequests: Number(lost?.[0] ?? 0) };
  }

  async counters(): Promise<Report["counters"]> {
    const names = [...TROUBLE_COUNTERS.keys()].map((name) => this.reader.quote(name)).join(", ");
    const condition = allOf(this.within("time"), "increase > 0", `name IN (${names})`);
    const rows = await this.select(
      "name, sum(increase), min(time), max(time)",
      this.reader.from("counters"),
      condition,
      "GROUP BY name ORDER BY name",
    );
    return rows.map(([name, increase, first, last]) => ({
      name: String(name),
      increase: Number(increase),
      first: Number(first),
      last: Number(last),
    }));
  }

  /** The scope's time and instance, for rows that last from `time` to the column `end`. */
  private within(end: string): string {
    const { since = 0, until, instance } = this.scope;
    return allOf(
      `${end} >= ${since}`,
      until !== undefined && `time < ${until}`,
      instance !== undefined && `instance = ${this.reader.quote(instance)}`,
    );
  }

  private ranked(groups: string, order: string): string {
    return `GROUP BY ${groups} ORDER BY ${order}, ${groups} LIMIT ${this.scope.top}`;
  }

  private topUrls(condition: string, order: string, groups = "url, host"): Promise<Cell[][]> {
    const columns = `count(*) AS n, ${timesOf("duration")}, ${groups}`;
    return this.requests(columns, condition, this.ranked(groups, order));
  }

  private requests(columns: string, sieve: string, ending: string): Promise<Cell[][]> {
    return this.select(columns, this.reader.from("requests", sieve), allOf(this.condition, sieve), ending);
  }

  private select(columns: string, from: string, condition: string, ending = ""): Promise<Cell[][]> {
    return allRows(this.reader.query(`SELECT ${columns} FROM ${from} WHERE ${condition} ${ending}`));
  }
}

export async function gather(reader: HistoryReader, scope: Scope): Promise<Report> {
  const queries = new Queries(reader, scope);
  const span = await queries.span();
  const { start, step, length } = span ? divide(...span, scope.stretches) : { start: 0, step: 1, length: 0 };
  const tally = new Tally(start, step, length);
  await reader.tally(queries.condition, tally);
  const { timeline, ...figures } = tally.figures();
  const slowSeconds = figures.latency.p90 === null ? null : justBelow(figures.latency.p90);
  return {
    first: span?.[0] ?? null,
    last: span?.[1] ?? null,
    ...figures,
    ...(await queries.backends()),
    slowSeconds,
    ...(await queries.urls(slowSeconds ?? 0)),
    incidents: incidentsIn(timeline, step, scope.top),
    ...(await queries.gaps()),
    counters: await queries.counters(),
    timeline,
  };
}

/** What the whole history covers, for when a report finds nothing. */
export function wholeSpan(reader: HistoryReader, scope: Scope): Promise<[number, number] | undefined> {
  return new Queries(reader, {
    ...scope,
    since: undefined,
    until: undefined,
    instance: undefined,
    host: undefined,
  }).span();
}
