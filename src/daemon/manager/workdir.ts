import { randomBytes } from "node:crypto";
import fs from "node:fs";
import path from "node:path";
import { errorReason, LacquerError } from "../../../shm/errors.js";
import { FolderWriter } from "../../../shm/folder-writer.js";
import {
  DEFAULT_INSTANCE,
  instanceName,
  MANAGER_FOLDER,
  privateStateDir,
  SYSTEM_STATE_DIR,
  WORKER_FOLDER,
} from "../../../shm/workdir.js";
import { holdPidFile } from "../../cli/daemonize.js";
import type { Account } from "../messages.js";

const SECRET_FILE = "_.secret";

function makeWritable(dir: string): string {
  fs.mkdirSync(dir, { recursive: true, mode: 0o755 });
  fs.accessSync(dir, fs.constants.W_OK | fs.constants.X_OK);
  return dir;
}

/** Anyone may have made this name in /tmp before us, to read our log or to steer our writes. */
function claimPrivateStateDir(): void {
  const dir = privateStateDir();
  if (!fs.lstatSync(dir, { throwIfNoEntry: false })) fs.mkdirSync(dir, { recursive: true, mode: 0o700 });
  const stat = fs.lstatSync(dir);
  if (stat.isDirectory() && stat.uid === process.getuid!() && (stat.mode & 0o077) === 0) return;
  throw new LacquerError(`${dir} is not a private directory of yours`, {
    remedy: "It must be a directory that you own, with mode 700. Mend or remove it, or give -n an absolute path.",
  });
}

/** Makes the directory that `-n` means. A user who may not write to the system's place gets a private one. */
function makeWorkdir(name: string): string {
  if (!path.isAbsolute(name)) {
    try {
      return makeWritable(path.join(SYSTEM_STATE_DIR, name));
    } catch {
      return makeWorkdir(path.join(privateStateDir(), name));
    }
  }
  if (name.startsWith(`${privateStateDir()}/`)) claimPrivateStateDir();
  try {
    return makeWritable(name);
  } catch (error) {
    throw new LacquerError(`Cannot create working directory (${name}): ${errorReason(error)}`, {
      remedy: "Give -n a directory that you may write to.",
    });
  }
}

/** Locks a pid file, failing in the words that Varnish uses. */
export function claimPidFile(file: string): void {
  try {
    holdPidFile(file);
  } catch (error) {
    if (!(error instanceof LacquerError) || !error.message.startsWith("Already")) throw error;
    throw new LacquerError(error.message.replace("Already", "Varnishd is already"), {
      remedy: "Stop that daemon first, or give this one its own -n and -P.",
    });
  }
}

/** The working directory of this daemon, which no other may use meanwhile. */
export class Workdir {
  readonly path: string;
  /** The manager's own segments. */
  readonly segments: FolderWriter;

  constructor(flag: string | undefined) {
    this.path = makeWorkdir(instanceName(flag) ?? DEFAULT_INSTANCE);
    claimPidFile(path.join(this.path, "_.pid"));
    this.clear();
    process.on("exit", () => this.clear());
    this.segments = new FolderWriter(this.makeFolder(MANAGER_FOLDER, 0o755));
  }

  /** Tells the tools one of the daemon's arguments. */
  publishArgument(flag: string, value: string): void {
    this.segments.addContent("Arg", flag, Buffer.from(`${value}\0`));
  }

  /** Makes a secret for the admin port, and returns its path. */
  makeSecret(): string {
    const file = path.join(this.path, SECRET_FILE);
    fs.writeFileSync(file, randomBytes(256), { mode: 0o640, flag: "wx" });
    return file;
  }

  makeWorkerFolder(owner: Account | undefined): void {
    this.removeWorkerFolder();
    const folder = this.makeFolder(WORKER_FOLDER, 0o750);
    if (owner) fs.lchownSync(folder, owner.uid, owner.gid);
  }

  removeWorkerFolder(): void {
    this.remove(WORKER_FOLDER);
  }

  private makeFolder(name: string, mode: number): string {
    const folder = path.join(this.path, name);
    fs.mkdirSync(folder, mode);
    fs.chmodSync(folder, mode);
    return folder;
  }

  private clear(): void {
    for (const name of [WORKER_FOLDER, MANAGER_FOLDER, SECRET_FILE]) this.remove(name);
  }

  private remove(name: string): void {
    fs.rmSync(path.join(this.path, name), { recursive: true, force: true });
  }
}
