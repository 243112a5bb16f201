import { Frame, type Area, type Line } from "../../../screen/area.js";
import { bold, FAINT, type Look } from "../../../screen/look.js";
import { drawTable, type Column } from "../../../screen/table.js";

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

/** A panel with a table in it; nothing where there are no rows. */
export function tableBlock<Row>(
  title: string,
  note: string,
  columns: readonly Column<Row>[],
  rows: readonly Row[],
): Block | undefined {
  if (rows.length === 0) return undefined;
  // A space before each figure keeps the columns further apart than on a crowded screen.
  const spaced = columns.map((column, i): Column<Row> =>
    i === 0 ? column : { ...column, title: ` ${column.title}`, cell: (row) => [" ", ...column.cell(row)] },
  );
  return {
    height: rows.length + 3,
    draw: (area) => drawTable(area.panel(title, note === "" ? [] : [[note, FAINT]]), spaced, rows),
  };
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
