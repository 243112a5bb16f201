import type { ClickHouseSettings } from "@clickhouse/client";
import { noHistory, notReadOnly, queryError } from "../refusals.js";
import { allRows, type Cell, type HistoryReader, type Result, type Tallier } from "../store.js";
import type { ClickHouseTarget } from "../target.js";
import { ClickHouseFailure, Connection } from "./connection.js";
import { holdsHistory, rawTable } from "./tables.js";

const SILENCE_SECONDS = 3600;
const UNKNOWN_DATABASE = 81;
const READ_ONLY = 164;
const BEFORE_FIRST_WORD = /^(?:[\s(]|--[^\n]*\n|\/\*(?:[^*]|\*(?!\/))*\*\/)*/;
/** The server's read-only mode would still allow KILL QUERY. */
const QUERY = /^(SELECT|WITH|SHOW|DESC|DESCRIBE|EXISTS|EXPLAIN)\b/i;

const MICROSECONDS = "toUInt64(round(duration * 1000000))";
/** The power of ten that leaves three digits of it. */
const UNIT = `multiIf(${[3, 4, 5, 6, 7, 8, 9, 10, 11].map((n) => `micros < ${10 ** n}, ${10 ** (n - 3)}`).join(", ")}, 1)`;

export class ClickHouseReader implements HistoryReader {
  private constructor(
    private readonly connection: Connection,
    private readonly settings: ClickHouseSettings,
  ) {}

  static async open(target: ClickHouseTarget): Promise<ClickHouseReader> {
    const connection = new Connection(target, { silence: SILENCE_SECONDS, inDatabase: true });
    try {
      if (!(await holdsHistory(connection))) throw noHistory(target.name);
      // A user who is read-only already is not allowed to say so again.
      const [mode] = await allRows(connection.select("SELECT value FROM system.settings WHERE name = 'readonly'"));
      return new ClickHouseReader(connection, mode?.[0] === "1" || mode?.[0] === "2" ? {} : { readonly: "1" });
    } catch (error) {
      throw error instanceof ClickHouseFailure && error.serverCode === UNKNOWN_DATABASE
        ? noHistory(target.name)
        : error;
    }
  }

  /** Not the view, through which older releases cannot narrow a read. FINAL is slow, so the sieve comes before it. */
  from(table: string, sieve?: string): string {
    return `${rawTable(table)} FINAL${sieve === undefined ? "" : ` PREWHERE ${sieve}`}`;
  }

  fromAny(table: string): string {
    return rawTable(table);
  }

  quote(text: string): string {
    return `'${text.replace(/['\\]/g, "\\$&")}'`;
  }

  async query(sql: string): Promise<Result> {
    if (!QUERY.test(sql.replace(BEFORE_FIRST_WORD, ""))) throw notReadOnly();
    try {
      return await this.connection.select(sql.trimEnd().replace(/;$/, ""), this.settings);
    } catch (error) {
      if (!(error instanceof ClickHouseFailure) || error.serverCode === undefined) throw error;
      throw error.serverCode === READ_ONLY ? notReadOnly() : queryError(error.reason);
    }
  }

  async tally(condition: string, tallier: Tallier): Promise<void> {
    const stretch = `floor((time - ${tallier.start}) / ${tallier.step}) AS stretch`;
    const requests = `FROM ${this.from("requests")} WHERE ${condition}`;
    await this.each(
      `SELECT ${stretch}, instance, handling, status, count(), sum(bytes) ${requests} GROUP BY stretch, instance, handling, status`,
      ([at, instance, handling, status, count, bytes]) =>
        tallier.traffic(Number(at), String(instance), String(handling), Number(status), Number(count), Number(bytes)),
    );
    // Rounded here as the tallier will round them, so that a billion requests come back as some thousands of rows.
    await this.each(
      `WITH ${MICROSECONDS} AS micros, ${UNIT} AS unit SELECT ${stretch}, handling, ` +
        `intDiv(micros + intDiv(unit, 2), unit) * unit AS took, count() ${requests} GROUP BY stretch, handling, took`,
      ([at, handling, took, count]) => tallier.latency(Number(at), String(handling), Number(took), Number(count)),
    );
  }

  close(): Promise<void> {
    return this.connection.close();
  }

  private async each(sql: string, visit: (row: Cell[]) => void): Promise<void> {
    for await (const row of (await this.query(sql)).rows) visit(row);
  }
}
