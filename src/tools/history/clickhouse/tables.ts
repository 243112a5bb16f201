// The schema in ClickHouse, in SQL that 18.16 and current releases both take.
//
// Rows go to NAME_raw, a ReplacingMergeTree, which drops doubles only when it gets round to merging. NAME is a view
// that reads it with FINAL, so that no query ever counts a row twice.
import { LacquerError } from "../../../../shm/errors.js";
import { columnList, refuseNewer, SCHEMA_VERSION, TABLE_NAMES, TABLES, type TableName } from "../schema.js";
import { allRows } from "../store.js";
import type { Connection } from "./connection.js";

const VERSION_TABLE = "lacquer_schema";
/** Each day, in UTC, is a partition. */
const DAY = "intDiv(toUInt32(time), 86400)";

export const dayOf = (time: number): number => Math.floor(time / 86_400);
export const rawTable = (table: string): string => `${table}_raw`;

const OUR_NAMES = TABLE_NAMES.flatMap((table) => [table, rawTable(table)]);

/** Whether the database holds a history. Throws if it is a newer one, or if other tables have its names. */
export async function holdsHistory(connection: Connection): Promise<boolean> {
  const { database, name } = connection.target;
  const listed = await allRows(connection.select(`SELECT name FROM system.tables WHERE database = '${database}'`));
  const tables = listed.map(([table]) => String(table));
  if (tables.includes(VERSION_TABLE)) {
    const [row] = await allRows(connection.select(`SELECT max(version) FROM ${connection.table(VERSION_TABLE)}`));
    const version = Number(row?.[0] ?? 0);
    refuseNewer(`The history in ${name}`, version, SCHEMA_VERSION);
    return version > 0;
  }
  const taken = tables.find((table) => OUR_NAMES.includes(table));
  if (taken === undefined) return false;
  throw new LacquerError(`${name} has a table ${taken} of some other program.`, {
    remedy: "Give --db a database of its own. This one has not been touched.",
  });
}

function createStatements(connection: Connection, table: TableName): string[] {
  const { columns, key, preferring = "" } = TABLES[table];
  const raw = connection.table(rawTable(table));
  const lines = columns.map(([name, type, nullable]) => `${name} ${nullable ? `Nullable(${type})` : type}`);
  // A version column must be a whole number. Without one the row inserted last wins.
  const version = columns.some(([name, type]) => name === preferring && type !== "Float64") ? preferring : "";
  const engine = `ReplacingMergeTree(${version}) PARTITION BY ${DAY} ORDER BY (${key.join(", ")})`;
  return [
    `CREATE TABLE IF NOT EXISTS ${raw} (${lines.join(", ")}) ENGINE = ${engine}`,
    `CREATE VIEW IF NOT EXISTS ${connection.table(table)} AS SELECT ${columnList(table)} FROM ${raw} FINAL`,
  ];
}

/** Makes what is missing. Several recorders may do so at once, and one may be stopped halfway. */
export async function ensureTables(connection: Connection): Promise<void> {
  if (await holdsHistory(connection)) return;
  const { database } = connection.target;
  const versions = connection.table(VERSION_TABLE);
  // Asked first, since a user who may fill a database need not be allowed to create one.
  const found = await allRows(connection.select(`SELECT name FROM system.databases WHERE name = '${database}'`));
  const statements = [
    ...(found.length === 0 ? [`CREATE DATABASE IF NOT EXISTS \`${database}\``] : []),
    `CREATE TABLE IF NOT EXISTS ${versions} (version UInt32) ENGINE = ReplacingMergeTree() ORDER BY version`,
    ...TABLE_NAMES.flatMap((table) => createStatements(connection, table)),
    `INSERT INTO ${versions} VALUES (${SCHEMA_VERSION})`,
  ];
  for (const statement of statements) await connection.command(statement);
}

/** Drops the days that ended before this time. */
export async function dropDays(connection: Connection, before: number): Promise<void> {
  for (const table of TABLE_NAMES) {
    const raw = connection.table(rawTable(table));
    const days = connection.select(`SELECT DISTINCT ${DAY} FROM ${raw} WHERE time < ${dayOf(before) * 86_400}`);
    for (const [day] of await allRows(days))
      await connection.command(`ALTER TABLE ${raw} DROP PARTITION ${Number(day)}`);
  }
}
