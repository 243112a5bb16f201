// Between HTTP/2's header fields and our messages (RFC 9113 section 8).
import type { OutgoingHttpHeaders } from "node:http2";
import { START_LINE_SLOTS } from "../http/head-parser.js";
import type { Message } from "../http/head.js";
import { Header } from "../http/names.js";
import { params } from "../params/params.js";

export const PROTOCOL = "HTTP/2.0";

const TOKEN = /^[!#-'*+\-.\w^`|~]+$/;
const TARGET = /^(\/[!-~\x80-\xff]*|\*)$/;
const FIELD_VALUE = /^[\t -~\x80-\xff]*$/;
/** RFC 9113 section 8.2.2. */
const CONNECTION_FIELDS = new Set([
  "connection",
  "http2-settings",
  "keep-alive",
  "proxy-connection",
  "te",
  "transfer-encoding",
  "upgrade",
]);

/**
 * Fills a request from alternating names and values, and returns what is wrong with it, if anything. It will be sent on
 * as HTTP/1, so it is held to all that a request which arrived that way is.
 */
export function readRequestFields(req: Message, fields: readonly string[]): string | undefined {
  let authority: string | undefined;
  for (let index = 0; index < fields.length; index += 2) {
    const name = fields[index]!;
    const value = fields[index + 1]!;
    if (!FIELD_VALUE.test(value) || !TOKEN.test(name.replace(/^:/, ""))) return `Illegal header: ${name.slice(0, 20)}`;
    if (name === ":method") req.method = value;
    else if (name === ":path") req.url = value;
    else if (name === ":scheme") req.push(`scheme: ${value}`);
    else if (name === ":authority") req.push(`host: ${(authority = value)}`);
    // RFC 9113 section 8.3.1: the authority overrides a Host header.
    else if (!name.startsWith(":") && !(name === "host" && authority !== undefined)) req.push(`${name}: ${value}`);
  }
  req.collect(Header.cookie, "; ");
  if (!TOKEN.test(req.method) || !TARGET.test(req.url)) return "Illegal method or path";
  const tooLong = req.lines.find((line) => line.length > params.http_req_hdr_len);
  if (tooLong !== undefined) return `Header too long: ${tooLong.slice(0, 20)}`;
  if (req.lines.length > params.http_max_hdr - START_LINE_SLOTS) return "Too many headers";
  return headBytes(req) > params.http_req_size ? "Request head too long" : undefined;
}

/** The size of a head before compression. */
export function headBytes({ method, url, lines }: Message): number {
  return lines.reduce((sum, line) => sum + line.length, method.length + url.length);
}

export function responseFields({ status, lines }: Message): OutgoingHttpHeaders {
  const fields = Object.create(null) as Record<string, string | string[]>;
  // node:http2 will send no other final status.
  fields[":status"] = String(status % 1000 >= 200 && status % 1000 <= 599 ? status % 1000 : 500);
  for (const line of lines) {
    const colon = line.indexOf(":");
    const name = line.slice(0, colon).toLowerCase();
    const value = line.slice(colon + 1).replace(/^[ \t]+|(?<![ \t])[ \t]+$/g, "");
    const earlier = fields[name];
    if (CONNECTION_FIELDS.has(name) || !TOKEN.test(name)) continue;
    // node:http2 refuses repeats of many fields, and all but this one mean the same when joined.
    if (name === "set-cookie") fields[name] = [earlier ?? [], value].flat();
    else fields[name] = earlier === undefined ? value : `${String(earlier)}, ${value}`;
  }
  return fields;
}
