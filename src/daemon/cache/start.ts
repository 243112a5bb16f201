import { lurk } from "./lurker.js";
import { transientStorage } from "./storage.js";

/** Starts the cache's background work, once its storages have been added. */
export function startCache(): void {
  transientStorage();
  void lurk();
}
