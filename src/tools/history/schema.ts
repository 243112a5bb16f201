// The tables, as both stores make them. docs/history.md describes every column. A database of any earlier version must
// open in every later release, so a change here needs a new version and a migration.
import { LacquerError } from "../../../shm/errors.js";

export const SCHEMA_VERSION = 1;

export type Value = string | number | null;
/** By ClickHouse's names. SQLite takes them as REAL, TEXT and INTEGER. */
export type ColumnType = "Float64" | "String" | "UInt8" | "UInt16" | "UInt64";
export type Column = readonly [name: string, type: ColumnType, nullable?: "nullable"];

export interface Table {
  /** The first is always `time`, in Unix seconds. */
  readonly columns: readonly Column[];
  /** Rows that agree on these are one row, which is why recording anything twice doubles nothing. */
  readonly key: readonly string[];
  /** Of two such rows, the one with more in this column is kept. */
  readonly preferring?: string;
}

/** Rows are tuples in the order of their table's columns, since they are made and stored by the million. */
export interface Rows {
  requests: readonly [
    time: number,
    instance: string,
    vxid: number,
    client: string,
    method: string,
    host: string,
    url: string,
    status: number,
    handling: string,
    bytes: number,
    duration: number,
    backend: string | null,
    backendStatus: number | null,
    backendTime: number | null,
    backendError: string | null,
    complete: 0 | 1,
    agent: string,
  ];
  counters: readonly [time: number, instance: string, name: string, value: number, increase: number];
  gaps: readonly [time: number, instance: string, kind: GapKind, until: number, requests: number, bytes: number];
}

export type GapKind = "overrun" | "restart" | "spool";
export type TableName = keyof Rows;
export type Row = Rows[TableName];

export const TABLES: Readonly<Record<TableName, Table>> = {
  requests: {
    columns: [
      ["time", "Float64"],
      ["instance", "String"],
      ["vxid", "UInt64"],
      ["client", "String"],
      ["method", "String"],
      ["host", "String"],
      ["url", "String"],
      ["status", "UInt16"],
      ["handling", "String"],
      ["bytes", "UInt64"],
      ["duration", "Float64"],
      ["backend", "String", "nullable"],
      ["backend_status", "UInt16", "nullable"],
      ["backend_time", "Float64", "nullable"],
      ["backend_error", "String", "nullable"],
      ["complete", "UInt8"],
      ["agent", "String"],
    ],
    key: ["time", "instance", "vxid"],
    preferring: "complete",
  },
  counters: {
    columns: [
      ["time", "Float64"],
      ["instance", "String"],
      ["name", "String"],
      ["value", "UInt64"],
      ["increase", "UInt64"],
    ],
    key: ["time", "instance", "name"],
  },
  gaps: {
    columns: [
      ["time", "Float64"],
      ["instance", "String"],
      ["kind", "String"],
      ["until", "Float64"],
      ["requests", "UInt64"],
      ["bytes", "UInt64"],
    ],
    key: ["time", "instance", "kind"],
    preferring: "until",
  },
};

export const TABLE_NAMES = Object.keys(TABLES) as TableName[];

export const columnList = (table: TableName): string => TABLES[table].columns.map(([name]) => name).join(", ");

/** Rows that are stored together. */
export type Batch = { readonly [Name in TableName]: Rows[Name][] };

export const emptyBatch = (): Batch => ({ requests: [], counters: [], gaps: [] });

export function refuseNewer(what: string, version: number, known: number): void {
  if (version <= known) return;
  throw new LacquerError(`${what} is of version ${version}, and this Lacquer knows versions up to ${known}.`, {
    remedy: "A later release wrote it: upgrade Lacquer. It has not been touched.",
  });
}
