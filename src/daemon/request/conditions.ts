import type { CacheObject } from "../cache/object.js";
import { parseHttpDate } from "../http/dates.js";
import { Header } from "../http/names.js";
import type { Request } from "./request.js";

const opaqueTag = (etag: string): string => (etag.startsWith("W/") ? etag.slice(2) : etag);

/** Whether the client has this response already (RFC 9110 section 13.2.2). */
export function isNotModified({ req, resp }: Request, object: CacheObject): boolean {
  const candidates = req.get(Header.ifNoneMatch);
  if (candidates !== undefined) {
    const etag = resp.get(Header.etag);
    if (etag === undefined) return false;
    // Parts of two bodies fit together only if the bodies are the same to the byte.
    if (req.has(Header.range)) return candidates === etag && !etag.startsWith("W/");
    const wanted = opaqueTag(etag);
    return opaqueTag(candidates) === wanted || candidates.match(/"[^"]*"/g)?.includes(wanted) === true;
  }
  const condition = req.get(Header.ifModifiedSince);
  const since = condition === undefined ? undefined : parseHttpDate(condition);
  if (since === undefined) return false;
  const stated = resp.get(Header.lastModified);
  const modified = stated === undefined ? Math.floor(object.origin) : parseHttpDate(stated);
  return modified !== undefined && modified <= since;
}

/** Whether a `Range` applies, given the request's `If-Range` (RFC 9110 section 13.1.5). */
export function isRangeCurrent({ req, resp }: Request): boolean {
  const condition = req.get(Header.ifRange);
  if (condition === undefined) return true;
  if (condition.startsWith('"')) return condition === resp.get(Header.etag);
  const modified = parseHttpDate(resp.get(Header.lastModified) ?? "");
  const date = parseHttpDate(resp.get(Header.date) ?? "");
  // A date is a strong validator only once its second is over (section 8.8.2.2).
  return modified !== undefined && date !== undefined && modified < date && modified === parseHttpDate(condition);
}
