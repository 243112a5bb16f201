// What the three commands ask of a store, and the choice between the two. Each store's code is loaded only if wanted.
import type { Batch } from "./schema.js";
import type { Target } from "./target.js";

export interface WriterOptions {
  /** The log will not wait, so neither may a write. */
  readonly live: boolean;
  /** Seconds that a store may be out of reach or locked, when waiting is possible, before the command fails. */
  readonly patience: number;
  readonly spoolDir: string | undefined;
  readonly spoolBytes: number;
}

export interface HistoryWriter {
  /** Requests that were there already; undefined where the store does not tell. */
  readonly repeats: number | undefined;
  write(batch: Batch): Promise<void>;
  /** Removes what is older than this time, in the course of the next writes. */
  expire(before: number): void;
  /** Throws if anything written has neither reached the store nor a place from which it will. */
  close(): Promise<void>;
}

/** Whole numbers beyond 2^53 are bigints. */
export type Cell = string | number | bigint | null;

export interface Result {
  readonly columns: readonly string[];
  readonly rows: Iterable<Cell[]> | AsyncIterable<Cell[]>;
}

/** The requests of one stretch of time, counted. A store may hand them over one by one or in groups that are alike. */
export interface Tallier {
  /** Stretch `n` starts at `start + n * step`. */
  readonly start: number;
  readonly step: number;
  traffic(stretch: number, instance: string, handling: string, status: number, count: number, bytes: number): void;
  latency(stretch: number, handling: string, microseconds: number, count: number): void;
}

/** A history, opened so that nothing can change it. */
export interface HistoryReader {
  /** What follows FROM to read a table with each row once. `sieve` is a part of the WHERE that rules out most rows. */
  from(table: string, sieve?: string): string;
  /** The same, where it does not matter if a row comes twice. */
  fromAny(table: string): string;
  /** A string literal. */
  quote(text: string): string;
  query(sql: string): Promise<Result>;
  /** Passes every request that meets the condition to the tallier. */
  tally(condition: string, tallier: Tallier): Promise<void>;
  close(): Promise<void>;
}

export async function openWriter(target: Target, options: WriterOptions): Promise<HistoryWriter> {
  return target.kind === "sqlite"
    ? (await import("./sqlite/writer.js")).SqliteWriter.open(target, options)
    : (await import("./clickhouse/writer.js")).ClickHouseWriter.open(target, options);
}

/** Opens a history for the time that `work` takes. */
export async function withReader<T>(target: Target, work: (reader: HistoryReader) => Promise<T>): Promise<T> {
  const reader =
    target.kind === "sqlite"
      ? new (await import("./sqlite/reader.js")).SqliteReader(target)
      : await (await import("./clickhouse/reader.js")).ClickHouseReader.open(target);
  try {
    return await work(reader);
  } finally {
    await reader.close();
  }
}

export async function allRows(result: Promise<Result>): Promise<Cell[][]> {
  const rows: Cell[][] = [];
  for await (const row of (await result).rows) rows.push(row);
  return rows;
}

export const exactInteger = (value: bigint): number | bigint =>
  Number.isSafeInteger(Number(value)) ? Number(value) : value;
