import { defineCounters } from "../../../shm/counter-writer.js";
import { published } from "./registry.js";
import { byteCount, byteGauge, count, gauge } from "./spec.js";

const create = defineCounters({
  name: "sma",
  description: "A memory store",
  order: 40,
  counters: {
    c_req: count("Times that space was asked for"),
    c_fail: count("Times that no space was left"),
    c_bytes: byteCount("Bytes handed out, in all"),
    c_freed: byteCount("Bytes given back, in all"),
    g_alloc: gauge("Pieces of space in use"),
    g_bytes: byteGauge("Bytes in use"),
    g_space: byteGauge("Bytes still free"),
  },
});

export type StorageCounters = ReturnType<typeof create>;

/** New `SMA.<name>` counters. */
export function storageCounters(name: string): StorageCounters {
  return published(create(), `SMA.${name}`);
}
