// The bytes of the log: docs/shared-memory.md draws them. A word is an unsigned 32-bit integer in native byte order.
import { Tag, TAG_LIMIT } from "./tags.js";

/** Word 0 of a record: the tag in the top byte, the payload's length in bytes in the low half. */
export const TAG_SHIFT = 24;
export const LENGTH_MASK = 0xffff;
export const VERSION_MASK = 0xff << 16;
/** The last word of a record's header: the side in the top two bits, then (the high part of) the vxid. */
export const CLIENT_BIT = 1 << 30;
export const BACKEND_BIT = 1 << 31;
export const VXID_MASK = CLIENT_BIT - 1;

/** First words of ring entries that are not records. */
export const END_MARKER = 0xfe45_4545;
export const WRAP_MARKER = 0xfe57_5757;
export const MARKER_TAG = 254;
export const BATCH_TAG = 255;

/** Byte offsets in the header of the `Log` segment. */
export const RING_SEGMENT_SIZE_AT = 8;
export const RING_SEGMENT_COUNT_AT = 16;
export const RING_OFFSETS_AT = 24;
export const RING_HEADER_BYTES = 88;
/** The ring is kept track of in this many equal parts. */
export const RING_SEGMENTS = 8;

export interface Layout {
  readonly version: 1 | 2;
  readonly fileMagic: string;
  readonly ringMarker: string;
  readonly headerWords: number;
  /** Bits 23-16 of a record's first word. */
  readonly versionBits: number;
  /** The `Tag` for each number found in a record. */
  readonly tags: Uint8Array;
}

const NOT_IN_V2: readonly number[] = [Tag.BackendReuse, Tag.Backend, Tag.BackendStart];
const ALL_NUMBERS = Uint8Array.from({ length: TAG_LIMIT }, (_, number) => number);

/** Varnish 6.0 to 7.2, and our daemon. */
export const V1: Layout = {
  version: 1,
  fileMagic: "VSL\0",
  ringMarker: "VSLHEAD1",
  headerWords: 2,
  versionBits: 0,
  tags: ALL_NUMBERS,
};

/** Varnish 7.3 and later: a wider vxid, and tags numbered without the three that were dropped. */
export const V2: Layout = {
  version: 2,
  fileMagic: "VSL2",
  ringMarker: "VSLHEAD2",
  headerWords: 3,
  versionBits: 1 << 16,
  tags: Uint8Array.from([...ALL_NUMBERS.filter((tag) => !NOT_IN_V2.includes(tag)), 253, 254, 255]),
};

export const LAYOUTS: readonly Layout[] = [V1, V2];
