import type { Block } from "../../shm/block.js";
import { equals, find } from "./bytes.js";
import { REASONS, type Reason, type TransactionType } from "./transaction.js";

const SPACE = 0x20;
const ZERO = 0x30;
const TYPES = ["req", "bereq", "sess"] as const;
/** Nearly all are `req N rxreq`, which is known by a word at each end. */
const REQ = Buffer.from("req ").readInt32LE();
const RXRE = Buffer.from("rxre").readInt32LE();
const Q = 0x71;

function named<T extends string>(bytes: Uint8Array, start: number, end: number, names: readonly T[]): T | "unknown" {
  for (let i = 0; i < names.length; i++) if (equals(bytes, start, end, names[i]!)) return names[i]!;
  return "unknown";
}

/** The payload of a `Begin` or `Link` record: `<type> <vxid> <reason>`. One object serves for many. */
export class Link {
  type: TransactionType = "unknown";
  vxid = 0;
  reason: Reason = "unknown";

  /** False when the payload is not of that form. */
  parse({ bytes, view }: Block, start: number, end: number): boolean {
    const isRequest = view.getInt32(start, true) === REQ;
    const typeEnd = isRequest ? start + 3 : find(bytes, start, end, SPACE);
    let at = typeEnd + 1;
    let vxid = 0;
    for (let digit; at < end && (digit = bytes[at]! - ZERO) >>> 0 <= 9; at++) vxid = vxid * 10 + digit;
    if (at === typeEnd + 1 || at + 1 >= end || bytes[at] !== SPACE || vxid > Number.MAX_SAFE_INTEGER) return false;
    this.type = isRequest ? "req" : named(bytes, start, typeEnd, TYPES);
    this.vxid = vxid;
    const isReceived = at + 6 === end && view.getInt32(at + 1, true) === RXRE && bytes[at + 5] === Q;
    this.reason = isReceived ? "rxreq" : named(bytes, at + 1, find(bytes, at + 1, end, SPACE), REASONS);
    return true;
  }
}
