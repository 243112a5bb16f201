import fs from "node:fs";
import path from "node:path";
import { errorCode } from "./errors.js";
import { INDEX_FILE } from "./workdir.js";

/** Far above any real index, which the writer compacts as it grows. */
const MAX_INDEX_BYTES = 64 << 20;

/** A stretch of a file in the working directory. The same object stands for it for as long as it is listed. */
export interface Segment {
  readonly file: string;
  readonly offset: number;
  readonly length: number;
  /** `Log`, `Stat`, `StatDoc`, `Arg` and others. */
  readonly kind: string;
  readonly ident: string;
}

/** The process that writes a folder. A different object means a different run. */
export interface Owner {
  readonly pid: number;
  /** Unix seconds. */
  readonly started: number;
}

/** Follows the `_.index` of one folder, the manager's or the worker's. */
export class IndexReader {
  owner: Owner | undefined;
  /** Why there is no owner: the error of the last attempt to read the index. */
  failure: unknown;
  private listed = new Map<string, Segment>();
  private stamp = "";

  constructor(private readonly folder: string) {}

  get segments(): Segment[] {
    return [...this.listed.values()];
  }

  /** Reads the index again if it has changed, and says whether it had. */
  poll(): boolean {
    const file = path.join(this.folder, INDEX_FILE);
    let stamp = "";
    let text = "";
    try {
      const stat = fs.statSync(file);
      stamp = `${stat.dev} ${stat.ino} ${stat.size} ${stat.ctimeMs}`;
      if (stamp === this.stamp) return false;
      if (stat.isFile() && stat.size <= MAX_INDEX_BYTES) text = fs.readFileSync(file, "latin1");
      this.failure = undefined;
    } catch (error) {
      if (errorCode(error) === undefined) throw error;
      this.failure = error;
      stamp = "";
      if (this.stamp === "") return false;
    }
    this.stamp = stamp;
    this.parse(text);
    return true;
  }

  private parse(text: string): void {
    // The last piece is empty, or a line that is still being written.
    const [first = "", ...lines] = text.split("\n").slice(0, -1);
    const head = /^# (\d+) (\d+)$/.exec(first);
    const owner = head ? { pid: Number(head[1]), started: Number(head[2]) } : undefined;
    const sameRun = owner !== undefined && owner.pid === this.owner?.pid && owner.started === this.owner.started;
    const known = sameRun ? this.listed : undefined;
    if (!sameRun) this.owner = owner;
    this.listed = new Map();
    if (owner === undefined) return;
    for (const line of lines) {
      // Varnish 6.0.4 and earlier, 6.1 and 6.2 write no sign. A line without a kind declares a cluster file.
      const entry = /^(?:([+-]) )?(([^\s/#]+) (\d{1,15}) (\d{1,15}) (\S+) ?(.*))$/.exec(line);
      if (!entry) continue;
      const [, sign, key = "", name = "", offset, length, kind = "", ident = ""] = entry;
      if (sign === "-") {
        this.listed.delete(key);
      } else {
        const file = path.join(this.folder, name);
        this.listed.set(key, known?.get(key) ?? { file, offset: Number(offset), length: Number(length), kind, ident });
      }
    }
  }
}
