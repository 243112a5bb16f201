import { equals, fieldEnd, integerAt, skipSpace } from "./bytes.js";
import { REASONS, type Reason, type TransactionType } from "./transaction.js";

const TYPES = ["req", "bereq", "sess"] as const;

function nameAt<T extends string>(bytes: Uint8Array, start: number, end: number, names: readonly T[]): T | "unknown" {
  for (const name of names) if (equals(bytes, start, end, name)) return name;
  return "unknown";
}

/** The payload of a `Begin` or `Link` record: `<type> <vxid> <reason>`. One object serves for many. */
export class Link {
  type: TransactionType = "unknown";
  vxid = 0;
  reason: Reason = "unknown";

  /** False when the payload is not of that form. */
  parse(bytes: Uint8Array, start: number, end: number): boolean {
    const typeEnd = fieldEnd(bytes, start, end);
    const vxidStart = skipSpace(bytes, typeEnd, end);
    const reasonStart = skipSpace(bytes, fieldEnd(bytes, vxidStart, end), end);
    const vxid = integerAt(bytes, vxidStart, end);
    if (!Number.isSafeInteger(vxid) || reasonStart === end) return false;
    this.type = nameAt(bytes, start, typeEnd, TYPES);
    this.vxid = vxid;
    this.reason = nameAt(bytes, reasonStart, fieldEnd(bytes, reasonStart, end), REASONS);
    return true;
  }
}
