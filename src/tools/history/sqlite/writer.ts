import fs from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import type { Statement } from "better-sqlite3";
import { errorCode } from "../../../../shm/errors.js";
import { notice } from "../../../cli/notice.js";
import { columnList, SCHEMA_VERSION, TABLE_NAMES, TABLES, type Batch, type TableName } from "../schema.js";
import type { HistoryWriter, WriterOptions } from "../store.js";
import type { SqliteTarget } from "../target.js";
import { APPLICATION_ID, holdsHistory, isBusy, openDatabase, sqliteError, type Database } from "./database.js";

/** Rows that may wait in memory for another program's lock while a live log is still read. */
const MAX_WAITING_ROWS = 200_000;
/** Old rows go a few at a time, so that the log is never left unread for long. */
const EXPIRY_ROWS = 20_000;
const LOCK_RETRY_MS = 20;

function createStatement(name: TableName): string {
  const { columns, key } = TABLES[name];
  const lines = columns.map(([column, type, nullable]) => {
    const affinity = type === "String" ? "TEXT" : type === "Float64" ? "REAL" : "INTEGER";
    return `${column} ${affinity}${nullable ? "" : " NOT NULL"}`;
  });
  // Without a rowid the table is its own index: rows lie in order of time, and a span of them is one sequential read.
  return `CREATE TABLE ${name} (\n  ${lines.join(",\n  ")},\n  PRIMARY KEY (${key.join(", ")})\n) WITHOUT ROWID`;
}

function insertStatement(name: TableName): string {
  const { columns, key, preferring } = TABLES[name];
  const updates = columns.flatMap(([column]) => (key.includes(column) ? [] : `${column} = excluded.${column}`));
  const otherwise = preferring
    ? `UPDATE SET ${updates.join(", ")} WHERE excluded.${preferring} > ${preferring}`
    : "NOTHING";
  return `INSERT INTO ${name} (${columnList(name)}) VALUES (${columns.map(() => "?").join(", ")}) ON CONFLICT DO ${otherwise}`;
}

/** Tries `work` again for as long as another connection's lock is in its way, without holding up the event loop. */
async function onceUnlocked(patience: number, work: () => void): Promise<void> {
  for (const deadline = performance.now() + patience * 1000; ; await sleep(LOCK_RETRY_MS)) {
    try {
      return work();
    } catch (error) {
      if (!isBusy(error) || performance.now() > deadline) throw error;
    }
  }
}

/** Refuses what is not ours through a connection that cannot write, not even to tidy up a journal. */
function inspect(name: string): void {
  const database = openDatabase(name, "read");
  try {
    holdsHistory(database, name);
  } catch (error) {
    // A crash has left a journal that only a writer may roll back.
    if (!errorCode(error)?.startsWith("SQLITE_READONLY")) throw error;
  } finally {
    database.close();
  }
}

function setUp(database: Database, name: string): void {
  database.pragma("page_size = 8192");
  // With a write-ahead log, readers and the recorder never wait for each other.
  database.pragma("journal_mode = WAL");
  const create = database.transaction(() => {
    if (holdsHistory(database, name)) return;
    for (const table of TABLE_NAMES) database.exec(createStatement(table));
    database.pragma(`application_id = ${APPLICATION_ID}`);
    database.pragma(`user_version = ${SCHEMA_VERSION}`);
  });
  if (!holdsHistory(database, name)) create.immediate();
  database.pragma("journal_size_limit = 67108864");
}

export class SqliteWriter implements HistoryWriter {
  repeats = 0;
  private waiting: Batch[] = [];
  private expiry: number | undefined;
  private toldOfLock = false;
  private readonly tables: readonly { name: TableName; insert: Statement; remove: Statement }[];

  private constructor(
    private readonly database: Database,
    private readonly name: string,
    private readonly options: WriterOptions,
  ) {
    this.tables = TABLE_NAMES.map((table) => {
      const key = TABLES[table].key.join(", ");
      const oldest = `SELECT ${key} FROM ${table} WHERE time < ? LIMIT ${EXPIRY_ROWS}`;
      const remove = database.prepare(`DELETE FROM ${table} WHERE (${key}) IN (${oldest})`);
      return { name: table, insert: database.prepare(insertStatement(table)), remove };
    });
  }

  static async open({ name }: SqliteTarget, options: WriterOptions): Promise<SqliteWriter> {
    try {
      if (fs.existsSync(name)) await onceUnlocked(options.patience, () => inspect(name));
      const database = openDatabase(name, "write");
      database.pragma("busy_timeout = 0");
      await onceUnlocked(options.patience, () => setUp(database, name));
      return new SqliteWriter(database, name, options);
    } catch (error) {
      throw sqliteError("open", name, error);
    }
  }

  async write(batch: Batch): Promise<void> {
    if (TABLE_NAMES.some((table) => batch[table].length > 0)) this.waiting.push(batch);
    const rows = this.waiting.reduce((sum, { requests, counters }) => sum + requests.length + counters.length, 0);
    const canGoOn = this.options.live && rows < MAX_WAITING_ROWS;
    try {
      await onceUnlocked(canGoOn ? 0 : this.options.patience, () => this.commit());
      this.toldOfLock = false;
    } catch (error) {
      if (!canGoOn || !isBusy(error)) throw sqliteError("write to", this.name, error);
      if (this.waiting.length < 3 || this.toldOfLock) return;
      this.toldOfLock = true;
      notice(`${this.name} is locked by another program. Requests wait in memory.`);
    }
  }

  expire(before: number): void {
    this.expiry = before;
  }

  async close(): Promise<void> {
    try {
      do await onceUnlocked(this.options.patience, () => this.commit());
      while (this.expiry !== undefined && !this.options.live);
      // At rest it is one plain file, which can be copied, and read where nothing may be written.
      await onceUnlocked(0, () => this.database.pragma("journal_mode = DELETE")).catch((error: unknown) => {
        if (!isBusy(error)) throw error;
      });
    } catch (error) {
      throw sqliteError("write to", this.name, error);
    } finally {
      this.database.close();
    }
  }

  private commit(): void {
    if (this.waiting.length === 0 && this.expiry === undefined) return;
    const { repeats, expired } = this.database.transaction(() => this.apply()).immediate();
    this.repeats += repeats;
    this.waiting = [];
    if (expired < EXPIRY_ROWS) this.expiry = undefined;
  }

  private apply(): { repeats: number; expired: number } {
    let repeats = 0;
    let expired = 0;
    for (const { name, insert, remove } of this.tables) {
      for (const batch of this.waiting) {
        // Spread, as the driver binds arguments faster than the elements of an array.
        for (const row of batch[name]) if (insert.run(...row).changes === 0 && name === "requests") repeats++;
      }
      if (this.expiry !== undefined) expired += remove.run(this.expiry).changes;
    }
    return { repeats, expired };
  }
}
