import v8 from "node:v8";
import { lurk } from "./lurker.js";
import { transientStorage } from "./storage.js";

/** Starts the cache's background work, once its storages have been added. */
export function startCache(): void {
  // Left alone, V8 lets the garbage of evicted objects grow to several times what is live.
  v8.setFlagsFromString("--heap-growing-percent=50");
  transientStorage();
  void lurk();
}
