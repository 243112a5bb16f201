// The dashboard's charts: the newest sample is on the right.
import type { Area, Line } from "../../screen/area.js";
import { drawStack, swatch, type Series } from "../../screen/bars.js";
import { drawCurve } from "../../screen/curves.js";
import { bold, CYAN, FAINT, GREEN, MAGENTA, YELLOW } from "../../screen/look.js";
import { formatAge, formatBytes, formatRate, roundCeiling } from "../../screen/units.js";
import type { Interval, Sample } from "./monitor.js";

export const HITS: Series = { style: GREEN, mark: "|" };
export const MISSES: Series = { style: YELLOW, mark: "#" };
export const PASSES: Series = { style: MAGENTA, mark: "+" };
const SENT: Series = { style: CYAN, mark: "*" };
const FETCHED: Series = { style: YELLOW, mark: "o" };

const AXIS_WIDTH = 8;
const TICK_COLUMNS = 30;
/** A panel's borders and padding. */
const PANEL_MARGINS = 4;

/** On a very wide chart a sample takes two, so that it fills in a minute or two as well. */
const columnsPerSample = (area: Area): number => (area.width >= 150 ? 2 : 1);

/** The interval of each column that has one. */
function visibleIntervals(area: Area, { history }: Sample): Interval[] {
  const room = Math.max(1, area.width - PANEL_MARGINS - AXIS_WIDTH);
  const columns = history.slice(-room).flatMap((interval) => Array<Interval>(columnsPerSample(area)).fill(interval));
  return columns.slice(-room);
}

function legend(area: Area, entries: readonly (readonly [Series, name: string, figure?: string])[]): Line {
  return entries.flatMap(([series, name, figure], i): Line => [
    i > 0 ? "  " : "",
    swatch(area.look, series),
    ` ${name}`,
    [figure === undefined ? "" : ` ${figure}`, bold()],
  ]);
}

/** Draws the panel, a scale and ages along the bottom border; returns the area to plot in. */
function drawAxes(area: Area, title: string, note: Line, sample: Sample, label: (fraction: number) => string): Area {
  const inside = area.panel(title, note);
  const plot = inside.columns(AXIS_WIDTH);
  inside.columns(AXIS_WIDTH - 1, 1).fill("│", FAINT);
  // With few rows, an even number of them has none that is near enough to the middle.
  for (const fraction of inside.height >= 7 || inside.height === 5 ? [0, 0.5, 1] : [0, 1]) {
    const y = Math.floor((1 - fraction) * (inside.height - 1));
    inside.writeBefore(AXIS_WIDTH, y, [`${fraction === 0 ? 0 : label(fraction)}┤`, FAINT]);
  }

  const { history, time } = sample;
  const oldest = history[0];
  for (let column = 0; column < plot.width - 4; column += TICK_COLUMNS) {
    const back = column / columnsPerSample(area);
    // Columns that have no sample yet are dated as if the pace had always been the same.
    const end = history.at(-1 - back)?.end ?? (oldest?.end ?? time) - (back - history.length + 1) * paceOf(oldest);
    // To three seconds, so that a late sample does not turn a minute into 1m 01s.
    const age = formatAge(3 * Math.round((time - end) / 3)).replace(" 00s", "");
    const text = back === 0 ? " now " : ` -${age} `;
    area.writeBefore(area.width - 1 - column, area.height - 1, [text, FAINT]);
  }
  return plot;
}

const paceOf = (interval: Interval | undefined): number => Math.round((interval?.seconds ?? 1) * 10) / 10;

export function drawRequestChart(area: Area, sample: Sample): void {
  const rates = visibleIntervals(area, sample).map((i) => [i.passes, i.misses, i.hits].map((n) => n / i.seconds));
  const top = roundCeiling(Math.max(1, ...rates.map((each) => each.reduce((sum, rate) => sum + rate))));
  const [passes = 0, misses = 0, hits = 0] = rates.at(-1) ?? [];
  const note = legend(area, [
    [HITS, "hits", formatRate(hits)],
    [MISSES, "misses", formatRate(misses)],
    [PASSES, "passes", formatRate(passes)],
  ]);
  const plot = drawAxes(area, "Requests a second", note, sample, (fraction) => formatRate(fraction * top));
  // The small series lie at the bottom, where they have a level base and stay visible under many hits.
  rates.forEach((each, i) => {
    const fractions = each.map((rate) => rate / top);
    drawStack(plot, plot.width - rates.length + i, [PASSES, MISSES, HITS], fractions);
  });
}

export function drawRatioChart(area: Area, sample: Sample): void {
  const intervals = visibleIntervals(area, sample);
  const note = legend(area, [
    [HITS, "hit ratio"],
    [PASSES, "passed"],
  ]);
  const plot = drawAxes(area, "Hit ratio over time", note, sample, (fraction) => `${Math.round(fraction * 100)}%`);
  const passed = intervals.map(({ hits, misses, passes }) => passes / (hits + misses + passes));
  const ratios = intervals.map(({ hits, misses }) => hits / (hits + misses));
  drawCurve(plot, PASSES, passed);
  drawCurve(plot, HITS, ratios);
}

export function drawBandwidthChart(area: Area, sample: Sample): void {
  const intervals = visibleIntervals(area, sample);
  const peak = Math.max(1024, ...intervals.map(({ sent, fetched, seconds }) => Math.max(sent, fetched) / seconds));
  const unit = 1024 ** Math.floor(Math.log2(peak) / 10);
  const top = unit * roundCeiling(peak / unit);
  const note = legend(area, [
    [SENT, "to clients"],
    [FETCHED, "from backends"],
  ]);
  const plot = drawAxes(area, "Bytes a second", note, sample, (fraction) => formatBytes(fraction * top));
  const curve = (part: "sent" | "fetched"): number[] => intervals.map((each) => each[part] / each.seconds / top);
  drawCurve(plot, FETCHED, curve("fetched"));
  drawCurve(plot, SENT, curve("sent"));
}
