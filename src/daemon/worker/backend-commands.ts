import type { Pool } from "../../vcl/runtime/context.js";
import { Backend, type AdminHealth } from "../backend/backend.js";
import { PROBE_MARKS, type Probe } from "../backend/probe.js";
import { badArgument, jsonReply, matchesGlob, table, type Call } from "../replies.js";
import type { LoadedVcls } from "./loaded-vcls.js";

const HEALTHS = new Map<string, AdminHealth>([
  ["auto", "probe"],
  ["probe", "probe"],
  ["healthy", "healthy"],
  ["sick", "sick"],
]);
const MARK_NAMES = [
  "Good IPv4",
  "Good IPv6",
  "Good UNIX",
  "Error Xmit",
  "Good Xmit",
  "Error Recv",
  "Good Recv",
  "Happy",
];
const HISTORY = 64;

/** A backend or a director, as `backend.list` tells of it. */
interface Report {
  readonly type: string;
  readonly admin: string;
  readonly good: number;
  readonly total: number;
  readonly healthy: boolean;
  readonly changedAt: number;
  /** What `-p` adds, as table rows and for JSON. */
  readonly rows: (string[] | string)[];
  readonly details: object;
}

const health = (healthy: boolean): string => (healthy ? "healthy" : "sick");

/** A pattern without a dot means the active VCL. */
function matching(pattern: string, vcls: LoadedVcls): { name: string; director: Backend | Pool; warmSince: number }[] {
  const full = pattern.includes(".") ? pattern : `${vcls.active?.name}.${pattern}`;
  return vcls.warmOnes
    .flatMap(([vcl, warmSince]) =>
      [...vcl.backends, ...vcl.directors].map((director) => ({
        name: `${vcl.name}.${director.name}`,
        director,
        warmSince,
      })),
    )
    .filter(({ name }) => matchesGlob(full, name));
}

function probeDetails({ history, good, threshold, window, averageTime }: Probe): Pick<Report, "rows" | "details"> {
  const traces = [...PROBE_MARKS].map((mark, index) => {
    const seen = history.map((marks) => marks.includes(mark)).reverse();
    const picture = seen
      .map((isSet) => (isSet ? mark : "-"))
      .join("")
      .padStart(HISTORY, "-");
    const bits = seen.reduce((sum, isSet) => (sum << 1n) | BigInt(isSet), 0n);
    return { mark, bits, line: `  ${picture} ${MARK_NAMES[index]}` };
  });
  const pad = (count: number): string => String(count).padStart(2);
  return {
    rows: [
      ` Current states  good: ${pad(good)} threshold: ${pad(threshold)} window: ${pad(window)}`,
      `  Average response time of good probes: ${averageTime.toFixed(6)}`,
      `  Oldest ${"=".repeat(HISTORY - 14)} Newest`,
      ...traces.filter(({ mark, bits }) => bits > 0n || mark === "H").map(({ line }) => line),
      "",
    ],
    details: { ...Object.fromEntries(traces.map(({ mark, bits }) => [`bits_${mark}`, bits])), good, threshold, window },
  };
}

function backendReport({ probe, adminHealth, changedAt }: Backend): Report {
  return {
    type: "backend",
    admin: adminHealth === "probe" && !probe ? "healthy" : adminHealth,
    good: probe?.good ?? 0,
    total: probe?.window ?? 0,
    healthy: probe?.healthy ?? true,
    changedAt,
    ...(probe ? probeDetails(probe) : { rows: [], details: {} }),
  };
}

function directorReport(pool: Pool, warmSince: number): Report {
  const members = pool
    .members()
    .map(({ director, weight, ident }) => ({ name: director.name, weight, ident, health: health(director.healthy()) }));
  const isShard = pool.kind === "shard";
  const isWeighted = pool.kind === "random" || pool.kind === "hash";
  const rows = members.map(({ name, weight, ident, health }) => [
    "",
    name,
    isShard ? (ident ?? "") : isWeighted ? String(weight) : "-",
    health,
  ]);
  const backends = members.map(({ name, weight, ident, health }) => [
    name,
    { weight: isWeighted ? weight : undefined, ident, health },
  ]);
  return {
    type: pool.kind,
    admin: "probe",
    good: members.filter((member) => member.health === "healthy").length,
    total: members.length,
    healthy: pool.healthy(),
    changedAt: warmSince,
    rows: ["", ["", "Backend", isShard ? "Ident" : "Weight", "Health"], ...rows, ""],
    details: { backends: Object.fromEntries(backends) as object },
  };
}

/** `backend.list`. */
export function listBackends(call: Call, vcls: LoadedVcls): string {
  const flags = call.args
    .filter((word) => word.startsWith("-"))
    .join("")
    .replaceAll("-", "");
  const [pattern = "*", surplus] = call.args.filter((word) => !word.startsWith("-"));
  if (/[^jp]/.test(flags)) throw badArgument(`Invalid flag ${/[^jp]/.exec(flags)![0]}`);
  if (surplus !== undefined) throw badArgument("Too many arguments");
  const detailed = flags.includes("p");
  const reports = matching(pattern, vcls).map(({ name, director, warmSince }) => ({
    name,
    ...(director instanceof Backend ? backendReport(director) : directorReport(director, warmSince)),
  }));
  if (call.json || flags.includes("j")) {
    const entries = reports.map(({ name, type, admin, good, total, healthy, details, changedAt }) => [
      name,
      {
        type,
        admin_health: admin,
        probe_message: [good, total, health(healthy)],
        probe_details: detailed ? details : undefined,
        last_change: Number(changedAt.toFixed(3)),
      },
    ]);
    return jsonReply(call, [Object.fromEntries(entries)], 3);
  }
  return table([
    ["Backend name", "Admin", "Probe", "Health", "Last change"],
    ...reports.flatMap(({ name, admin, good, total, healthy, changedAt, rows }) => [
      [name, admin, `${good}/${total}`, health(healthy), new Date(changedAt * 1000).toUTCString()],
      ...(detailed ? rows : []),
    ]),
  ]);
}

/** `backend.set_health`. */
export function setHealth({ args: [pattern, state] }: Call, vcls: LoadedVcls): void {
  const decree = HEALTHS.get(state!.toLowerCase());
  if (decree === undefined) throw badArgument(`Invalid state ${state}`);
  const backends = matching(pattern!, vcls).flatMap(({ director }) => (director instanceof Backend ? director : []));
  if (backends.length === 0) throw badArgument("No Backends matches");
  for (const backend of backends) backend.adminHealth = decree;
}
