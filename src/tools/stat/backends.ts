import { valueOf, type Row, type Sample } from "./monitor.js";

/** Probes give the first three; without them, only traffic tells. */
export type Health = "healthy" | "failing" | "sick" | "up" | "idle";

export interface Backend {
  readonly vcl: string;
  readonly name: string;
  readonly health: Health;
  /** The last 64 probes, newest in bit 0; undefined where none has been seen to run. */
  readonly probes: bigint | undefined;
  readonly requests: number;
  readonly requestRate: number;
  /** Connections that failed, and fetches refused because it was sick or busy. */
  readonly failures: number;
  readonly connections: number;
  readonly byteRate: number;
}

type Fields = ReadonlyMap<string, Row>;

const RECENT_SECONDS = 10;
const ALL_GOOD = (1n << 64n) - 1n;
/** A probe's own threshold is not in the counters; these are the defaults. */
const PROBE_WINDOW = 8;
const PROBE_THRESHOLD = 3;

const movedAt = (fields: Fields, field: string): number => fields.get(field)?.movedAt ?? -Infinity;
const failureRows = (fields: Fields): Row[] => [...fields].flatMap(([name, row]) => (/^fail_/.test(name) ? [row] : []));

function healthOf(fields: Fields, probes: bigint | undefined, now: number): Health {
  const recent = (time: number): boolean => now - time < RECENT_SECONDS;
  const requested = movedAt(fields, "req");
  const refused = movedAt(fields, "unhealthy");
  // A refusal also reveals a backend that an operator has set sick.
  if (recent(refused) && refused > requested) return "sick";
  if (probes !== undefined && probes !== ALL_GOOD) {
    const good = BigInt.asUintN(PROBE_WINDOW, probes).toString(2).replaceAll("0", "").length;
    return good < PROBE_THRESHOLD ? "sick" : probes & 1n ? "healthy" : "failing";
  }
  if (recent(Math.max(movedAt(fields, "fail"), ...failureRows(fields).map((row) => row.movedAt)))) return "failing";
  return probes !== undefined ? "healthy" : recent(requested) ? "up" : "idle";
}

function backendOf(vcl: string, name: string, fields: Fields, now: number): Backend {
  const happy = fields.get("happy");
  const probes = happy?.seen ? happy.counter.value : undefined;
  const value = (field: string): number => valueOf(fields.get(field));
  const rate = (field: string): number => fields.get(field)?.change ?? 0;
  // Varnish leaves `fail`, which should be their sum, at zero.
  const failedByCause = failureRows(fields).reduce((sum, row) => sum + valueOf(row), 0);
  return {
    vcl,
    name,
    health: healthOf(fields, probes, now),
    probes,
    requests: value("req"),
    requestRate: rate("req"),
    failures: Math.max(value("fail"), failedByCause) + value("unhealthy") + value("busy"),
    connections: value("conn"),
    byteRate: rate("beresp_hdrbytes") + rate("beresp_bodybytes"),
  };
}

/**
 * The backends of the VCL in use. The counters do not say which that is, so it is taken to be the one whose backends
 * were last asked for anything (several, with labels), or the newest if none has been since it was loaded.
 */
export function activeBackends({ rows, time }: Sample): Backend[] {
  const sets = new Map<string, Map<string, Row>>();
  for (const row of rows.values()) {
    const { set, field } = row.counter;
    // A counter that has stayed at zero says no more than a missing one, and every backend has `req`.
    if (row.seen || field === "req") sets.set(set, (sets.get(set) ?? new Map<string, Row>()).set(field, row));
  }
  const vcls = new Map<string, { usedAt: number; addedAt: number; backends: Map<string, Fields> }>();
  for (const [set, fields] of sets) {
    const [, vclName, name] = /^VBE\.([^.]*)\.(.*)$/.exec(set) ?? [];
    const addedAt = fields.get("req")?.addedAt;
    if (vclName === undefined || name === undefined || addedAt === undefined) continue;
    const vcl = vcls.get(vclName) ?? { usedAt: -Infinity, addedAt, backends: new Map<string, Fields>() };
    vcls.set(vclName, vcl);
    vcl.backends.set(name, fields);
    vcl.usedAt = Math.max(vcl.usedAt, movedAt(fields, "req"), movedAt(fields, "unhealthy"));
  }
  const all = [...vcls];
  const lastUse = Math.max(...all.map(([, { usedAt }]) => usedAt));
  const newest = all.slice(-1).filter(([, { addedAt }]) => addedAt >= lastUse);
  const active = newest.length > 0 ? newest : all.filter(([, { usedAt }]) => lastUse - usedAt < RECENT_SECONDS / 2);
  return active.flatMap(([vcl, { backends }]) =>
    [...backends].map(([name, fields]) => backendOf(vcl, name, fields, time)),
  );
}
