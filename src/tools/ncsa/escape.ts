// Logged text goes into a line as text: nothing in it can end the line or a quoted field.
import { isUtf8 } from "node:buffer";
import type { Block } from "../../../shm/block.js";
import type { ByteBuffer } from "../../../shm/byte-buffer.js";

const NAMED: Readonly<Record<string, string>> = { '"': '\\"', "\\": "\\\\", "\n": "\\n", "\r": "\\r", "\t": "\\t" };
const hex = (byte: number): string => byte.toString(16).padStart(2, "0");

function escapes(other: (byte: number) => string): string[] {
  return Array.from({ length: 256 }, (_, byte) => NAMED[String.fromCharCode(byte)] ?? other(byte));
}

const C_ESCAPES = escapes((byte) => `\\x${hex(byte)}`);
const JSON_ESCAPES = escapes((byte) => `\\u00${hex(byte)}`);
const PLAIN = Uint8Array.from(C_ESCAPES, (text, byte) => Number(byte >= 0x20 && byte < 0x7f && text.length > 2));

/** The length of the UTF-8 sequence at `at`, or 0 where there is no valid one. */
function sequenceLength(bytes: Uint8Array, at: number, end: number): number {
  const lead = bytes[at]!;
  const length = lead >= 0xf0 ? 4 : lead >= 0xe0 ? 3 : lead >= 0xc0 ? 2 : 0;
  return at + length <= end && isUtf8(bytes.subarray(at, at + length)) ? length : 0;
}

/** Not 0 if any of the four bytes in `word` is a control, above ASCII, a quote or a backslash. */
function unsafeBits(word: number): number {
  // A byte that is below what is subtracted from it, or that is zero after the XOR, borrows and so gains its top bit.
  const below = (word - 0x20202020) | ((word ^ 0x22222222) - 0x01010101) | ((word ^ 0x5c5c5c5c) - 0x01010101);
  return (below | word | (word + 0x01010101)) & 0x80808080;
}

/** As `putEscaped`, and quicker: most values need no escape, and go four bytes at a time. */
export function putValue(output: ByteBuffer, { view, bytes }: Block, start: number, end: number, json: boolean): void {
  output.reserve(end - start + 4);
  const into = output.view;
  const to = output.length - start;
  let found = 0;
  let at = start;
  for (; at + 4 <= end; at += 4) {
    const word = view.getInt32(at, true);
    found |= unsafeBits(word);
    into.setInt32(to + at, word, true);
  }
  // Bytes beyond the end are stored too, to be overwritten later. A borrow runs towards them, so they change no other.
  const word = view.getInt32(at, true);
  found |= unsafeBits(word) & ~(-1 << (8 * (end - at)));
  into.setInt32(to + at, word, true);
  if (found === 0) output.length = to + end;
  else putEscaped(output, bytes, start, end, json);
}

/** For JSON, valid UTF-8 passes as it is and any other byte is escaped as the character of its value. */
export function putEscaped(output: ByteBuffer, bytes: Uint8Array, start: number, end: number, json: boolean): void {
  while (start < end) {
    output.reserve(end - start);
    const into = output.bytes;
    let to = output.length;
    for (let byte; start < end && PLAIN[(byte = bytes[start]!)] !== 0; start++) into[to++] = byte;
    output.length = to;
    if (start === end) return;
    const length = json ? sequenceLength(bytes, start, end) : 0;
    if (length > 0) output.copy(bytes, start, start + length);
    else output.latin1((json ? JSON_ESCAPES : C_ESCAPES)[bytes[start]!]!);
    start += length || 1;
  }
}
