import path from "node:path";
import type { Instance } from "../../shm/instance.js";

/** What a heading calls a daemon: its `-i`, and its instance name where that says something more. */
export function identityOf(instance: Instance): string {
  const name = path.basename(instance.dir);
  let identity: string | undefined;
  try {
    identity = instance.argument("-i");
  } catch {
    // The daemon has just gone, and taken the file with it.
  }
  return !identity || identity === name ? name : `${name} on ${identity}`;
}
