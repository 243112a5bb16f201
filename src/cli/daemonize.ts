// Node cannot fork, so a command goes to the background by starting itself again, detached, and waiting for word from it.
import { spawn } from "node:child_process";
import fs from "node:fs";
import path from "node:path";
import { errorReason, LacquerError } from "../../shm/errors.js";
import { redirect, syslogWarning, tryLock } from "../../shm/libc.js";
import { sendNoticesTo } from "./notice.js";

const MARK = "LACQUER_IN_BACKGROUND";
const READY_FD = 3;

/** True in the copy that `startInBackground` started. */
export const inBackground = process.env[MARK] !== undefined;
delete process.env[MARK];

const stderrIsFile = (): boolean => fs.fstatSync(2).isFile();

/** Runs this command line again, detached. Resolves to 0 once it calls `announceReady`, or to its exit status. */
export function startInBackground(): Promise<number> {
  const child = spawn(process.execPath, [...process.execArgv, ...process.argv.slice(1)], {
    detached: true,
    env: { ...process.env, [MARK]: "1" },
    // A pipe or terminal is not handed on: whoever started us would wait for it to close.
    stdio: ["ignore", "ignore", stderrIsFile() ? "inherit" : "pipe", "pipe"],
  });
  child.stderr?.pipe(process.stderr);
  return new Promise((resolve, reject) => {
    child.on("error", reject).on("close", (status) => resolve(status ?? 1));
    child.stdio[READY_FD]?.once("data", () => {
      child.stdio[READY_FD]?.destroy();
      child.unref();
      resolve(0);
    });
  });
}

/** Lets the waiting parent exit. Notices go to the system log from here on, unless standard error is a file. */
export function announceReady(commandName: string): void {
  if (!inBackground) return;
  if (!stderrIsFile()) {
    const nowhere = fs.openSync("/dev/null", "w");
    redirect(nowhere, 2);
    fs.closeSync(nowhere);
    sendNoticesTo((text) => syslogWarning(`${commandName}: ${text}`));
  }
  fs.writeSync(READY_FD, "ready");
  fs.closeSync(READY_FD);
}

/** Locks the file, writes our pid to it, and removes it at exit. A file left by a dead process is taken over. */
export function holdPidFile(name: string): void {
  const file = path.resolve(name);
  let fd: number;
  try {
    fd = fs.openSync(file, fs.constants.O_RDWR | fs.constants.O_CREAT, 0o644);
  } catch (error) {
    throw new LacquerError(`Could not open pid-file (${name}): ${errorReason(error)}`, {
      remedy: "Give -P a file in a directory that exists and that you may write to.",
    });
  }
  if (!tryLock(fd)) {
    throw new LacquerError(`Already running (pid=${fs.readFileSync(fd, "latin1").trim()}), pid-file ${name}`, {
      remedy: "Stop that process first, or give -P another file.",
    });
  }
  fs.ftruncateSync(fd);
  fs.writeSync(fd, `${process.pid}`, 0);
  process.on("exit", () => {
    try {
      fs.unlinkSync(file);
    } catch {
      // Already gone, or out of reach since privileges were dropped. The lock is what counts, and it ends with us.
    }
  });
}
