import { parseHttpDate } from "../http/dates.js";
import { directive } from "../http/fields.js";
import { Header } from "../http/names.js";
import { params } from "../params/params.js";
import type { Fetch } from "./fetch.js";

/** Statuses that are cached unless the headers forbid it, and those that are cached only if the headers say so. */
const CACHED_BY_DEFAULT = new Set([200, 203, 204, 300, 301, 304, 404, 410, 414]);
const CACHED_ON_REQUEST = new Set([302, 307]);
/** RFC 9111 section 1.2.2. */
const LONGEST_DELTA = 2 ** 32 - 1;

/** A count of seconds; anything else counts as 0. A fraction is cut off, and of a list the first member counts. */
function deltaSeconds(text: string): number {
  const digits = /^(\d+)(?:\.\d*)?[ \t]*(?:,|$)/.exec(text)?.[1];
  return digits === undefined ? 0 : Math.min(Number(digits), LONGEST_DELTA);
}

/** Sets a response's lifetimes from its headers (RFC 9111 section 4.2) and the parameters. */
export function judgeFreshness(fetch: Fetch): void {
  const { beresp, respondedAt } = fetch;
  const age = beresp.get(Header.age);
  fetch.origin = respondedAt - (age === undefined ? 0 : deltaSeconds(age));
  if (fetch.isPass) {
    fetch.ttl = -1;
    fetch.grace = fetch.keep = 0;
    return;
  }
  const control = beresp.get(Header.cacheControl) ?? "";
  const date = parseHttpDate(beresp.get(Header.date) ?? "") ?? 0;
  const expiresText = beresp.get(Header.expires);
  const expires = expiresText === undefined ? 0 : (parseHttpDate(expiresText) ?? 0);
  let maxAge = 0;
  fetch.ttl = CACHED_BY_DEFAULT.has(beresp.status) ? params.default_ttl : -1;
  if (CACHED_BY_DEFAULT.has(beresp.status) || CACHED_ON_REQUEST.has(beresp.status)) {
    const stated = directive(control, "s-maxage") ?? directive(control, "max-age");
    if (stated !== undefined) fetch.ttl = maxAge = deltaSeconds(stated);
    else if (expires !== 0) {
      // An origin whose clock is off still means the difference between its two dates.
      const trusted = date === 0 || Math.abs(date - respondedAt) < params.clock_skew;
      fetch.ttl = expires < date ? 0 : Math.max(expires - (trusted ? respondedAt : date), 0);
    }
  }
  const revalidating = fetch.ttl >= 0 ? directive(control, "stale-while-revalidate") : undefined;
  fetch.grace = revalidating === undefined ? params.default_grace : deltaSeconds(revalidating);
  fetch.keep = params.default_keep;
  fetch.logLifetimes("RFC", [respondedAt, fetch.origin, date, expires, maxAge]);
}
