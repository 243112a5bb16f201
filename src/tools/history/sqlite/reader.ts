import { errorCode, errorReason, LacquerError } from "../../../../shm/errors.js";
import { noHistory, notReadOnly, queryError } from "../refusals.js";
import { exactInteger, type Cell, type HistoryReader, type Result, type Tallier } from "../store.js";
import type { SqliteTarget } from "../target.js";
import { holdsHistory, openDatabase, sqliteError, type Database } from "./database.js";

function toCell(value: unknown): Cell {
  if (typeof value === "bigint") return exactInteger(value);
  return Buffer.isBuffer(value) ? value.toString() : (value as Cell);
}

export class SqliteReader implements HistoryReader {
  private readonly database: Database;
  private readonly name: string;

  constructor({ name }: SqliteTarget) {
    this.name = name;
    try {
      this.database = openDatabase(name, "read");
      this.database.pragma("query_only = ON");
      // A report passes over the same pages several times, and mapping them spares a copy each time.
      this.database.pragma(`mmap_size = ${2 ** 31}`);
      // One snapshot, so that the parts of a report agree while a recorder writes.
      this.database.exec("BEGIN");
      if (!holdsHistory(this.database, name)) throw noHistory(name);
    } catch (error) {
      throw sqliteError("read", name, error);
    }
  }

  from(table: string): string {
    return table;
  }

  fromAny(table: string): string {
    return table;
  }

  quote(text: string): string {
    return `'${text.replaceAll("'", "''")}'`;
  }

  query(sql: string): Promise<Result> {
    try {
      const statement = this.database.prepare(sql);
      // A read-only connection would still let VACUUM INTO and ATTACH make files. Neither returns rows.
      if (!statement.readonly || !statement.reader) throw notReadOnly();
      const rows = statement.raw().safeIntegers().iterate() as Iterable<unknown[]>;
      return Promise.resolve({ columns: statement.columns().map(({ name }) => name), rows: this.cells(rows) });
    } catch (error) {
      return Promise.reject(this.failure(error));
    }
  }

  tally(condition: string, tallier: Tallier): Promise<void> {
    // GROUP BY would sort every row first. Counting them as they go by takes a third of the time.
    function visit(time: number, instance: string, handling: string, status: number, bytes: number, took: number): 0 {
      const stretch = Math.floor((time - tallier.start) / tallier.step);
      tallier.traffic(stretch, instance, handling, status, 1, bytes);
      tallier.latency(stretch, handling, Math.round(took * 1e6), 1);
      return 0;
    }
    this.database.function("visit", visit as (...values: unknown[]) => 0);
    const sql = `SELECT sum(visit(time, instance, handling, status, bytes, duration)) FROM requests WHERE ${condition}`;
    try {
      this.database.prepare(sql).get();
      return Promise.resolve();
    } catch (error) {
      return Promise.reject(this.failure(error));
    }
  }

  close(): Promise<void> {
    this.database.close();
    return Promise.resolve();
  }

  private *cells(rows: Iterable<unknown[]>): Iterable<Cell[]> {
    try {
      for (const row of rows) yield row.map(toCell);
    } catch (error) {
      throw this.failure(error);
    }
  }

  private failure(error: unknown): LacquerError {
    const inStatement = !(error instanceof LacquerError) && /^(SQLITE_(ERROR|TOOBIG).*)?$/.test(errorCode(error) ?? "");
    return inStatement ? queryError(errorReason(error)) : sqliteError("read", this.name, error);
  }
}
