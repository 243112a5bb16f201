import { setTimeout as sleep } from "node:timers/promises";
import { LacquerError } from "../../../../shm/errors.js";
import { notice } from "../../../cli/notice.js";
import { counted } from "../../../screen/units.js";
import { TABLE_NAMES, TABLES, type Batch, type Row, type Rows, type TableName } from "../schema.js";
import type { HistoryWriter, WriterOptions } from "../store.js";
import type { ClickHouseTarget } from "../target.js";
import { ClickHouseFailure, Connection } from "./connection.js";
import { toRowBinary } from "./row-binary.js";
import { Sender } from "./sender.js";
import { Spool, spoolDirFor } from "./spool.js";
import { dayOf } from "./tables.js";

const SILENCE_SECONDS = 60;
/** How long a live recorder waits for the server at its start and at its end. */
const LIVE_PATIENCE_SECONDS = 3;

function byDay(rows: readonly Row[]): Map<number, Row[]> {
  const days = new Map<number, Row[]>();
  for (const row of rows) {
    const day = dayOf(row[0]);
    if (!days.get(day)?.push(row)) days.set(day, [row]);
  }
  return days;
}

/** Every row goes through the spool, so there is one way to the server whether it is up or down. */
export class ClickHouseWriter implements HistoryWriter {
  readonly repeats = undefined;
  /** What a full spool has had no room for, as a gap that is still growing. */
  private dropped: Rows["gaps"] | undefined;
  private expiredDay = -Infinity;

  private constructor(
    private readonly spool: Spool,
    private readonly sender: Sender,
    private readonly options: WriterOptions,
  ) {}

  static async open(target: ClickHouseTarget, options: WriterOptions): Promise<ClickHouseWriter> {
    const spool = new Spool(spoolDirFor(target, options.spoolDir), options.spoolBytes);
    const sender = new Sender(new Connection(target, { silence: SILENCE_SECONDS, inDatabase: false }), spool);
    // A wrong password or schema is worth failing for. A server that is away is not: the sender will wait for it.
    const checked = sender.checkTables().catch((error: unknown) => {
      if (!(error instanceof ClickHouseFailure) || error.lasting) throw error;
    });
    await Promise.race([checked, sleep(LIVE_PATIENCE_SECONDS * 1000, undefined, { ref: false })]);
    sender.start();
    return new ClickHouseWriter(spool, sender, options);
  }

  async write(batch: Batch): Promise<void> {
    for (const table of TABLE_NAMES) await this.enqueue(table, batch[table]);
    if (this.sender.trouble === undefined && this.spool.isEmpty) await this.recordDropped();
  }

  expire(before: number): void {
    if (dayOf(before) > this.expiredDay) this.sender.expiry = before;
    this.expiredDay = dayOf(before);
  }

  async close(): Promise<void> {
    const { spool, sender, options } = this;
    try {
      await this.recordDropped();
      const done = (): boolean => sender.isDone;
      if (!options.live) return await this.insist(done);
      for (const end = performance.now() + LIVE_PATIENCE_SECONDS * 1000; !done() && performance.now() < end;)
        await sleep(20);
    } finally {
      await sender.stop();
    }
    if (!spool.isEmpty)
      notice(`${counted(spool.requests, "request")} will be sent from ${spool.dir} at the next start.`);
  }

  private async enqueue(table: TableName, all: readonly Row[]): Promise<void> {
    for (const [day, rows] of byDay(all)) {
      const payload = toRowBinary(TABLES[table].columns, rows);
      // Gaps are few and tiny, and say what else is missing.
      const fits = (): boolean => table === "gaps" || this.spool.hasRoomFor(payload);
      if (!this.options.live) await this.insist(fits);
      if (!fits()) {
        if (table === "requests") this.drop(rows);
        continue;
      }
      await this.spool.add({ table, day, rows: rows.length }, payload);
      if (table === "requests" && this.sender.trouble === undefined) await this.recordDropped();
    }
  }

  private drop(rows: readonly Row[]): void {
    if (this.dropped === undefined) {
      notice(`The spool ${this.spool.dir} is full, so new requests are dropped. A larger --spool-size holds more.`);
    }
    const [time, instance] = this.dropped ?? rows[0]!;
    const until = Math.max(time, rows.at(-1)![0]);
    this.dropped = [time, instance, "spool", until, (this.dropped?.[4] ?? 0) + rows.length, 0];
  }

  private async recordDropped(): Promise<void> {
    const gap = this.dropped;
    if (gap === undefined) return;
    this.dropped = undefined;
    notice(`${counted(gap[4], "request")} found no room in the spool. The table gaps says when.`);
    await this.enqueue("gaps", [gap]);
  }

  /** Waits for a condition for as long as the sender gets on, and fails once it has been stuck for too long. */
  private async insist(condition: () => boolean): Promise<void> {
    const { spool, sender, options } = this;
    for (let since = performance.now(), seen = sender.progress; !condition(); await sleep(10)) {
      if (sender.progress !== seen) [since, seen] = [performance.now(), sender.progress];
      if (performance.now() - since < options.patience * 1000) continue;
      throw new LacquerError(sender.trouble ?? `ClickHouse has not answered for ${options.patience} seconds.`, {
        remedy: `The spool ${spool.dir} holds ${counted(spool.requests, "request")}. Run this again when the server is back: nothing will be counted twice.`,
      });
    }
  }
}
