// The histogram as it is drawn on the screen and printed once.
import type { Area, Line } from "../../screen/area.js";
import { bold, CYAN, FAINT, GREEN, PLAIN, YELLOW, type Style } from "../../screen/look.js";
import { drawTable, type Column } from "../../screen/table.js";
import { printable } from "../../screen/text.js";
import { formatCount, formatDecimalBytes, formatSeconds, formatShare, formatTotal } from "../../screen/units.js";
import { bucketsOf, percentile, PERCENTILES, type Bucket, type Distribution } from "./distribution.js";
import type { Profile } from "./profile.js";

const SCALE_WIDTH = 6;
/** The axis, its labels, and the marks of the percentiles. */
const AXIS_HEIGHT = 3;
const TABLE_WIDTH = 72;

function formatValue({ unit }: Profile, value: number): string {
  // The units end at 1 µs and at 1, and what is far below them would read as 0.
  if (value !== 0 && Math.abs(value) < (unit === "seconds" ? 1e-8 : 0.01)) return value.toExponential(0);
  return unit === "seconds" ? formatSeconds(value) : unit === "bytes" ? formatDecimalBytes(value) : formatCount(value);
}

/** The whole powers of ten around the values, within the profile's own. */
export function fitted(profile: Profile, { all }: Distribution): Profile {
  if (all.length === 0) return profile;
  const power = (value: number): number => Math.floor(Math.log10(Math.max(value, Number.MIN_VALUE)));
  const low = Math.min(profile.high - 1, Math.max(profile.low, power(all[0]!)));
  return { ...profile, low, high: Math.max(low + 1, Math.min(profile.high, power(all.at(-1)!) + 1)) };
}

/** The requests that one mark stands for: a whole number with two significant digits at most. */
function markWeight(buckets: readonly Bucket[], rows: number): number {
  const needed = Math.max(1, ...buckets.map(({ hits, misses }) => (hits + misses) / rows));
  const step = Math.max(1, 10 ** Math.floor(Math.log10(needed)) / 2);
  return Math.ceil(Math.ceil(needed / step) * step);
}

function drawBuckets(area: Area, buckets: readonly Bucket[], weight: number): void {
  // A single slow request is what people look for, so no bucket rounds down to nothing.
  const rows = (count: number): number => Math.max(Math.sign(count), Math.round(count / weight));
  buckets.forEach(({ hits, misses }, x) => {
    const height = Math.min(area.height, Math.max(rows(hits + misses), Math.sign(hits) + Math.sign(misses)));
    const missRows = Math.min(rows(misses), height - Math.sign(hits));
    for (let row = 0; row < height; row++) {
      if (row < missRows) area.cell(x, area.height - 1 - row, "#", YELLOW);
      else area.cell(x, area.height - 1 - row, "|", bold(GREEN));
    }
  });
}

/** Writes labels from left to right, leaving out each that would touch the one before. */
function drawLabels(area: Area, labels: readonly (readonly [x: number, text: string])[], style: Style): void {
  let free = 0;
  for (const [x, text] of labels) {
    if (x >= free && x + text.length <= area.width) free = area.write(x, 0, [text, style]) + 1;
  }
}

function drawChart(area: Area, profile: Profile, distribution: Distribution): number {
  const rows = Math.max(1, area.height - AXIS_HEIGHT);
  const plot = area.columns(SCALE_WIDTH);
  const decades = profile.high - profile.low;
  const perDecade = Math.max(1, Math.floor(plot.width / decades));
  const buckets = bucketsOf(distribution, profile.low, profile.high, decades * perDecade);
  const weight = markWeight(buckets, rows);
  drawBuckets(plot.rows(0, rows), buckets, weight);
  if (distribution.all.length === 0) plot.writeCentred(rows >> 1, ["No requests yet", FAINT]);

  for (let row = 1; row <= rows; row++) {
    area.writeBefore(SCALE_WIDTH, rows - row, [row % 5 === 0 ? `${formatCount(row * weight)}┤` : "│", FAINT]);
  }
  area.write(SCALE_WIDTH - 1, rows, [`└${"┬".padEnd(perDecade, "─").repeat(decades)}`, FAINT]);
  const powers = Array.from({ length: decades }, (_, i) => 10 ** (profile.low + i));
  const ticks = powers.map((value, i) => [i * perDecade, formatValue(profile, value)] as const);
  drawLabels(plot.rows(rows + 1), ticks, PLAIN);
  const marks = (["p50", "p95", "p99"] as const).flatMap((name) => {
    const value = percentile(distribution.all, PERCENTILES[name]);
    if (value === undefined) return [];
    const column = buckets.findLastIndex(({ from }, i) => i === 0 || from <= value);
    return [[column, `▲${name}`] as const];
  });
  drawLabels(plot.rows(rows + 2), marks, CYAN);
  return weight;
}

export function drawHistogram(area: Area, profile: Profile, distribution: Distribution): void {
  const { all, hits, misses } = distribution;
  const kinds: (readonly [Line, Float64Array])[] =
    profile.side === "b"
      ? [[[["# fetches", YELLOW]], all]]
      : [
          [[["| hits", bold(GREEN)]], hits],
          [[["# misses", YELLOW]], misses],
          [["  all"], all],
        ];
  const columns: Column<(typeof kinds)[number]>[] = [
    { title: "", width: 9, cell: ([name]) => name },
    { title: "requests", width: 8, expendable: 1, cell: ([, values]) => [formatTotal(values.length)] },
    { title: "share", width: 7, expendable: 3, cell: ([, values]) => [formatShare(values.length / all.length)] },
    ...Object.entries(PERCENTILES).map(([title, percent]): Column<(typeof kinds)[number]> => {
      const cell = (value: number | undefined): Line =>
        value === undefined ? ["-"] : [[formatValue(profile, value), bold()]];
      return {
        title,
        width: 9,
        expendable: percent === 100 ? 2 : 0,
        cell: ([, values]) => cell(percentile(values, percent)),
      };
    }),
  ];
  const tableTop = area.height - kinds.length - 1;
  drawTable(area.part(SCALE_WIDTH, tableTop, Math.min(TABLE_WIDTH, area.width - SCALE_WIDTH - 1)), columns, kinds);
  const weight = drawChart(area.rows(1, tableTop - 1), profile, distribution);
  const end = area.write(1, 0, [printable(area.look, profile.title), bold()]);
  const scale = `one mark is ${weight === 1 ? "one request" : `${formatTotal(weight)} requests`} `;
  if (end + scale.length < area.width) area.writeRight(0, [scale, FAINT]);
}
