// Rows on their way to ClickHouse. Each file holds rows of one table and one day:
//
//   lacquer-spool VERSION TABLE DAY ROWS SHA1 \n     then the rows in RowBinary, of which SHA1 is the digest
//
// A file appears whole, by a rename, and goes only once the server has its rows. Sending one twice does no harm, so
// recorders share a directory without locks: each sends what it wrote and what it found at its start.
import { createHash, randomBytes } from "node:crypto";
import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { errorCode, errorReason, LacquerError } from "../../../../shm/errors.js";
import { notice } from "../../../cli/notice.js";
import { refuseNewer, TABLE_NAMES, type TableName } from "../schema.js";
import type { ClickHouseTarget } from "../target.js";

const SPOOL_VERSION = 1;
const SUFFIX = ".rows";
const UNFINISHED_SUFFIX = ".new";
const HEADER = /^lacquer-spool 1 (\w+) (\d+) (\d+) ([0-9a-f]{40})\n/;
const MAX_HEADER_BYTES = 256;
/** A file takes whole blocks of the disk. */
const BLOCK_BYTES = 4096;
/** An unfinished file this old is no longer being written. */
const STALE_MS = 60_000;

export interface Parcel {
  readonly table: TableName;
  readonly day: number;
  readonly rows: number;
}

export interface SpoolFile extends Parcel {
  readonly file: string;
  readonly diskBytes: number;
}

const digestOf = (payload: Buffer): string => createHash("sha1").update(payload).digest("hex");
const onDisk = (bytes: number): number => Math.ceil(bytes / BLOCK_BYTES) * BLOCK_BYTES;

/** Each database has a folder of its own, so that rows never reach another one. */
export function spoolDirFor(target: ClickHouseTarget, given: string | undefined): string {
  const { STATE_DIRECTORY: service, XDG_STATE_HOME: state } = process.env;
  const home = (): string =>
    service?.split(":")[0] || path.join(state || path.join(os.homedir(), ".local/state"), "lacquer");
  const folder = target.name.replace(/^\w+:\/\//, "").replace(/[^\w.-]/g, "_");
  return path.resolve(given ?? path.join(home(), "spool"), folder);
}

/** Undefined if another recorder has sent the file and removed it. */
function unlessGone<T>(work: () => T): T | undefined {
  try {
    return work();
  } catch (error) {
    if (errorCode(error) === "ENOENT") return undefined;
    throw error;
  }
}

function headOf(file: string): { text: string; size: number } {
  const fd = fs.openSync(file, "r");
  try {
    const head = Buffer.alloc(MAX_HEADER_BYTES);
    return { text: head.toString("latin1", 0, fs.readSync(fd, head)), size: fs.fstatSync(fd).size };
  } finally {
    fs.closeSync(fd);
  }
}

export class Spool {
  /** Oldest first. */
  private readonly files = new Set<SpoolFile>();
  private diskBytes = 0;
  private readonly writer = randomBytes(4).toString("hex");
  private written = 0;

  constructor(
    readonly dir: string,
    private readonly limit: number,
  ) {
    try {
      fs.mkdirSync(dir, { recursive: true, mode: 0o750 });
      fs.accessSync(dir, fs.constants.W_OK);
      this.adopt(fs.readdirSync(dir).map((name) => path.join(dir, name)));
    } catch (cause) {
      if (cause instanceof LacquerError) throw cause;
      const remedy = "Give --spool a directory that you may write to, and that outlasts a reboot.";
      throw new LacquerError(`Cannot use the spool ${dir}: ${errorReason(cause)}`, { remedy, cause });
    }
  }

  get isEmpty(): boolean {
    return this.files.size === 0;
  }

  get requests(): number {
    return [...this.files].reduce((sum, { table, rows }) => sum + (table === "requests" ? rows : 0), 0);
  }

  /** An empty spool takes anything, so that no limit is too small for a batch. */
  hasRoomFor(payload: Buffer): boolean {
    return this.isEmpty || this.diskBytes + onDisk(MAX_HEADER_BYTES + payload.length) <= this.limit;
  }

  async add(parcel: Parcel, payload: Buffer): Promise<void> {
    const header = `lacquer-spool ${SPOOL_VERSION} ${parcel.table} ${parcel.day} ${parcel.rows} ${digestOf(payload)}\n`;
    const stem = path.join(this.dir, `${Date.now()}-${this.writer}-${String(this.written++).padStart(9, "0")}`);
    try {
      await fs.promises.writeFile(stem + UNFINISHED_SUFFIX, Buffer.concat([Buffer.from(header), payload]), {
        mode: 0o640,
        flush: true,
      });
      await fs.promises.rename(stem + UNFINISHED_SUFFIX, stem + SUFFIX);
    } catch (cause) {
      fs.rmSync(stem + UNFINISHED_SUFFIX, { force: true });
      const remedy =
        "Free some space, or give --spool another directory. What it already holds is sent at the next start.";
      throw new LacquerError(`Cannot write to the spool ${this.dir}: ${errorReason(cause)}`, { remedy, cause });
    }
    this.list({ ...parcel, file: stem + SUFFIX, diskBytes: onDisk(header.length + payload.length) });
  }

  /** The oldest file, and as many more of its table and day as make one insert of about `bytes`. */
  next(bytes: number): SpoolFile[] {
    const chosen: SpoolFile[] = [];
    for (const each of this.files) {
      const { table, day } = chosen[0] ?? each;
      if (each.table !== table || each.day !== day) continue;
      chosen.push(each);
      if ((bytes -= each.diskBytes) <= 0) break;
    }
    return chosen;
  }

  /** A file's rows; none if it has gone, or is damaged. */
  read({ file }: SpoolFile): Buffer[] {
    const content = unlessGone(() => fs.readFileSync(file));
    if (content === undefined) return [];
    const header = HEADER.exec(content.toString("latin1", 0, MAX_HEADER_BYTES));
    const payload = content.subarray(header?.[0].length);
    if (digestOf(payload) === header?.[4]) return [payload];
    setAside(file);
    return [];
  }

  remove(sent: SpoolFile): void {
    fs.rmSync(sent.file, { force: true });
    this.files.delete(sent);
    this.diskBytes -= sent.diskBytes;
  }

  private list(file: SpoolFile): void {
    this.files.add(file);
    this.diskBytes += file.diskBytes;
  }

  private adopt(paths: string[]): void {
    const found = paths
      .filter((file) => file.endsWith(SUFFIX))
      .sort()
      .flatMap((file) => unlessGone(() => ({ file, ...headOf(file) })) ?? []);
    // Every version is looked at before anything is changed.
    for (const { file, text } of found) {
      refuseNewer(`The spool file ${file}`, Number(/^lacquer-spool (\d+)/.exec(text)?.[1] ?? 0), SPOOL_VERSION);
    }
    for (const { file, text, size } of found) {
      const [, name, day, rows] = HEADER.exec(text) ?? [];
      const table = TABLE_NAMES.find((each) => each === name);
      if (table === undefined) setAside(file);
      else this.list({ file, table, day: Number(day), rows: Number(rows), diskBytes: onDisk(size) });
    }
    for (const file of paths.filter((each) => each.endsWith(UNFINISHED_SUFFIX))) {
      unlessGone(() => Date.now() - fs.statSync(file).mtimeMs > STALE_MS && fs.rmSync(file));
    }
  }
}

function setAside(file: string): void {
  unlessGone(() => fs.renameSync(file, `${file}.damaged`));
  notice(`A spool file is damaged, and its rows are not sent. It is kept as ${file}.damaged.`);
}
