// Rate limits as token buckets. The buckets belong to the process, so they outlive a reload of the VCL.
import { createHash } from "node:crypto";
import type { Context, Text } from "../runtime/context.js";
import type { Module } from "./signature.js";

/** Clients choose the keys, so their number and length are bounded. Past the limit, the least recently used go. */
const GENERATION_SIZE = 250_000;
const MAX_PLAIN_KEY = 64;

interface Bucket {
  tokens: number;
  filledAt: number;
  blockedUntil: number;
}

let recent = new Map<string, Bucket>();
let older = new Map<string, Bucket>();

function findBucket(id: string, limit: number, now: number): Bucket {
  let bucket = recent.get(id);
  if (bucket) return bucket;
  bucket = older.get(id) ?? { tokens: limit, filledAt: now, blockedUntil: 0 };
  if (recent.size === GENERATION_SIZE) [older, recent] = [recent, new Map<string, Bucket>()];
  // Copied, since a slice of a header would keep its whole request alive.
  recent.set(Buffer.from(id, "latin1").toString("latin1"), bucket);
  return bucket;
}

interface Use {
  bucket: Bucket;
  now: number;
  limit: number;
  block: number;
}

function withBucket<T>(withoutKey: T, use: (use: Use) => T) {
  return (_: Context, key: Text, limit: number, period: number, block: number = 0): T => {
    if (key === undefined) return withoutKey;
    const now = performance.now() / 1000;
    const short = key.length <= MAX_PLAIN_KEY ? ` ${key}` : `#${createHash("sha256").update(key).digest("base64")}`;
    const bucket = findBucket(`${limit} ${period} ${block}${short}`, limit, now);
    bucket.tokens = period > 0 ? Math.min(limit, bucket.tokens + ((now - bucket.filledAt) * limit) / period) : limit;
    bucket.filledAt = now;
    return use({ bucket, now, limit, block });
  };
}

const PARAMETERS = "STRING key, INT limit, DURATION period, [DURATION block]";

export const vsthrottle: Module = {
  functions: {
    [`BOOL is_denied(${PARAMETERS})`]: withBucket(true, ({ bucket, now, block }) => {
      if (now < bucket.blockedUntil) return true;
      if (bucket.tokens < 1) {
        bucket.blockedUntil = now + block;
        return true;
      }
      bucket.tokens--;
      return false;
    }),
    [`VOID return_token(${PARAMETERS})`]: withBucket(undefined, ({ bucket, limit }) => {
      bucket.tokens = Math.min(limit, bucket.tokens + 1);
    }),
    [`INT remaining(${PARAMETERS})`]: withBucket(-1, ({ bucket }) => Math.floor(bucket.tokens)),
    [`DURATION blocked(${PARAMETERS})`]: withBucket(-1, ({ bucket, now }) => Math.max(0, bucket.blockedUntil - now)),
  },
};
