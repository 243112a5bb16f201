// The dashboard's panels of figures.
import type { Area, Line, Span } from "../../screen/area.js";
import { drawMeter } from "../../screen/bars.js";
import { drawBigDigits } from "../../screen/big-digits.js";
import { bold, CYAN, FAINT, GREEN, PLAIN, RED, YELLOW, type Style } from "../../screen/look.js";
import { drawTable, type Column } from "../../screen/table.js";
import { printable } from "../../screen/text.js";
import { formatBytes, formatRate, formatShare, formatTotal } from "../../screen/units.js";
import type { Backend, Health } from "./backends.js";
import { HITS, MISSES, PASSES } from "./charts.js";
import { lastIntervals, sharesOf, sumOf, valueOf, WINDOWS, type Sample, type Traffic } from "./monitor.js";

const BIG_FIGURE_WIDTH = 16;
const RATIO_TABLE_WIDTH = 35;
/** Any wider, and the eye loses the row between a name and its figures. */
const WIDEST_BACKEND_TABLE = 130;

export function drawHitRatio(area: Area, sample: Sample): void {
  const inside = area.panel("Hit ratio", [["hits / (hits + misses)", FAINT]]);
  const periods = [
    ...WINDOWS.map((seconds) => ({ title: `${seconds}s`, ...sharesOf(lastIntervals(sample, seconds)) })),
    { title: "all", ...sharesOf([sample.total]) },
  ];
  const roomy = inside.width >= BIG_FIGURE_WIDTH + RATIO_TABLE_WIDTH;
  const table = inside.columns(roomy ? BIG_FIGURE_WIDTH : 0);
  const pitch = Math.max(7, Math.floor((table.width - 7) / periods.length));
  const left = Math.max(0, table.width - pitch * periods.length - 7);
  table.write(left + 1, 1, ["ratio", HITS.style]);
  table.write(left + 1, 2, ["passed", PASSES.style]);
  periods.forEach(({ title, ratio, ofAll }, i) => {
    const end = left + 7 + pitch * (i + 1);
    if (end > table.width) return;
    table.writeBefore(end, 0, [title, FAINT]);
    table.writeBefore(end, 1, [formatShare(ratio), bold()]);
    table.writeBefore(end, 2, formatShare(ofAll[2]));
  });
  // The shortest period that saw any requests, so that a quiet cache still shows a figure.
  const headline = periods.find(({ ofAll }) => !Number.isNaN(ofAll[0])) ?? periods[0]!;
  drawMeter(table.part(left + 1, 3), [HITS, MISSES, PASSES], headline.ofAll);
  if (!roomy) return;
  const figure = inside.columns(0, BIG_FIGURE_WIDTH - 1);
  const known = !Number.isNaN(headline.ratio);
  drawBigDigits(figure, known ? `${Math.floor(headline.ratio * 100 + 0.05)}%` : "--", known ? bold(GREEN) : FAINT);
  figure.writeCentred(3, [headline.title === "all" ? "since start" : `last ${headline.title}`, FAINT]);
}

function drawFigures(area: Area, figures: readonly (readonly [label: string, ...figure: Line])[]): void {
  figures.forEach(([label, ...figure], y) => {
    area.write(0, y, label);
    area.writeRight(y, " ", ...figure);
  });
}

const PER_SECOND: Span = ["/s", FAINT];

export function drawTraffic(area: Area, sample: Sample): void {
  const latest = sample.history.at(-1);
  const rate = (part: keyof Traffic, format: (rate: number) => string): Line =>
    latest ? [[format(latest[part] / latest.seconds), bold()], PER_SECOND] : ["-"];
  drawFigures(area.panel("Traffic"), [
    ["requests", ...rate("requests", formatRate)],
    ["sent", ...rate("sent", formatBytes)],
    ["received", ...rate("received", formatBytes)],
    ["fetched", ...rate("fetched", formatBytes)],
  ]);
}

/** The sets that have both a use and a room left: `SMA.s0`, `SMF.disk`, and those of other stevedores. */
export function storesOf({ rows }: Sample): { name: string; used: number; free: number }[] {
  const sets = [...rows.values()].flatMap(({ counter }) => (counter.field === "g_space" ? [counter.set] : []));
  return sets.map((set) => ({
    name: set.slice(set.indexOf(".") + 1),
    used: valueOf(rows.get(`${set}.g_bytes`)),
    free: valueOf(rows.get(`${set}.g_space`)),
  }));
}

/** The rows of the storage panel that are not stores. */
export const STORAGE_FIGURES = 2;

export function drawStorage(area: Area, sample: Sample): void {
  const inside = area.panel("Storage");
  // A store without a limit has no room left, by its counters. While it is empty as well it is not worth a row.
  const stores = storesOf(sample)
    .filter(({ used, free }) => used + free > 0)
    .slice(0, Math.max(1, inside.height - STORAGE_FIGURES));
  const names = stores.map(({ name }) => printable(area.look, name));
  const nameWidth = Math.max(0, ...names.filter((_, i) => stores[i]!.free > 0).map((name) => name.length));
  stores.forEach(({ used, free }, y) => {
    const limit = free > 0 ? ` of ${formatBytes(used + free)}` : "";
    drawFigures(inside.rows(y, 1), [[names[y]!, [formatBytes(used), bold()], [limit, FAINT]]]);
    const track = inside.part(nameWidth + 1, y, inside.width - nameWidth - 20, 1);
    if (free > 0 && track.width >= 4) drawMeter(track, [{ style: CYAN, mark: "#" }], [used / (used + free)]);
  });
  const recent = lastIntervals(sample, WINDOWS[0]);
  const evictionRate = sumOf(recent, "evicted") / sumOf(recent, "seconds");
  const evicting: Line = evictionRate > 0 ? [[`${formatRate(evictionRate)}/s  `, YELLOW]] : [];
  drawFigures(inside.rows(stores.length), [
    ["objects", [formatTotal(valueOf(sample.rows.get("MAIN.n_object"))), bold()]],
    ["evicted", ...evicting, [formatTotal(sample.total.evicted), bold()]],
  ]);
}

const HEALTH_STYLES: Readonly<Record<Health, Style>> = {
  sick: bold(RED),
  failing: bold(YELLOW),
  healthy: GREEN,
  up: GREEN,
  idle: FAINT,
};

/** The last `count` probes, the newest on the right. */
export function probeMarks(probes: bigint, count: number): Line {
  const bits = BigInt.asUintN(count, probes).toString(2).padStart(count, "0");
  // Zeros before the first success are probes that have not run yet, unless there is no success to be seen.
  const start = probes >> BigInt(count) === 0n ? Math.max(0, bits.indexOf("1")) : 0;
  return [...bits].map((bit, i): Span => (i < start ? ["·", FAINT] : bit === "1" ? ["■", GREEN] : ["x", RED]));
}

export function drawBackends(area: Area, backends: readonly Backend[]): void {
  const vcls = [...new Set(backends.map(({ vcl }) => vcl))];
  const room = area.height - 3;
  const hidden = backends.length > room ? `${backends.length - room} more  ` : "";
  const note = `${hidden}${vcls.length === 1 ? `VCL ${printable(area.look, vcls[0]!)}` : ""}`.trim();
  const inside = area.panel("Backends", note === "" ? [] : [[note, FAINT]]);
  if (backends.length === 0) return void inside.write(0, 0, ["none", FAINT]);
  const probeCount = inside.width >= 120 ? 32 : 8;
  const pad = inside.width >= 90 ? 4 : 0;
  const columns: Column<Backend>[] = [
    {
      title: "name",
      width: Math.min(16, Math.max(...backends.map(({ name }) => name.length))),
      cell: ({ vcl, name }) => [printable(area.look, vcls.length > 1 ? `${vcl}.${name}` : name)],
    },
    { title: "health", left: true, width: 7 + pad, cell: ({ health }) => [[health, HEALTH_STYLES[health]]] },
    {
      title: "probes",
      left: true,
      expendable: 1,
      cell: ({ probes }) => (probes === undefined ? [["-", FAINT]] : probeMarks(probes, probeCount)),
    },
    { title: "req/s", width: 5 + pad, cell: (each) => [formatRate(each.requestRate)] },
    { title: "requests", width: 8 + pad, cell: ({ requests }) => [formatTotal(requests)] },
    { title: "failed", width: 6 + pad, cell: ({ failures }) => [[formatTotal(failures), failures > 0 ? RED : PLAIN]] },
    { title: "open", width: 4 + pad, expendable: 2, cell: ({ connections }) => [formatTotal(connections)] },
    { title: "fetched", width: 10 + pad, expendable: 3, cell: ({ byteRate }) => [formatBytes(byteRate), PER_SECOND] },
  ];
  // Where not all fit, those in trouble must be among the ones that do.
  const urgency = ({ health }: Backend): number => ["failing", "sick"].indexOf(health);
  const table = inside.columns(0, WIDEST_BACKEND_TABLE);
  drawTable(table, columns, (hidden ? backends.toSorted((a, b) => urgency(b) - urgency(a)) : backends).slice(0, room));
}
