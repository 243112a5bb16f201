// The start line and headers of HTTP/1 (RFC 9112 sections 2 to 6). Whatever two parsers could read differently is refused.
import { params } from "../params/params.js";
import { wholeNumber } from "./fields.js";
import type { Message } from "./head.js";
import { COLON, Header, mixName, TOKEN_LOWER } from "./names.js";
import { reasonPhrase } from "./status.js";

const TAB = 9;
const LF = 10;
const CR = 13;
const SPACE = 32;
const DEL = 127;
/** `http_max_hdr` counts the parts of the start line as this many headers. */
export const START_LINE_SLOTS = 6;
const STATUS_LINE = /^(HTTP\/1\.[01])[ \t]+([1-9]\d\d)(?:[ \t]+(?![ \t])([\t\x20-\x7e\x80-\xff]*))?\r?$/i;

/** A body's length, or one of these. */
export enum Framing {
  Chunked = -1,
  UntilClose = -2,
  Illegal = -3,
}

/** Why a head was refused: the text of a `BogoHeader` record, or this for a bad start line. */
export const BAD_START_LINE = "";

const isBlank = (byte: number | undefined): boolean => byte === SPACE || byte === TAB;
const hex = (byte: number): string => `0x${byte.toString(16).padStart(2, "0")}`;

/** The offset after the empty line that ends a head, or -1 if it is not in bytes[from, end). */
export function findHeadEnd(bytes: Buffer, from: number, end: number): number {
  for (let at = from; at < end; at++) {
    if (bytes[at] !== LF) continue;
    if (at + 1 < end && bytes[at + 1] === LF) return at + 2;
    if (at + 2 < end && bytes[at + 1] === CR && bytes[at + 2] === LF) return at + 3;
  }
  return -1;
}

/**
 * Fills `head` from the whole request head in bytes[start, end). Returns the fault, if there is one. The caller must log
 * the head, or clear its `source`, before the bytes change.
 */
export function parseRequest(head: Message, bytes: Buffer, start: number, end: number): string | undefined {
  const text = bytes.toString("latin1", start, end);
  let at = start;
  while (TOKEN_LOWER[bytes[at]!] !== 0) at++;
  // The constant, because a policy compares the method again and again.
  head.method = text.startsWith("GET ") ? "GET" : text.slice(0, at - start);
  if (at === start || !isBlank(bytes[at])) return BAD_START_LINE;
  while (isBlank(bytes[at])) at++;
  const urlStart = at;
  while (bytes[at]! > SPACE && bytes[at] !== DEL) at++;
  head.url = text.slice(urlStart - start, at - start);
  if (!isBlank(bytes[at])) return BAD_START_LINE;
  while (isBlank(bytes[at])) at++;
  const protocol = text.startsWith("HTTP/1.1", at - start)
    ? "HTTP/1.1"
    : text.slice(at - start, at - start + 8).toUpperCase();
  if (protocol !== "HTTP/1.1" && protocol !== "HTTP/1.0") return BAD_START_LINE;
  head.protocol = protocol;
  at += protocol.length;
  if (bytes[at] === CR) at++;
  if (bytes[at] !== LF) return BAD_START_LINE;
  return parseHeaders(head, bytes, start, at + 1, text, params.http_req_hdr_len);
}

/** As `parseRequest`, for a response. */
export function parseResponse(head: Message, bytes: Buffer, start: number, end: number): string | undefined {
  const text = bytes.toString("latin1", start, end);
  const lineEnd = text.indexOf("\n");
  const parts = STATUS_LINE.exec(text.slice(0, lineEnd));
  if (parts === null) return BAD_START_LINE;
  head.protocol = parts[1]!.endsWith("1") ? "HTTP/1.1" : "HTTP/1.0";
  head.status = Number(parts[2]);
  head.reason = parts[3] || reasonPhrase(head.status);
  return parseHeaders(head, bytes, start, start + lineEnd + 1, text, params.http_resp_hdr_len);
}

/** `text` is the head that starts at bytes[base]. It ends in an empty line, so no loop here can run past it. */
function parseHeaders(
  head: Message,
  bytes: Buffer,
  base: number,
  from: number,
  text: string,
  lineLimit: number,
): string | undefined {
  const offsets: number[] = (head.sourceOffsets = []);
  let verbatim = true;
  for (let at = from; bytes[at] !== LF && !(bytes[at] === CR && bytes[at + 1] === LF);) {
    const start = at;
    let hash = 0;
    for (let lower; (lower = TOKEN_LOWER[bytes[at]!]!) !== 0; at++) hash = mixName(hash, lower);
    const nameEnd = at;
    let folded = false;
    for (; ; at++) {
      const byte = bytes[at]!;
      if ((byte >= SPACE && byte !== DEL) || byte === TAB || (byte === CR && bytes[at + 1] === LF)) continue;
      if (byte !== LF) return `Header has ctrl char ${hex(byte)}`;
      if (!isBlank(bytes[at + 1])) break;
      folded = true;
    }
    let stop = at++;
    while (stop > nameEnd && bytes[stop - 1]! <= SPACE) stop--;
    let line = text.slice(start - base, stop - base);
    // RFC 9112 section 5.2: a folded line goes on with spaces in place of its breaks.
    if (folded) line = line.replace(/\r?\n[ \t]+/g, (fold) => " ".repeat(fold.length));
    if (line.length > lineLimit) return `Header too long: ${line.slice(0, 20)}`;
    if (bytes[nameEnd] !== COLON) {
      return nameEnd === stop && nameEnd > start
        ? `Header without ':' ${line.slice(0, 20)}`
        : `Illegal char ${hex(bytes[nameEnd]!)} in header name`;
    }
    if (nameEnd === start) return `Missing header name: ${line.slice(0, 20)}`;
    if (head.lines.length >= params.http_max_hdr - START_LINE_SLOTS) return `Too many headers: ${line.slice(0, 20)}`;
    head.push(line, hash);
    offsets.push(start);
    verbatim &&= !folded;
  }
  if (verbatim) head.source = bytes;
  return undefined;
}

/** How the headers delimit the body (RFC 9112 section 6.3). With neither header, only the end of the connection does. */
export function framingOf(head: Message): number {
  const length = head.get(Header.contentLength);
  const coding = head.get(Header.transferEncoding);
  if (coding !== undefined) {
    const plain = coding.toLowerCase() === "chunked" && !head.isRepeated(Header.transferEncoding);
    return plain && length === undefined ? Framing.Chunked : Framing.Illegal;
  }
  if (length === undefined) return Framing.UntilClose;
  return wholeNumber(length) < 0 ? Framing.Illegal : wholeNumber(length);
}
