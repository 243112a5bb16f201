// A result as text. Rows pass through one by one, so that a result of any size takes little memory.
import { visible } from "../../../cli/terminal-text.js";
import { widthOf } from "../../../screen/text.js";
import { toJson } from "../json-text.js";
import type { Cell, Result } from "../store.js";

/** The rows that decide a table's widths. */
const SAMPLE_ROWS = 1000;
/** A longer cell is printed whole, but does not widen its column for all the others. */
const WIDEST_COLUMN = 80;

const isNumber = (cell: Cell | undefined): boolean => typeof cell === "number" || typeof cell === "bigint";
const shown = (cell: Cell): string => (cell === null ? "NULL" : visible(String(cell)));

function tableStart(
  columns: readonly string[],
  sample: readonly Cell[][],
): { text: string; line(row: Cell[]): string } {
  const widths = columns.map((name, i) =>
    Math.min(WIDEST_COLUMN, Math.max(widthOf(shown(name)), ...sample.map((row) => widthOf(shown(row[i] ?? null))))),
  );
  const numeric = columns.map((_, i) => sample.some((row) => isNumber(row[i])));
  function line(row: readonly Cell[]): string {
    const cells = row.map((cell, i) => {
      const text = shown(cell);
      const padding = " ".repeat(Math.max(0, widths[i]! - widthOf(text)));
      return numeric[i] ? padding + text : i === row.length - 1 ? text : text + padding;
    });
    return `${cells.join("  ")}\n`;
  }
  return { text: [columns, widths.map((width) => "-".repeat(width)), ...sample].map(line).join(""), line };
}

export async function* table({ columns, rows }: Result): AsyncGenerator<string> {
  const sample: Cell[][] = [];
  let start: ReturnType<typeof tableStart> | undefined;
  for await (const row of rows) {
    if (start !== undefined) yield start.line(row);
    else if (sample.push(row) === SAMPLE_ROWS) yield (start = tableStart(columns, sample)).text;
  }
  if (start === undefined) yield tableStart(columns, sample).text;
}

/** Where a spreadsheet may start a cell: some part fields at semicolons, whatever the quotes say. */
const FORMULA = /(^|;)(?=[\s"]*[=+\-@＝＋－＠])/g;

function csvField(cell: Cell): string {
  if (typeof cell !== "string") return String(cell ?? "");
  const text = visible(cell).replace(FORMULA, "$1'");
  return text === "" || /[",;]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

export async function* csv({ columns, rows }: Result): AsyncGenerator<string> {
  const line = (row: readonly Cell[]): string => `${row.map(csvField).join(",")}\n`;
  yield line(columns);
  for await (const row of rows) yield line(row);
}

export async function* json({ columns, rows }: Result): AsyncGenerator<string> {
  // A name that is repeated gets a number, or a parser would keep only the last.
  const keys = columns.map((name, i) => toJson(columns.indexOf(name) < i ? `${name}:${i + 1}` : name));
  let before = "[\n";
  for await (const row of rows) {
    yield `${before}{${row.map((cell, i) => `${keys[i]}:${typeof cell === "bigint" ? cell : toJson(cell)}`).join(",")}}`;
    before = ",\n";
  }
  yield before === "[\n" ? "[]\n" : "\n]\n";
}
