import { Block } from "../../shm/block.js";
import type { Cursor, Records } from "../../shm/cursor.js";
import { V1, type Layout } from "../../shm/layout.js";
import { Side, sideAt } from "../../shm/record.js";

export const GROUPINGS = ["session", "request", "vxid", "raw"] as const;
export type Grouping = (typeof GROUPINGS)[number];

/** As in `Begin` and `Link` records; `raw` is a single record under raw grouping. */
export type TransactionType = "sess" | "req" | "bereq" | "raw" | "unknown";

export const REASONS = ["rxreq", "fetch", "HTTP/1", "pass", "esi", "restart", "bgfetch", "retry", "pipe"] as const;
export type Reason = (typeof REASONS)[number] | "unknown";

export const NO_BLOCK = new Block(0);

/**
 * The records of one vxid; walk them with a `Cursor`. They usually lie in the buffer that they were read into, so a
 * transaction is valid only during the call that it is handed to.
 */
export class Transaction implements Records {
  vxid = 0;
  /** The transaction that started this one, or 0. */
  parentVxid = 0;
  type: TransactionType = "unknown";
  reason: Reason = "unknown";
  side = Side.None;
  /** Depth in its group, from 1; 0 under raw grouping. */
  level = 0;
  /** It was cut short by a limit, a flush or a gap in the log, and ends with a `VSL` record that says which. */
  forced = false;
  block = NO_BLOCK;
  layout: Layout = V1;
  start = 0;
  end = 0;

  /** The side of the record at `cursor`. Only a forced transaction has records that differ from its own `side`. */
  sideOf(cursor: Cursor): Side {
    return sideAt(this.block.words, cursor.position, this.layout);
  }
}

/** What is reported together: a transaction, then under session or request grouping its descendants, level by level. */
export type Group = readonly Transaction[];
