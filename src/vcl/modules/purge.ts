// The two modules that remove objects: by the request's hash, and by the keys that the backend gave them.
import { type Context, fail, type Text } from "../runtime/context.js";
import type { Module } from "./signature.js";

function afterLookup(context: Context): Context {
  return context.step === "hit" || context.step === "miss"
    ? context
    : fail("purge can only happen in vcl_hit{} or vcl_miss{}");
}

export const purge: Module = {
  functions: {
    "INT hard()": (context) => afterLookup(context).purge(),
    "INT soft([DURATION ttl], [DURATION grace], [DURATION keep])": (
      context,
      ttl: number = 0,
      grace: number = -1,
      keep: number = -1,
    ) => afterLookup(context).purge({ ttl, grace: grace < 0 ? undefined : grace, keep: keep < 0 ? undefined : keep }),
  },
};

export const splitKeys = (list: Text): string[] => list?.match(/[^ \t,]+/g) ?? [];

export const xkey: Module = {
  functions: {
    "INT purge(STRING keys)": (context, keys: Text) => context.purgeKeys(splitKeys(keys), false),
    "INT softpurge(STRING keys)": (context, keys: Text) => context.purgeKeys(splitKeys(keys), true),
  },
};
