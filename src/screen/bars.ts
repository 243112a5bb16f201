import type { Area } from "./area.js";
import { FAINT, over, type Glyphs, type Look, type Style } from "./look.js";

/** One of the quantities that share a bar or a chart. */
export interface Series {
  readonly style: Style;
  /** What tells it from the others where there is no colour. */
  readonly mark: string;
}

/** A cell filled from the left, and from the bottom, in as many steps as each kind of terminal has. */
const FROM_LEFT: Readonly<Record<Glyphs, string>> = { full: " ╸━", console: " ■", ascii: " #" };
const FROM_BOTTOM: Readonly<Record<Glyphs, string>> = { full: " ▁▂▃▄▅▆▇█", console: " ▄█", ascii: " #" };

const usesMarks = (look: Look): boolean => look.colours === 0 || look.glyphs === "ascii";

/** The sample of a series for a legend. */
export const swatch = (look: Look, { style, mark }: Series): [string, Style] => [usesMarks(look) ? mark : "■", style];

/** A bar over `fraction` of the area's first row. */
export function drawBar(area: Area, fraction: number, style: Style): void {
  const blocks = FROM_LEFT[area.look.glyphs];
  const steps = blocks.length - 1;
  const length = Math.max(fraction > 0 ? 1 : 0, Math.round(Math.min(1, fraction) * area.width * steps));
  for (let x = 0; x * steps < length; x++) area.cell(x, 0, blocks[Math.min(steps, length - x * steps)]!, style);
}

/** A thin track across the area's first row, with each series' fraction of it laid end to end. */
export function drawMeter(area: Area, series: readonly Series[], fractions: readonly number[]): void {
  area.rows(0, 1).fill(usesMarks(area.look) || area.look.colours === 8 ? "·" : "━", FAINT);
  let reached = 0;
  series.forEach(({ style, mark }, i) => {
    const from = Math.round(reached * area.width);
    reached += fractions[i] || 0;
    area.part(from, 0, Math.round(reached * area.width) - from, 1).fill(usesMarks(area.look) ? mark : "━", style);
  });
}

/** One column of a stacked chart: each series' fraction of the area's height, the first at the bottom. */
export function drawStack(area: Area, x: number, series: readonly Series[], fractions: readonly number[]): void {
  const marks = usesMarks(area.look);
  const blocks = FROM_BOTTOM[marks ? "ascii" : area.look.glyphs];
  const steps = blocks.length - 1;
  // The series that owns each step of the column, from the bottom.
  const owners: Series[] = [];
  let reached = 0;
  series.forEach((each, i) => {
    reached += fractions[i]! * area.height * steps;
    while (owners.length < Math.round(reached)) owners.push(each);
  });
  if (owners.length === 0 && reached > 0) owners.push(series[fractions.indexOf(Math.max(...fractions))]!);
  for (let row = 0; row * steps < owners.length; row++) {
    const cell = owners.slice(row * steps, (row + 1) * steps);
    const y = area.height - 1 - row;
    const kinds = [...new Set(cell)];
    const share = (each: Series): number => cell.filter((owner) => owner === each).length;
    // A cell has two colours, and the top of a column needs one of them for the empty part: the largest shares win.
    const [first, second] = kinds.toSorted((a, b) => share(b) - share(a)) as [Series, Series?];
    if (marks) {
      area.cell(x, y, first.mark, first.style);
    } else if (cell.length < steps || second === undefined) {
      area.cell(x, y, blocks[cell.length]!, first.style);
    } else {
      const [lower, upper] = kinds.indexOf(first) < kinds.indexOf(second) ? [first, second] : [second, first];
      area.cell(x, y, blocks[cell.indexOf(upper)]!, over(lower.style, upper.style));
    }
  }
}
