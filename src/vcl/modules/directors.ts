import { type Director, fail, type Text } from "../runtime/context.js";
import { Fallback, keyOf, type ListPool, RoundRobin, Weighted } from "./pools.js";
import { shardParameters } from "./shard-parameters.js";
import { shard } from "./shard.js";
import type { Module } from "./signature.js";

const add = (self: ListPool, director?: Director, weight?: number): void => self.add(director, weight);
const removing = {
  "VOID remove_backend(BACKEND backend)": (self: ListPool, director?: Director) => self.remove(director),
};
/** The choice is made later, when a fetch resolves the director. */
const lazy = { ...removing, "BACKEND backend()": (self: ListPool) => self };
const unweighted = { ...lazy, "VOID add_backend(BACKEND backend)": add };

export const directors: Module = {
  functions: {
    "BACKEND lookup(STRING name)": (context, name: Text = "") =>
      context.step === "init" || context.step === "fini"
        ? context.findDirector(name)
        : fail("lookup() may only be called from vcl_init / vcl_fini"),
  },
  objects: {
    "new round_robin()": { create: (context, name) => new RoundRobin(context, name), methods: unweighted },
    "new fallback([BOOL sticky])": {
      create: (context, name, sticky: boolean = false) => new Fallback(context, name, sticky),
      methods: unweighted,
    },
    "new random()": {
      create: (context, name) => new Weighted(context, name, "random"),
      methods: { ...lazy, "VOID add_backend(BACKEND backend, REAL weight)": add },
    },
    "new hash()": {
      create: (context, name) => new Weighted(context, name, "hash"),
      methods: {
        ...removing,
        "VOID add_backend(BACKEND backend, [REAL weight])": add,
        "BACKEND backend(STRING key)": (self: ListPool, key: Text) =>
          self.pick(keyOf(key) / 2 ** 32, self.context.task),
      },
    },
    "new shard()": shard,
    "new shard_param()": shardParameters,
  },
};
