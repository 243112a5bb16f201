import { randomBytes } from "node:crypto";
import fs from "node:fs";
import path from "node:path";
import { errorReason, LacquerError } from "./errors.js";
import { mapFile, reserveSpace } from "./libc.js";
import { INDEX_FILE } from "./workdir.js";

/** The log holds cookies and addresses, so only the owner and the group may read. */
const FILE_MODE = 0o640;
const PAGE_BYTES = 4096;
/** The index is rewritten once it has this many dead lines more than live ones. */
const DEAD_LINE_LIMIT = 20;

export interface Segment {
  /** Unlists and deletes the segment. Its memory must not be touched afterwards. */
  remove(): void;
}

const roundUp = (value: number, unit: number): number => Math.ceil(value / unit) * unit;

/** One process's folder of shared segments, and the index that lists them. The folder must exist and be empty. */
export class FolderWriter {
  private readonly index: string;
  private readonly heading = `# ${process.pid} ${Math.floor(Date.now() / 1000)}\n`;
  private readonly entries = new Set<string>();
  private deadLines = 0;
  private shown = false;

  constructor(private readonly dir: string) {
    this.index = path.join(dir, INDEX_FILE);
  }

  /** Writes the index. Until then readers see nothing, so they find the first segments all at once. */
  show(): void {
    const draft = `${this.index}.new`;
    const lines = [...this.entries].map((entry) => `+ ${entry}\n`);
    fs.writeFileSync(draft, this.heading + lines.join(""), { mode: FILE_MODE });
    fs.chmodSync(draft, FILE_MODE);
    fs.renameSync(draft, this.index);
    this.deadLines = 0;
    this.shown = true;
  }

  /** A segment that never changes. */
  addContent(kind: string, ident: string, content: Uint8Array): Segment {
    return this.add(kind, ident, content.length, (fd) => void fs.writeSync(fd, content, 0, content.length, 0));
  }

  /** A segment in mapped memory, which `prepare` fills before readers learn of it. */
  addMapped(kind: string, ident: string, length: number, prepare: (memory: ArrayBuffer) => void): Segment {
    return this.add(kind, ident, length, (fd, size) => {
      const mapping = mapFile(fd, size, "write");
      prepare(mapping.buffer);
      return () => mapping.unmap();
    });
  }

  private announce(line: string): void {
    if (!this.shown) return;
    try {
      if (this.deadLines > this.entries.size + DEAD_LINE_LIMIT) this.show();
      else fs.appendFileSync(this.index, line);
    } catch {
      // A full disk is no reason to stop serving. The next change writes the index anew.
      this.deadLines = Infinity;
    }
  }

  private add(
    kind: string,
    ident: string,
    length: number,
    fill: (fd: number, size: number) => (() => void) | void,
  ): Segment {
    const name = `_.${kind}.${randomBytes(8).toString("hex")}`;
    const file = path.join(this.dir, name);
    const size = roundUp(length, 8);
    const release = withNewFile(file, roundUp(size, PAGE_BYTES), (fd) => fill(fd, size));
    const entry = `${name} 0 ${size} ${kind} ${ident}`;
    this.entries.add(entry);
    this.announce(`+ ${entry}\n`);
    return {
      remove: () => {
        if (!this.entries.delete(entry)) return;
        release?.();
        fs.rmSync(file, { force: true });
        this.deadLines += 2;
        this.announce(`- ${entry}\n`);
      },
    };
  }
}

function withNewFile<T>(file: string, size: number, use: (fd: number) => T): T {
  const fd = fs.openSync(file, "wx+", FILE_MODE);
  try {
    fs.fchmodSync(fd, FILE_MODE);
    // Writing to a mapped hole on a full disk would kill the process, so the space is claimed now.
    reserveSpace(fd, size);
    return use(fd);
  } catch (error) {
    fs.rmSync(file, { force: true });
    throw new LacquerError(
      `Cannot make ${size} bytes of shared memory in ${path.dirname(file)}: ${errorReason(error)}`,
      {
        remedy: "Free some space there, choose another directory with -n, or make the log smaller with -l.",
      },
    );
  } finally {
    fs.closeSync(fd);
  }
}
