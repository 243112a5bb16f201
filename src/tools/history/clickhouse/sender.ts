import { setTimeout as sleep } from "node:timers/promises";
import { errorReason } from "../../../../shm/errors.js";
import { notice } from "../../../cli/notice.js";
import { columnList } from "../schema.js";
import type { Connection } from "./connection.js";
import type { Spool } from "./spool.js";
import { dropDays, ensureTables, rawTable } from "./tables.js";

/** After an outage the spool's many small files go as a few large inserts, which is what ClickHouse wants. */
const INSERT_BYTES = 16 << 20;
const FIRST_RETRY_MS = 200;
const LAST_RETRY_MS = 5000;
const IDLE_MS = 25;
/** In one outage. */
const MAX_COMPLAINTS = 5;

/** Empties a spool into ClickHouse, in the background, and never gives up. */
export class Sender {
  /** Days that ended before this time are to be dropped. */
  expiry: number | undefined;
  /** Why the last try failed, if it did. */
  trouble: string | undefined;
  /** Counts the steps that have succeeded. */
  progress = 0;
  private tablesChecked = false;
  private readonly told = new Set<string>();
  private readonly stopping = new AbortController();
  private running: Promise<void> | undefined;

  constructor(
    private readonly connection: Connection,
    private readonly spool: Spool,
  ) {}

  get isDone(): boolean {
    return this.tablesChecked && this.spool.isEmpty && this.expiry === undefined;
  }

  async checkTables(): Promise<void> {
    await ensureTables(this.connection);
    this.tablesChecked = true;
  }

  start(): void {
    this.running = this.run();
  }

  async stop(): Promise<void> {
    this.stopping.abort();
    await this.connection.close();
    await this.running;
  }

  private async run(): Promise<void> {
    const { signal } = this.stopping;
    const pause = (ms: number): Promise<void> => sleep(ms, undefined, { signal }).catch(() => {});
    for (let retry = FIRST_RETRY_MS; !signal.aborted;) {
      try {
        await (this.isDone ? pause(IDLE_MS) : this.step());
        retry = FIRST_RETRY_MS;
      } catch (error) {
        if (signal.aborted) return;
        this.complain(errorReason(error));
        // The server that comes back may be a new one, or have been upgraded.
        this.tablesChecked = false;
        // A fleet that lost the server at one moment should not come back to it in step.
        await pause(retry * (0.5 + Math.random() / 2));
        retry = Math.min(LAST_RETRY_MS, retry * 2);
      }
    }
  }

  private async step(): Promise<void> {
    if (!this.tablesChecked) await this.checkTables();
    if (!this.spool.isEmpty) await this.send();
    else if (this.expiry !== undefined) await this.expire(this.expiry);
    this.progress++;
    if (this.trouble !== undefined) notice(`ClickHouse at ${this.connection.target.name} takes rows again.`);
    this.trouble = undefined;
  }

  private async send(): Promise<void> {
    const files = this.spool.next(INSERT_BYTES);
    const { table } = files[0]!;
    const rows = files.flatMap((file) => this.spool.read(file));
    const query = `INSERT INTO ${this.connection.table(rawTable(table))} (${columnList(table)}) FORMAT RowBinary`;
    if (rows.length > 0) await this.connection.insert(query, rows, this.stopping.signal);
    for (const file of files) this.spool.remove(file);
  }

  /** One try: a user who may not drop anything must still be able to record. */
  private async expire(before: number): Promise<void> {
    await dropDays(this.connection, before).catch((error: unknown) => {
      if (!this.stopping.signal.aborted) notice(`Old days were not removed. ${errorReason(error)}`);
    });
    this.expiry = undefined;
  }

  private complain(trouble: string): void {
    if (this.trouble === undefined) this.told.clear();
    // A server that is back and now refuses is news. The same refusal every few seconds is not.
    if (!this.told.has(trouble) && this.told.size < MAX_COMPLAINTS) {
      this.told.add(trouble);
      notice(`${trouble}\nTrying again. Meanwhile rows wait in ${this.spool.dir}.`);
    }
    this.trouble = trouble;
  }
}
