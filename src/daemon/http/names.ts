/** A header name made ready for lookups, which then compare one number per header. Make each once. */
export interface HeaderName {
  /** As it is written when the header is set, with the colon and space after it. */
  readonly prefix: string;
  readonly lower: string;
  readonly hash: number;
}

export const COLON = 58;

/** The lower-case form of each byte that may be part of a token (RFC 9110 section 5.6.2), and 0 for the others. */
export const TOKEN_LOWER = Uint8Array.from({ length: 256 }, (_, byte) => {
  const char = String.fromCharCode(byte);
  return /[\w!#$%&'*+.^`|~-]/.test(char) ? char.toLowerCase().charCodeAt(0) : 0;
});

/** Adds one lower-case byte to the hash of a name. The result stays a small integer. */
export function mixName(hash: number, lower: number): number {
  return (Math.imul(hash, 31) + lower) & 0x3fff_ffff;
}

/** The hash of a name, or of the name that starts a header line. */
export function hashOfName(text: string): number {
  let hash = 0;
  for (let at = 0; at < text.length && text.charCodeAt(at) !== COLON; at++) {
    hash = mixName(hash, TOKEN_LOWER[text.charCodeAt(at)]!);
  }
  return hash;
}

export function headerName(text: string): HeaderName {
  return { prefix: `${text}: `, lower: text.toLowerCase(), hash: hashOfName(text) };
}

/** Whether a line has this name. A peer can make hashes collide, so each match of hashes is confirmed here. */
export function isNamed(line: string, { lower }: HeaderName): boolean {
  if (line.length <= lower.length || line.charCodeAt(lower.length) !== COLON) return false;
  for (let at = 0; at < lower.length; at++) if (TOKEN_LOWER[line.charCodeAt(at)] !== lower.charCodeAt(at)) return false;
  return true;
}

/** A fixed set of names, such as those that a proxy does not forward. */
export class NameSet {
  private readonly byHash: ReadonlyMap<number, HeaderName>;

  constructor(readonly names: readonly string[]) {
    this.byHash = new Map(names.map(headerName).map((name) => [name.hash, name]));
  }

  holds(line: string, hash: number): boolean {
    const name = this.byHash.get(hash);
    return name !== undefined && isNamed(line, name);
  }
}

/** The headers that the daemon itself reads or writes. */
export const Header = {
  acceptEncoding: headerName("Accept-Encoding"),
  acceptRanges: headerName("Accept-Ranges"),
  age: headerName("Age"),
  authorization: headerName("Authorization"),
  cacheControl: headerName("Cache-Control"),
  connection: headerName("Connection"),
  contentEncoding: headerName("Content-Encoding"),
  contentLength: headerName("Content-Length"),
  contentRange: headerName("Content-Range"),
  contentType: headerName("Content-Type"),
  cookie: headerName("Cookie"),
  date: headerName("Date"),
  etag: headerName("ETag"),
  expect: headerName("Expect"),
  expires: headerName("Expires"),
  forwardedFor: headerName("X-Forwarded-For"),
  host: headerName("Host"),
  ifModifiedSince: headerName("If-Modified-Since"),
  ifNoneMatch: headerName("If-None-Match"),
  ifRange: headerName("If-Range"),
  lastModified: headerName("Last-Modified"),
  range: headerName("Range"),
  retryAfter: headerName("Retry-After"),
  server: headerName("Server"),
  setCookie: headerName("Set-Cookie"),
  surrogateControl: headerName("Surrogate-Control"),
  transferEncoding: headerName("Transfer-Encoding"),
  upgrade: headerName("Upgrade"),
  varnish: headerName("X-Varnish"),
  vary: headerName("Vary"),
  via: headerName("Via"),
} as const;
