import { Frame, lineWidth, type Area, type Line } from "../../../screen/area.js";
import { bold, FAINT, type Look } from "../../../screen/look.js";
import { drawTable, type Column } from "../../../screen/table.js";

const FIGURE_WIDTH = 9;
const NAME_WIDTH = 26;

/** What a report is printed on. */
export interface Sheet {
  readonly look: Look;
  readonly width: number;
}

/** A part of the page, as high as it needs to be. */
export interface Block {
  readonly height: number;
  draw(area: Area): void;
}

export function printed({ look, width }: Sheet, blocks: readonly (Block | undefined)[]): string {
  return blocks
    .filter((block) => block !== undefined)
    .map((block) => {
      const frame = new Frame(look, width, block.height);
      block.draw(frame.area);
      return frame.toText();
    })
    .join("");
}

export const linesBlock = (lines: readonly Line[]): Block => ({
  height: lines.length,
  draw: (area) => lines.forEach((line, y) => area.write(0, y, ...line)),
});

function panelBlock(title: string, note: string, rows: number, draw: (inside: Area) => void): Block {
  return { height: rows + 3, draw: (area) => draw(area.panel(title, note === "" ? [] : [[note, FAINT]])) };
}

/** A space before each figure keeps the columns further apart than on a crowded screen. */
function spaced<Row>(column: Column<Row>): Column<Row> {
  return { ...column, title: ` ${column.title}`, cell: (row) => [" ", ...column.cell(row)] };
}

/** A panel with a table across it. */
export function tableBlock<Row>(
  title: string,
  note: string,
  columns: readonly Column<Row>[],
  rows: readonly Row[],
): Block {
  const laid = columns.map((column, i) => (i === 0 ? column : spaced(column)));
  return panelBlock(title, note, rows.length, (inside) => drawTable(inside, laid, rows));
}

/**
 * A panel that lists things by name; nothing where there are none. The first column, the name, is drawn after the
 * figures, so that it is next to them however wide the page is.
 */
export function listBlock<Row>(
  title: string,
  note: string,
  columns: readonly [Column<Row>, ...Column<Row>[]],
  rows: readonly Row[],
): Block | undefined {
  if (rows.length === 0) return undefined;
  const [name, ...others] = columns;
  const figures = others.map((column) => ({ ...column, width: FIGURE_WIDTH }));
  const widths = figures.map((column) => Math.max(FIGURE_WIDTH, ...rows.map((row) => lineWidth(column.cell(row)))));
  return panelBlock(title, note, rows.length, (inside) => {
    const width = Math.min(
      inside.width - NAME_WIDTH,
      widths.reduce((sum, each) => sum + each + 1, 0),
    );
    // The empty first column takes up the slack, where a narrow page has cost a figure.
    drawTable(inside.columns(0, width), [{ title: "", cell: () => [] }, ...figures], rows);
    drawTable(inside.columns(width + 2), [name], rows);
  });
}

/** Two blocks in one row, the second `width` wide. */
export function beside(first: Block, second: Block, width: number): Block {
  return {
    height: Math.max(first.height, second.height),
    draw(area) {
      first.draw(area.columns(0, area.width - width));
      second.draw(area.columns(area.width - width));
    },
  };
}

/** `12,345`. */
export const grouped = (count: number): string => count.toLocaleString("en-US");

export const strong = (text: string): Line[number] => [text, bold()];
