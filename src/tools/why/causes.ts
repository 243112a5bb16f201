/** Each reason why a request is not a hit: what it means, and what its culprits are. The names are a promise. */
export const CAUSES = {
  method: { culprit: "Method", meaning: "Only GET and HEAD are answered from the cache." },
  authorization: { culprit: "Header", meaning: "The request had an Authorization header, so it bypassed the cache." },
  "request-cookie": { culprit: "Cookie", meaning: "The request carried a cookie, so it bypassed the cache." },
  "vcl-pass": { culprit: "Where", meaning: "A rule in your VCL kept it out of the cache." },
  pipe: { culprit: "Piped", meaning: "VCL handed the whole connection to the backend." },
  "set-cookie": { culprit: "Cookie", meaning: "The response set a cookie, so it was not stored." },
  "cache-control": { culprit: "Header", meaning: "The backend forbade storing the response." },
  "zero-ttl": { culprit: "Set by", meaning: "The response was already stale when it arrived." },
  "backend-error": { culprit: "Error", meaning: "The backend failed, so there was nothing to store." },
  vary: { culprit: "Varies", meaning: "The page was cached, but for another value of a request header." },
  "query-string": { culprit: "Name", meaning: "The same page was cached under another query string." },
  expired: { culprit: "Lived", meaning: "It had been cached, and its time ran out." },
  dropped: { culprit: "By", meaning: "It had been cached, and was purged, banned or evicted before its time." },
  "first-seen": { culprit: "Where", meaning: "The first request for it in this log. The response was stored." },
  unknown: { culprit: "Because", meaning: "The log does not tell." },
} as const;

export type Cause = keyof typeof CAUSES;

/** The culprits that are not names from the log. Advice depends on which it is. */
export const Culprit = {
  purge: "purge",
  ban: "ban",
  eviction: "eviction",
  restart: "restart",
  unseen: "eviction or an unlogged ban",
  hash: "vcl_hash",
  order: "(the order; a&b or b&a)",
  vclTtl: "beresp.ttl in VCL",
  age: "Age",
  emptyCookie: "(an empty Cookie header)",
} as const;

export interface Finding {
  readonly cause: Cause;
  readonly culprits: readonly string[];
}

/** A finding that later requests may change, so it is asked for as late as memory allows. */
export interface Doubt {
  /** Doubts with one key settle alike. */
  readonly key: string;
  settle(): Finding;
}

export type Verdict = Finding | Doubt;

export const finding = (cause: Cause, ...culprits: string[]): Finding => ({ cause, culprits });
export const settled = (verdict: Verdict): Finding => ("settle" in verdict ? verdict.settle() : verdict);
