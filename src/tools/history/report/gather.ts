// The queries behind a report. They are the same SQL for both stores, and break every tie, so the answers agree.
import { allRows, type Cell, type HistoryReader } from "../store.js";
import { divide } from "./clock.js";
import { TROUBLE_COUNTERS, type Incident, type Report, type Stretch, type UrlFigures } from "./model.js";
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

/** A stretch is part of an incident when this many requests fail in it, and they are this share of all. */
const INCIDENT_ERRORS = 5;
const INCIDENT_SHARE = 0.02;

/** Summed in whole microseconds, which gives the same result in any order. */
const timesOf = (column: string): string => `sum(round(${column} * 1000000)) AS micros, max(${column}) AS longest`;
const times = (micros?: Cell, longest?: Cell): { seconds: number; maxSeconds: number } => ({
  seconds: Number(micros) / 1e6,
  maxSeconds: Number(longest),
});
const countOf = (condition: string): string => `sum(CASE WHEN ${condition} THEN 1 ELSE 0 END)`;
const allOf = (...conditions: (string | false)[]): string => conditions.filter(Boolean).join(" AND ");

function incidentsIn(timeline: readonly Stretch[], step: number, top: number): Incident[] {
  const incidents: Incident[] = [];
  for (const { time, requests, errors } of timeline) {
    if (errors < INCIDENT_ERRORS || errors < INCIDENT_SHARE * requests) continue;
    const before = incidents.at(-1)?.until === time ? incidents.pop()! : { since: time, requests: 0, errors: 0 };
    incidents.push({
      since: before.since,
      until: time + step,
      requests: before.requests + requests,
      errors: before.errors + errors,
    });
  }
  return incidents
    .sort((a, b) => b.errors - a.errors)
    .slice(0, top)
    .sort((a, b) => a.since - b.since);
}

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
    const end = (which: string): Promise<Cell[][]> => this.select(`${which}(time)`, "requests", this.condition);
    // Of no rows, SQLite makes null and ClickHouse 0, or no row.
    const [first, last] = [Number((await end("min"))[0]?.[0]), Number((await end("max"))[0]?.[0])];
    this.condition = allOf(this.condition, `time >= ${first || 0}`, `time <= ${last || 0}`);
    return first > 0 && last > 0 ? [first, last] : undefined;
  }

  async urls(): Promise<Pick<Report, "failing" | "missed">> {
    const failing = await this.topUrls("status >= 500", "n DESC", "status", true);
    const missed = await this.topUrls("handling IN ('miss', 'pass')", "n DESC", countOf("handling = 'pass'"));
    return {
      failing: failing.map(([figures, status]) => ({ ...figures, status })),
      missed: missed.map(([figures, passes]) => ({ ...figures, passes })),
    };
  }

  async slowest(atLeast: number): Promise<UrlFigures[]> {
    const rows = await this.topUrls(`duration >= ${atLeast} AND handling != 'pipe'`, "longest DESC", "0");
    return rows.map(([figures]) => figures);
  }

  async backends(): Promise<Pick<Report, "backends" | "backendErrors">> {
    const failed = countOf("backend_status >= 500 OR backend_error IS NOT NULL");
    const backends = await this.select(
      `backend, count(*) AS n, ${failed} AS failed, ${timesOf("backend_time")}`,
      "requests",
      allOf(this.condition, "backend IS NOT NULL", "handling != 'pipe'"),
      this.ranked("backend", "failed DESC, n DESC"),
    );
    const errors = await this.select(
      "backend_error, count(*) AS n, min(time), max(time)",
      "requests",
      allOf(this.condition, "backend_error IS NOT NULL"),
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
    const rows = await this.select("time, until, instance, kind, requests", "gaps", overlapping, ending);
    const [lost] = await this.select("sum(requests)", "gaps", overlapping);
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
      "counters",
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

  private async topUrls(
    condition: string,
    order: string,
    extra: string,
    byExtra = false,
  ): Promise<[UrlFigures, number][]> {
    const rows = await this.select(
      `host, url, count(*) AS n, ${timesOf("duration")}, ${extra}`,
      "requests",
      allOf(this.condition, condition),
      this.ranked(byExtra ? `url, host, ${extra}` : "url, host", order),
    );
    return rows.map(([host, url, n, micros, longest, more]) => [
      { host: String(host), url: String(url), requests: Number(n), ...times(micros, longest) },
      Number(more),
    ]);
  }

  private select(columns: string, table: string, condition: string, ending = ""): Promise<Cell[][]> {
    return allRows(this.reader.query(`SELECT ${columns} FROM ${this.reader.from(table)} WHERE ${condition} ${ending}`));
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
    ...(await queries.urls()),
    slowSeconds,
    slowest: await queries.slowest(slowSeconds ?? 0),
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
