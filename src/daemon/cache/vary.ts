// Telling apart the responses for one key by the request headers that they name (RFC 9111 section 4.1).
import { listOf } from "../http/fields.js";
import type { Message } from "../http/head.js";
import { Header, type HeaderName, headerName } from "../http/names.js";
import { params } from "../params/params.js";

export interface Variant {
  readonly names: readonly HeaderName[];
  /** What the request had for each name. */
  readonly values: readonly (string | undefined)[];
  /** The memory that it takes, roughly. */
  readonly size: number;
}

const LEGAL_VARY = /^[ \t]*(?:[^\s,]{1,126}[ \t]*(?:,[ \t,]*|$))*$/;
/** Most objects of a site vary alike, so they share their descriptions. */
const known = new Map<string, Variant>();
const KNOWN_LIMIT = 1024;

/** The variant that `request` selects of a response with this `Vary` header; undefined if the header is malformed. */
export function variantOf(vary: string, request: Message): Variant | undefined {
  return LEGAL_VARY.test(vary) ? variantFor(listOf(vary).map(headerName), request) : undefined;
}

export function variantFor(names: readonly HeaderName[], request: Message): Variant {
  const text = JSON.stringify(names.map((name) => [name.lower, isIgnored(name) ? null : request.get(name)]));
  let variant = known.get(text);
  if (variant === undefined) {
    // Parsed back, because slices of the two messages would keep the whole of both in memory.
    const pairs = JSON.parse(text) as [string, string | null][];
    const values = pairs.map(([, value]) => value ?? undefined);
    variant = { names: pairs.map(([name]) => headerName(name)), values, size: text.length };
    if (known.size >= KNOWN_LIMIT) known.clear();
    known.set(text, variant);
  }
  return variant;
}

export function matchesVariant({ names, values }: Variant, request: Message): boolean {
  for (let index = 0; index < names.length; index++) {
    const name = names[index]!;
    if (!isIgnored(name) && request.get(name) !== values[index]) return false;
  }
  return true;
}

/** One stored coding serves all clients, since it is unzipped for those that need it. */
function isIgnored(name: HeaderName): boolean {
  return params.http_gzip_support && name.lower === Header.acceptEncoding.lower;
}
