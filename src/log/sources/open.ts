import { attachInstance, type AttachOptions } from "../../../shm/discovery.js";
import { FileSource } from "./file-source.js";
import type { Input } from "./input.js";
import { RingSource, type RingOptions } from "./ring-source.js";

/** Opens saved logs, and throws at once if the first is no log. */
export async function openFiles(names: readonly (string | Input)[]): Promise<FileSource> {
  const source = new FileSource(names);
  try {
    await source.check();
  } catch (error) {
    source.close();
    throw error;
  }
  return source;
}

/** Attaches to a daemon's live log. */
export async function openRing(attach: AttachOptions, options: RingOptions): Promise<RingSource> {
  let { from } = options;
  // A daemon that was not up at the first try has served nothing that we should skip.
  const instance = await attachInstance({ ...attach, prefix: "VSM: ", onWait: () => (from = "birth") });
  return new RingSource(instance, { ...options, from });
}
