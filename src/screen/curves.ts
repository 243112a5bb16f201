import { createRequire } from "node:module";
import { stripVTControlCharacters } from "node:util";
import type * as Blessed from "blessed";
import type { Area } from "./area.js";
import { swatch, type Series } from "./bars.js";

/** What is used of blessed-contrib's canvas, which draws with the 2x4 dots of Braille characters. */
interface Canvas extends Blessed.Widgets.BoxElement {
  canvasSize: { width: number; height: number };
  calcSize(): void;
  readonly ctx: {
    readonly canvas: { frame(): string };
    beginPath(): void;
    moveTo(x: number, y: number): void;
    lineTo(x: number, y: number): void;
    stroke(): void;
  };
}

let canvas: Canvas | undefined;

/** A blank canvas with the dots of `area`. It is never shown: what it draws is copied to the frame. */
function canvasFor(area: Area): Canvas {
  // The one widget by itself, as the package's index takes five times as long to load.
  const widget = createRequire(import.meta.filename)("blessed-contrib/lib/widget/canvas.js") as new () => Canvas;
  const sized = (canvas ??= new widget());
  sized.calcSize = () => (sized.canvasSize = { width: 2 * area.width, height: 4 * area.height });
  sized.emit("attach");
  return sized;
}

/** A line through one fraction of the area's height per column, ending at its right edge. NaN leaves a gap. */
export function drawCurve(area: Area, series: Series, fractions: readonly number[]): void {
  if (area.width === 0 || area.height === 0) return;
  const left = area.width - fractions.length;
  const depth = (fraction: number, dots: number): number => Math.round((1 - fraction) * (dots * area.height - 1));
  if (area.look.glyphs !== "full" || area.look.colours === 0) {
    fractions.forEach((fraction, i) => area.cell(left + i, depth(fraction, 1), ...swatch(area.look, series)));
    return;
  }
  const { ctx } = canvasFor(area);
  ctx.beginPath();
  fractions.forEach((fraction, i) => {
    if (Number.isNaN(fraction)) return;
    if (Number.isNaN(fractions[i - 1] ?? NaN)) ctx.moveTo(2 * (left + i), depth(fraction, 4));
    ctx.lineTo(2 * (left + i) + 1, depth(fraction, 4));
  });
  ctx.stroke();
  const rows = stripVTControlCharacters(ctx.canvas.frame()).split("\n");
  rows.forEach((row, y) => [...row].forEach((char, x) => char !== " " && area.cell(x, y, char, series.style)));
}
