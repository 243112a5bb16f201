import type { CounterSet } from "../../../shm/counter-writer.js";
import type { FolderWriter } from "../../../shm/folder-writer.js";

let folder: FolderWriter | undefined;

/** Names the folder in which this process publishes its counters from now on. */
export function publishCountersIn(target: FolderWriter): void {
  folder = target;
}

/** Shows `counters` to the tools, if this process has a folder. */
export function published<Set extends Pick<CounterSet<string>, "publish">>(counters: Set, prefix: string): Set {
  // The index parts its fields with white space and knows quotes.
  if (folder) counters.publish(folder, prefix.replace(/[^!-~]|["\\]/g, "_"));
  return counters;
}
