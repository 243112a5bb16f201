// Reading and writing single records in a Block, in either layout.
import type { Block } from "./block.js";
import {
  BACKEND_BIT,
  BATCH_TAG,
  CLIENT_BIT,
  LENGTH_MASK,
  MARKER_TAG,
  TAG_SHIFT,
  VERSION_MASK,
  VXID_MASK,
  type Layout,
} from "./layout.js";
import type { Tag } from "./tags.js";

const V2_HIGH_VXID_MASK = (1 << 19) - 1;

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
