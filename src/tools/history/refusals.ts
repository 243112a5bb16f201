// What both stores say in the same words.
import { LacquerError } from "../../../shm/errors.js";
import { visible } from "../../cli/terminal-text.js";
import { columnList, TABLE_NAMES } from "./schema.js";

export function noHistory(name: string): LacquerError {
  return new LacquerError(`There is no history in ${name}.`, { remedy: "`lacquer record` with this --db starts one." });
}

export function notReadOnly(): LacquerError {
  return new LacquerError("lacquer sql only reads, and this statement is no query.", {
    remedy: "Give it one SELECT. Old rows are removed by `lacquer record --keep`.",
  });
}

export function queryError(reason: string): LacquerError {
  const tables = TABLE_NAMES.map((table) => `\n  ${table} (${columnList(table)})`).join("");
  return new LacquerError(`The query failed: ${visible(reason)}`, {
    remedy: `Give one SELECT on these tables:${tables}`,
  });
}
