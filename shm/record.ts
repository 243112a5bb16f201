// Reading and writing single records in a Block, in either layout.
import type { Block } from "./block.js";
import { BACKEND_BIT, BATCH_TAG, CLIENT_BIT, LENGTH_MASK, TAG_SHIFT, VXID_MASK, type Layout } from "./layout.js";
import type { Tag } from "./tags.js";

const V2_HIGH_VXID_MASK = (1 << 19) - 1;
const VERSION_MASK = 0xff << 16;
const MARKER_TAG = 254;

/** Whose record it is. The values are the top two bits of the header's last word. */
export enum Side {
  None,
  Client,
  Backend,
}

export const SIDE_NAMES = [null, "client", "backend"] as const;

/** The most bytes a payload can have. */
export const MAX_PAYLOAD = LENGTH_MASK;
/** The most words a record can take. */
export const MAX_RECORD_WORDS = 3 + ((MAX_PAYLOAD + 3) >>> 2);

/** The words that a record takes, given its first word. Payloads pad to four bytes. */
export function recordWords(first: number, headerWords: number): number {
  return headerWords + (((first & LENGTH_MASK) + 3) >>> 2);
}

export function isBatch(first: number): boolean {
  return first >>> TAG_SHIFT === BATCH_TAG;
}

/** Whether a word can be the first of a record. */
export function isRecord(first: number, layout: Layout): boolean {
  const number = first >>> TAG_SHIFT;
  return (first & VERSION_MASK) === layout.versionBits && number !== 0 && number < MARKER_TAG;
}

export function vxidAt(words: Int32Array, at: number, layout: Layout): number {
  if (layout.version === 1) return words[at + 1]! & VXID_MASK;
  return (words[at + 2]! & V2_HIGH_VXID_MASK) * 2 ** 32 + (words[at + 1]! >>> 0);
}

export function sideAt(words: Int32Array, at: number, layout: Layout): Side {
  const bits = words[at + layout.headerWords - 1]!;
  return bits & CLIENT_BIT ? Side.Client : bits & BACKEND_BIT ? Side.Backend : Side.None;
}

/** The largest vxid that a layout can hold. */
export function maxVxid(layout: Layout): number {
  return layout.version === 1 ? VXID_MASK : 2 ** 51 - 1;
}

/**
 * Steps over the records that follow the one at `at` for as long as they are whole, of the same transaction, and of a
 * tag whose number is 0 in `stops`. Returns the position of the first that is not.
 */
export function skipRun(words: Int32Array, at: number, end: number, layout: Layout, stops: Uint8Array): number {
  const { headerWords, versionBits } = layout;
  const low = words[at + 1]!;
  const high = words[at + headerWords - 1]!;
  at += recordWords(words[at]!, headerWords);
  while (at + headerWords <= end) {
    const first = words[at]!;
    const next = at + recordWords(first, headerWords);
    if (words[at + 1] !== low || words[at + headerWords - 1] !== high) break;
    if (next > end || stops[first >>> TAG_SHIFT] !== 0 || (first & VERSION_MASK) !== versionBits) break;
    at = next;
  }
  return at;
}

/** A table for `skipRun` that stops at these tags, and at anything that is no record. */
export function stopsAt(tags: readonly Tag[], layout: Layout): Uint8Array {
  return layout.tags.map((tag, number) => Number(tags.includes(tag) || number === 0 || number >= MARKER_TAG));
}

export interface RecordContent {
  readonly tag: Tag;
  readonly vxid: number;
  readonly side: Side;
  /** One character a byte, with the NUL that ends a text. */
  readonly payload: string;
}

export function wordsFor(payload: string, layout: Layout): number {
  return recordWords(payload.length, layout.headerWords);
}

/** Writes a record at `at`, where the block must have room for `wordsFor` it. Returns the position after it. */
export function putRecord(
  block: Block,
  at: number,
  layout: Layout,
  { tag, vxid, side, payload }: RecordContent,
): number {
  const { words } = block;
  const end = at + wordsFor(payload, layout);
  words[end - 1] = 0;
  words[at] = (layout.tags.indexOf(tag) << TAG_SHIFT) | layout.versionBits | payload.length;
  words[at + 1] = vxid;
  if (layout.version === 2) words[at + 2] = Math.floor(vxid / 2 ** 32);
  words[at + layout.headerWords - 1]! |= side << 30;
  block.bytes.write(payload, (at + layout.headerWords) * 4, "latin1");
  return end;
}
