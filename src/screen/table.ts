import { lineWidth, type Area, type Line } from "./area.js";
import { FAINT } from "./look.js";

export interface Column<Row> {
  readonly title: string;
  /** Numbers line up on the right, unless this is set. */
  readonly left?: boolean;
  /** The least width, so that the table does not shift as its numbers change. */
  readonly width?: number;
  /** Where the table is too wide, the column with the highest goes first. */
  readonly expendable?: number;
  cell(row: Row): Line;
}

/** A row of titles and then `rows`. The first column takes the room that the others leave, `width` at least. */
export function drawTable<Row>(area: Area, columns: readonly Column<Row>[], rows: readonly Row[]): void {
  const laid = columns.map((column, i) => {
    const cells: Line[] = [[[column.title, FAINT]], ...rows.map((row) => column.cell(row))];
    return { ...column, cells, width: Math.max(column.width ?? 0, ...(i === 0 ? [] : cells.map(lineWidth))) };
  });
  const spare = (): number => area.width - laid.reduce((sum, { width }) => sum + width + 1, -1);
  while (spare() < 0 && laid.length > 2) {
    const worst = Math.max(...laid.map(({ expendable = 0 }) => expendable));
    laid.splice(
      laid.findLastIndex(({ expendable = 0 }) => expendable === worst),
      1,
    );
  }
  laid[0]!.width += spare();
  let x = 0;
  laid.forEach(({ cells, width, left }, i) => {
    const strip = area.columns(x, width);
    cells.forEach((cell, y) => (left || i === 0 ? strip.write(0, y, ...cell) : strip.writeRight(y, ...cell)));
    x += width + 1;
  });
}
