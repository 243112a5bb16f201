import { REASONS, type Reason, type TransactionType } from "./transaction.js";

const SPACE = 0x20;
const ZERO = 0x30;
const TYPES = ["req", "bereq", "sess"] as const;

/** A short ASCII word as one number, which is quicker to compare than its letters. A double holds seven exactly. */
const codeOf = (word: string): number => [...word].reduce((code, letter) => code * 128 + letter.charCodeAt(0), 0);
const TYPE_CODES = Float64Array.from(TYPES, codeOf);
const REASON_CODES = Float64Array.from(REASONS, codeOf);

function named<T>(code: number, codes: Float64Array, names: readonly T[]): T | "unknown" {
  for (let i = 0; i < codes.length; i++) if (codes[i] === code) return names[i]!;
  return "unknown";
}

/** The payload of a `Begin` or `Link` record: `<type> <vxid> <reason>`. One object serves for many. */
export class Link {
  type: TransactionType = "unknown";
  vxid = 0;
  reason: Reason = "unknown";

  /** False when the payload is not of that form. */
  parse(bytes: Uint8Array, at: number, end: number): boolean {
    let type = 0;
    let vxid = 0;
    let reason = 0;
    for (; at < end && bytes[at] !== SPACE; at++) type = type * 128 + bytes[at]!;
    const digitsAt = ++at;
    for (; at < end && (bytes[at]! - ZERO) >>> 0 <= 9; at++) vxid = vxid * 10 + (bytes[at]! - ZERO);
    if (at === digitsAt || at + 1 >= end || bytes[at] !== SPACE || vxid > Number.MAX_SAFE_INTEGER) return false;
    for (at++; at < end && bytes[at] !== SPACE; at++) reason = reason * 128 + bytes[at]!;
    this.type = named(type, TYPE_CODES, TYPES);
    this.vxid = vxid;
    this.reason = named(reason, REASON_CODES, REASONS);
    return true;
  }
}
