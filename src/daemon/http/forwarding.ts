// Which headers stop at the cache, and which a connection's own `Connection` header adds to them.
import { listOf } from "./fields.js";
import type { Head } from "./head.js";
import { Header, headerName, NameSet } from "./names.js";

/** RFC 9110 section 7.6.1. */
const HOP_BY_HOP = ["Connection", "HTTP2-Settings", "Keep-Alive", "TE", "Trailer", "Transfer-Encoding", "Upgrade"];
/** Meaningless for an object that will serve other clients. */
const PER_CLIENT = ["Accept-Ranges", "Content-Range", "Proxy-Authenticate", "Proxy-Authorization", "Range"];
const CONDITIONS = ["If-Match", "If-Modified-Since", "If-None-Match", "If-Range", "If-Unmodified-Since"];

export const NOT_PIPED = new NameSet([]);
export const NOT_PASSED = new NameSet([...HOP_BY_HOP, "Accept-Ranges"]);
export const NOT_FETCHED = new NameSet([...HOP_BY_HOP, ...PER_CLIENT, ...CONDITIONS, "Cache-Control"]);
export const NOT_RELAYED = new NameSet([...HOP_BY_HOP, "Age"]);
export const NOT_STORED = new NameSet([...HOP_BY_HOP, ...PER_CLIENT, "Age"]);

/** A peer that could have these dropped could unframe a message, or fill the cache with another site's page. */
const END_TO_END = new Set(
  `accept accept-charset accept-encoding accept-language age allow authorization cache-control content-encoding
  content-language content-length content-location content-range content-type cookie date etag expect expires from host
  if-match if-modified-since if-none-match if-range if-unmodified-since last-modified location max-forwards pragma range
  referer retry-after server set-cookie user-agent vary via warning www-authenticate x-forwarded-for`.split(/\s+/),
);

export type Persistence = "keep" | "close" | "old-protocol" | "illegal";

/** Acts on a received `Connection` header: marks the headers that it names, and tells what becomes of the connection. */
export function applyConnectionHeader(head: Head): Persistence {
  let persistence: Persistence = head.protocol === "HTTP/1.0" ? "old-protocol" : "keep";
  head.collect(Header.connection);
  const value = head.get(Header.connection);
  if (value === undefined) return persistence;
  if (value === "keep-alive") return "keep";
  for (const option of listOf(value.toLowerCase())) {
    if (END_TO_END.has(option)) return "illegal";
    if (option === "close") persistence = "close";
    else if (option === "keep-alive" && persistence !== "close") persistence = "keep";
    else head.markHopByHop(headerName(option));
  }
  return persistence;
}
