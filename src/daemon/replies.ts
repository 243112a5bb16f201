// What the admin commands of the manager and of the worker have in common.
import { LacquerError } from "../../shm/errors.js";
import { AdminError, Status, type Response } from "../admin/protocol.js";

/** A command as it was given. `args` leaves out the command's name and a leading `-j`. */
export interface Call {
  readonly words: readonly string[];
  readonly args: readonly string[];
  readonly json: boolean;
}

export function callOf(words: readonly string[]): Call {
  const json = words[1] === "-j";
  return { words, json, args: words.slice(json ? 2 : 1) };
}

export const badArgument = (text: string): AdminError => new AdminError(Status.Parameter, text);
export const cannot = (text: string): AdminError => new AdminError(Status.Cannot, text);

/** The response that tells of a refusal. Any other error is a fault of ours, and is thrown on. */
export function refusal(error: unknown): Response {
  if (error instanceof AdminError) return { status: error.status, text: error.text };
  if (!(error instanceof LacquerError)) throw error;
  return { status: Status.Parameter, text: [error.message, error.remedy].filter(Boolean).join("\n") };
}

/** An answer to `-j`: the format's version, the request and the time, then the items. A bigint keeps all its digits. */
export function jsonReply({ words }: Call, items: readonly unknown[], version = 2): string {
  const bigints = (_: string, value: unknown): unknown => (typeof value === "bigint" ? { bigint: `${value}` } : value);
  const show = (item: unknown): string =>
    JSON.stringify(item, bigints, 2)
      .replace(/\{\n\s*"bigint": "(\d+)"\n\s*\}/g, "$1")
      .replace(/^/gm, "  ");
  const request = words.map((word) => JSON.stringify(word)).join(", ");
  const heading = `[ ${version}, [${request}], ${(Date.now() / 1000).toFixed(3)}`;
  return `${[heading, ...items.map(show)].join(",\n")}\n]\n`;
}

/** Aligns rows of cells. A plain string is a line of its own, outside the columns. */
export function table(rows: readonly (readonly string[] | string)[]): string {
  const widths: number[] = [];
  for (const row of rows) {
    if (typeof row === "string") continue;
    row.slice(0, -1).forEach((cell, column) => (widths[column] = Math.max(widths[column] ?? 0, cell.length)));
  }
  const pad = (cell: string, column: number): string => cell.padEnd((widths[column] ?? 0) + (column === 0 ? 3 : 4));
  return rows.map((row) => `${typeof row === "string" ? row : row.map(pad).join("").trimEnd()}\n`).join("");
}

/** Whether `name` fits a pattern in which `*` is any run of characters and `?` any one. */
export function matchesGlob(pattern: string, name: string): boolean {
  let reached = [0];
  for (const character of pattern) {
    const [first] = reached;
    if (first === undefined) return false;
    if (character === "*") reached = Array.from({ length: name.length + 1 - first }, (_, index) => first + index);
    else
      reached = reached
        .filter((at) => at < name.length && (character === "?" || character === name[at]))
        .map((at) => at + 1);
  }
  return reached.includes(name.length);
}
