import fs from "node:fs";
import path from "node:path";
import { errorCode } from "./errors.js";
import { IndexReader, type Owner, type Segment } from "./index-reader.js";
import { MANAGER_FOLDER, WORKER_FOLDER } from "./workdir.js";

const MAX_ARGUMENT_BYTES = 64 << 10;

/** Whether the process exists. In another pid namespace it cannot be seen, hence `VSM_NOPID`. */
export function isAlive(owner: Owner | undefined): boolean {
  if (owner === undefined) return false;
  if (process.env["VSM_NOPID"] !== undefined) return true;
  try {
    return owner.pid > 0 && process.kill(owner.pid, 0);
  } catch (error) {
    return errorCode(error) === "EPERM";
  }
}

/** A daemon's working directory as a reader sees it. Nothing changes between calls to `poll`. */
export class Instance {
  readonly manager: IndexReader;
  readonly worker: IndexReader;

  constructor(readonly dir: string) {
    this.manager = new IndexReader(path.join(dir, MANAGER_FOLDER));
    this.worker = new IndexReader(path.join(dir, WORKER_FOLDER));
    this.poll();
  }

  /** Reads the indexes again, and says whether either has changed. */
  poll(): boolean {
    const managerChanged = this.manager.poll();
    return this.worker.poll() || managerChanged;
  }

  /** The manager's segments, then the worker's. */
  get segments(): Segment[] {
    return [...this.manager.segments, ...this.worker.segments];
  }

  /** A daemon argument that the manager publishes: `-i`, `-T` or `-S`. */
  argument(flag: string): string | undefined {
    const segment = this.manager.segments.find(({ kind, ident }) => kind === "Arg" && ident === flag);
    if (segment === undefined) return undefined;
    const bytes = Buffer.alloc(Math.min(segment.length, MAX_ARGUMENT_BYTES));
    const fd = fs.openSync(segment.file, "r");
    try {
      fs.readSync(fd, bytes, 0, bytes.length, segment.offset);
    } finally {
      fs.closeSync(fd);
    }
    return bytes.toString().split("\0")[0];
  }
}
