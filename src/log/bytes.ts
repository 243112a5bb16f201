// Looking into payloads without making strings of them. Each function takes a range [start, end) of `bytes`.

const ZERO = 0x30;

const LOWER = Uint8Array.from({ length: 256 }, (_, byte) => (byte >= 0x41 && byte <= 0x5a ? byte | 0x20 : byte));

export function isSpace(byte: number): boolean {
  return byte <= 0x20 && (byte === 0x20 || (byte >= 0x09 && byte <= 0x0d));
}

export function skipSpace(bytes: Uint8Array, start: number, end: number): number {
  while (start < end && isSpace(bytes[start]!)) start++;
  return start;
}

export function trimEnd(bytes: Uint8Array, start: number, end: number): number {
  while (end > start && isSpace(bytes[end - 1]!)) end--;
  return end;
}

/** The end of the field that starts at `start`. */
export function fieldEnd(bytes: Uint8Array, start: number, end: number): number {
  while (start < end && !isSpace(bytes[start]!)) start++;
  return start;
}

/** The start of the nth field, counting from 1, or `end` when there are fewer. White space parts fields. */
export function fieldStart(bytes: Uint8Array, start: number, end: number, nth: number): number {
  start = skipSpace(bytes, start, end);
  while (--nth > 0 && start < end) start = skipSpace(bytes, fieldEnd(bytes, start, end), end);
  return start;
}

/**
 * Sets `found` to the nth field as a query counts them: one may be in double quotes, which are then left out. False
 * when there are fewer, or when a quote before it is left open or has no space after it.
 */
export function findQuotedField(
  bytes: Uint8Array,
  start: number,
  end: number,
  nth: number,
  found: { start: number; end: number },
): boolean {
  for (; nth > 0; nth--) {
    start = skipSpace(bytes, start, end);
    if (start === end) return false;
    const quoted = bytes[start] === 34;
    found.start = quoted ? start + 1 : start;
    found.end = quoted ? find(bytes, start + 1, end, 34) : fieldEnd(bytes, start, end);
    start = quoted ? found.end + 1 : found.end;
    if (start > end || (start < end && !isSpace(bytes[start]!))) return false;
  }
  return true;
}

/** The position of `byte`, or `end`. */
export function find(bytes: Uint8Array, start: number, end: number, byte: number): number {
  while (start < end && bytes[start] !== byte) start++;
  return start;
}

/** Text of one byte a character as the bytes that the caseless comparisons below take. */
export function lowerBytes(text: string): Uint8Array {
  return Uint8Array.from(text, (character) => LOWER[character.charCodeAt(0)]!);
}

export function startsCaseless(bytes: Uint8Array, start: number, end: number, lower: Uint8Array): boolean {
  if (end - start < lower.length) return false;
  for (let i = 0; i < lower.length; i++) if (LOWER[bytes[start + i]!] !== lower[i]) return false;
  return true;
}

export function equalsCaseless(bytes: Uint8Array, start: number, end: number, lower: Uint8Array): boolean {
  return end - start === lower.length && startsCaseless(bytes, start, end, lower);
}

export function equals(bytes: Uint8Array, start: number, end: number, text: string): boolean {
  if (end - start !== text.length) return false;
  for (let i = 0; i < text.length; i++) if (bytes[start + i] !== text.charCodeAt(i)) return false;
  return true;
}

/** The number that the leading digits spell, or NaN when there are none. */
export function integerAt(bytes: Uint8Array, start: number, end: number): number {
  let value = 0;
  let at = start;
  for (; at < end && (bytes[at]! - ZERO) >>> 0 <= 9; at++) value = value * 10 + (bytes[at]! - ZERO);
  return at > start ? value : NaN;
}

/** Seconds such as `1797847866.440866` in whole microseconds, which a double holds exactly; NaN for no number. */
export function microsecondsAt(bytes: Uint8Array, start: number, end: number): number {
  const point = find(bytes, start, fieldEnd(bytes, start, end), 0x2e);
  let fraction = 0;
  let at = bytes[point] === 0x2e ? point + 1 : end;
  for (let digit = 0; digit < 6; digit++) {
    const value = at < end ? (bytes[at]! - ZERO) >>> 0 : 10;
    fraction = fraction * 10 + (value <= 9 ? value : 0);
    if (value <= 9) at++;
  }
  return integerAt(bytes, start, point) * 1e6 + fraction;
}

/** What a user typed, as the UTF-8 bytes that a log would hold of it, one character a byte. */
export function asLogged(text: string): string {
  return Buffer.from(text).toString("latin1");
}

/** Logged bytes as text for people and JSON: UTF-8 where they are that, with U+FFFD for what is not. */
export function asText(logged: string): string {
  return /[\x80-\xff]/.test(logged) ? Buffer.from(logged, "latin1").toString() : logged;
}
