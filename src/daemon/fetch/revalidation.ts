// Asking the backend whether a stale object is still good (RFC 9111 section 4.3).
import { Marker } from "../cache/object.js";
import { weakenEtag } from "../http/fields.js";
import type { Head, Message } from "../http/head.js";
import { Header, headerName } from "../http/names.js";
import type { Fetch } from "./fetch.js";

function canRevalidate(stale: Message): boolean {
  return stale.status === 200 && (stale.has(Header.lastModified) || stale.has(Header.etag));
}

export function addValidators(bereq: Head, stale: Message): void {
  if (!canRevalidate(stale)) return;
  const modified = stale.get(Header.lastModified);
  const etag = stale.get(Header.etag);
  if (modified !== undefined) bereq.add(Header.ifModifiedSince, modified);
  if (etag !== undefined) bereq.add(Header.ifNoneMatch, etag);
}

/** Turns a 304 into the stale response with the new headers (section 3.2). False if nothing was being revalidated. */
export function mergeRevalidated(fetch: Fetch): boolean {
  const { beresp, stale } = fetch;
  if (stale?.marker !== Marker.None || !canRevalidate(stale.head)) return false;
  const old = stale.head;
  // The stored body stays, so what describes it must stay too.
  beresp.unset(Header.contentLength);
  beresp.unset(Header.contentEncoding);
  if (stale.recoded) weakenEtag(beresp);
  beresp.setResponse(old.status, old.reason);
  const isRenewed = (line: string): boolean => beresp.has(headerName(line.slice(0, line.indexOf(":"))));
  const kept = old.lines.flatMap((line, index) => (isRenewed(line) ? [] : [index]));
  for (const index of kept) beresp.addLine(old.lines[index]!, old.hashes[index]!);
  fetch.was304 = true;
  return true;
}
