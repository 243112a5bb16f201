import { Block } from "../../../shm/block.js";
import { V1 } from "../../../shm/layout.js";
import { MAX_PAYLOAD, MAX_RECORD_WORDS, putRecord, Side } from "../../../shm/record.js";
import { Tag } from "../../../shm/tags.js";
import { Transaction, type Group } from "../../log/transaction.js";
import type { Line } from "./from-line.js";

/** A line is at most as long as a record, so its parts fit in twice that. */
const transaction = Object.assign(new Transaction(), {
  type: "req",
  reason: "rxreq",
  side: Side.Client,
  level: 1,
  block: new Block(2 * MAX_RECORD_WORDS),
});

function put(tag: Tag, text: string): void {
  const record = { tag, vxid: 0, side: Side.Client, payload: `${text.slice(0, MAX_PAYLOAD - 1)}\0` };
  transaction.end = putRecord(transaction.block, transaction.end, V1, record);
}

/** A line as the records that a daemon would have logged for it, so that queries apply. Valid until the next call. */
export function asRecords({ time, client, method, url, headers, status }: Line): Group {
  transaction.end = 0;
  if (!Number.isNaN(time)) put(Tag.Timestamp, `Start: ${time.toFixed(6)} 0.000000 0.000000`);
  if (client !== undefined) put(Tag.ReqStart, client);
  put(Tag.ReqMethod, method);
  put(Tag.ReqURL, url);
  for (let at = 0; at < headers.length; at += 2) put(Tag.ReqHeader, `${headers[at]}: ${headers[at + 1]}`);
  if (status !== 0) put(Tag.RespStatus, String(status));
  return [transaction];
}
