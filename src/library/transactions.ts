import { Cursor } from "../../shm/cursor.js";
import { LacquerError } from "../../shm/errors.js";
import { SIDE_NAMES } from "../../shm/record.js";
import { EVERY_TAG, tagName } from "../../shm/tags.js";
import { asLogged, asText } from "../log/bytes.js";
import { compileQuery } from "../log/query/query.js";
import { Reading } from "../log/reading.js";
import { openFiles, openRing } from "../log/sources/open.js";
import type { LogSource, Loss } from "../log/sources/source.js";
import { summarize } from "../log/summary.js";
import { toJson, type RequestJson } from "../log/summary-json.js";
import { GROUPINGS, type Group, type Grouping, type Transaction, type TransactionType } from "../log/transaction.js";
import type { ReadCountersOptions } from "./counters.js";

export interface ReadTransactionsOptions extends ReadCountersOptions {
  /** Saved logs, of any kind that `-r` takes. Without it, the live log. */
  readonly file?: string | readonly string[];
  /** For the live log: start at its oldest record rather than at its end. */
  readonly backlog?: boolean;
  /** For the live log: wait for more at its end. True unless `backlog` is. */
  readonly follow?: boolean;
  /** As `-g`; `vxid` unless given. */
  readonly grouping?: Grouping;
  /** As `-q`. */
  readonly query?: string;
  /** As `-C`. */
  readonly caseless?: boolean;
  /** Ends the iteration, without an error. */
  readonly signal?: AbortSignal;
  /** Told when the daemon has overwritten records before they were read. Without it, that is a process warning. */
  readonly onLoss?: (loss: Loss) => void;
}

export interface LogRecord {
  readonly tag: string;
  /** The payload as UTF-8, with U+FFFD for bytes that are not. */
  readonly value: string;
}

export interface LogTransaction {
  readonly vxid: number;
  /** The transaction that started this one, or 0. */
  readonly parentVxid: number;
  readonly type: TransactionType;
  readonly reason: string;
  readonly side: "client" | "backend" | null;
  /** False when a limit or a gap in the log cut it short. */
  readonly complete: boolean;
  readonly records: readonly LogRecord[];
  /** For a client or backend request, what `varnishlog --json` prints of it. */
  readonly summary: RequestJson | undefined;
  /** Under `request` and `session` grouping, the transactions that it started. */
  readonly children: readonly LogTransaction[];
}

const cursor = new Cursor();

function copyOf(transaction: Transaction): LogTransaction & { children: LogTransaction[] } {
  const { vxid, parentVxid, type, reason, side, forced } = transaction;
  const records: LogRecord[] = [];
  for (cursor.open(transaction); cursor.next(EVERY_TAG);) {
    records.push({ tag: tagName(cursor.tag) ?? String(cursor.tag), value: asText(cursor.text()) });
  }
  const summary = type === "req" || type === "bereq" ? toJson(summarize(transaction)) : undefined;
  return { vxid, parentVxid, type, reason, side: SIDE_NAMES[side], complete: !forced, records, summary, children: [] };
}

function treeOf(group: Group): LogTransaction {
  const copies = new Map(group.map((transaction) => [transaction.vxid, copyOf(transaction)]));
  const root = copies.get(group[0]!.vxid)!;
  for (const copy of copies.values()) if (copy !== root) (copies.get(copy.parentVxid) ?? root).children.push(copy);
  return root;
}

function open({
  file,
  instance,
  wait,
  backlog = false,
  follow = !backlog,
  onLoss,
}: ReadTransactionsOptions): Promise<LogSource> {
  if (file !== undefined && instance !== undefined) throw new LacquerError("Give file or instance, not both.");
  if (file !== undefined) return openFiles(typeof file === "string" ? [file] : file);
  return openRing(
    { name: instance, patience: wait },
    {
      from: backlog ? "oldest" : "tail",
      follow,
      onEvent: (event) =>
        void (event.kind === "overrun" && (onLoss ? onLoss(event.loss) : process.emitWarning(event.message))),
    },
  );
}

/** The transactions of a saved or live log, as plain objects that are the caller's to keep. */
export async function* readTransactions(options: ReadTransactionsOptions = {}): AsyncGenerator<LogTransaction, void> {
  const { grouping = "vxid", query, caseless, signal } = options;
  if (!GROUPINGS.includes(grouping))
    throw new LacquerError(`Unknown grouping type: ${grouping}`, { remedy: `It is one of ${GROUPINGS.join(", ")}.` });
  const queries = query === undefined ? [] : [compileQuery([asLogged(query)], { caseless })];
  const ready: LogTransaction[] = [];
  // In the 7.1 dialect nothing is left out unless it is asked for, whatever the log's layout.
  const reading = new Reading(await open(options), { grouping, queries, dialect: "7.1" }, (group) =>
    ready.push(treeOf(group)),
  );
  try {
    for (let ended = false; !ended && !signal?.aborted;) {
      ended = (await reading.step()) === "end";
      for (const transaction of ready.splice(0)) if (!signal?.aborted) yield transaction;
    }
  } finally {
    reading.source.close();
  }
}
