// The report's charts. They share one axis of time, so that what happened together lines up.
import type { Area, Line } from "../../../screen/area.js";
import { drawStack, swatch, type Series } from "../../../screen/bars.js";
import { CYAN, FAINT, GREEN, RED, YELLOW } from "../../../screen/look.js";
import { formatCount, formatSeconds, roundCeiling } from "../../../screen/units.js";
import { clockText, DAY, dayText, roundDown, roundStep, stepText } from "./clock.js";
import type { Report, Stretch } from "./model.js";
import type { Block } from "./sheet.js";

const HITS: Series = { style: GREEN, mark: "|" };
const OTHERS: Series = { style: YELLOW, mark: "#" };

const AXIS_WIDTH = 8;
/** A panel's borders and padding. */
const PANEL_MARGINS = 4;
const TICK_COLUMNS = 11;

export const plotWidth = (pageWidth: number): number => pageWidth - PANEL_MARGINS - AXIS_WIDTH;

interface Chart {
  readonly title: string;
  readonly rows: number;
  /** From the bottom up; those with a name are in the legend. */
  readonly layers: readonly (readonly [series: Series, value: (stretch: Stretch) => number, name?: string])[];
  /** The top of the scale, unless the tallest column decides. */
  readonly top?: number;
  readonly note?: string;
  label(value: number): string;
}

function drawTimes(area: Area, { timeline, step }: Report): void {
  const start = timeline[0]!.time;
  const columnSeconds = (timeline.length * step) / plotWidth(area.width);
  const tick = roundStep(Math.max(step, TICK_COLUMNS * columnSeconds));
  // Rounded afresh from each tick's middle, which keeps to the clock across a change to summer time.
  for (let time = roundDown(start, tick); ; time = Math.max(time + tick / 2, roundDown(time + 1.5 * tick, tick))) {
    const text = tick >= DAY || roundDown(time, DAY) === time ? dayText(time) : clockText(time, tick < 60);
    const x = PANEL_MARGINS / 2 + AXIS_WIDTH + Math.ceil((time - start) / columnSeconds - 1e-9);
    if (x + text.length + 3 > area.width) return;
    if (time >= start) area.write(x, area.height - 1, ["┬", FAINT], `${text} `);
  }
}

function draw(area: Area, report: Report, { title, layers, note, ...chart }: Chart): void {
  const columns = report.timeline.map((stretch) => layers.map(([, value]) => value(stretch)));
  const top = chart.top ?? roundCeiling(Math.max(1e-6, ...columns.map((values) => values.reduce((a, b) => a + b))));
  const legend = layers
    .filter(([, , name], i) => name !== undefined && columns.some((values) => values[i]! > 0))
    .reverse()
    .flatMap(([series, , name], i): Line => [i > 0 ? "  " : "", swatch(area.look, series), ` ${name}`]);
  const inside = area.panel(title, note === undefined ? legend : [[note, FAINT]]);
  inside.columns(AXIS_WIDTH - 1, 1).fill("│", FAINT);
  inside.writeBefore(AXIS_WIDTH, 0, [`${chart.label(top)}┤`, FAINT]);
  inside.writeBefore(AXIS_WIDTH, inside.height - 1, ["0┤", FAINT]);
  const plot = inside.columns(AXIS_WIDTH);
  const series = layers.map(([each]) => each);
  for (let x = 0; x < plot.width; x++) {
    const fractions = columns[Math.floor((x * columns.length) / plot.width)]!.map((value) => value / top);
    drawStack(plot, x, series, fractions);
  }
  drawTimes(area, report);
}

const percent = (share: number): string => `${Number((share * 100).toPrecision(2))}%`;
const peak = ({ timeline }: Report, value: (stretch: Stretch) => number): number => Math.max(...timeline.map(value));

export function charts(report: Report): Block[] {
  // A quiet site reads better by the minute or the hour than in fractions of a request.
  const busiest = peak(report, ({ requests }) => requests) / report.step;
  const [unit, seconds] = busiest >= 1 ? ["a second", 1] : busiest >= 1 / 60 ? ["a minute", 60] : ["an hour", 3600];
  const rate = (count: number): number => (count * seconds) / report.step;
  const errorShare = ({ errors, requests }: Stretch): number => errors / requests || 0;
  const p99 = ({ latency }: Stretch): number => latency.p99 ?? 0;
  const traffic: Chart = {
    title: `Requests ${unit}`,
    rows: 7,
    label: formatCount,
    // Two layers, as a character has two colours. The small one lies at the bottom, where it has a level base.
    layers: [
      [OTHERS, ({ requests, hits }) => rate(requests - hits), "misses, passes and others"],
      [HITS, ({ hits }) => rate(hits), "hits"],
    ],
  };
  const ratio: Chart = {
    title: "Hit ratio",
    note: `in steps of ${stepText(report.step)}`,
    rows: 4,
    top: 1,
    label: percent,
    layers: [[HITS, ({ hitRatio }) => hitRatio ?? 0]],
  };
  const errors: Chart = {
    title: "Errors",
    note: `share of 5xx, at worst ${percent(peak(report, errorShare))}`,
    rows: 3,
    label: percent,
    layers: [[{ style: RED, mark: "!" }, errorShare]],
  };
  const latency: Chart = {
    title: "Latency",
    note: `99th percentile, at worst ${formatSeconds(peak(report, p99))}`,
    rows: 4,
    label: formatSeconds,
    layers: [[{ style: CYAN, mark: "*" }, p99]],
  };
  return [traffic, ratio, ...(report.errors > 0 ? [errors] : []), latency].map((chart) => ({
    height: chart.rows + 2,
    draw: (area) => draw(area, report, chart),
  }));
}
