import { createRequire } from "node:module";
import { getSystemErrorName } from "node:util";
import type * as Koffi from "koffi";
import { LacquerError } from "./errors.js";

const PROT_READ = 1;
const PROT_WRITE = 2;
const MAP_SHARED = 1;
const MAP_FAILED = 0xffff_ffff_ffff_ffffn;
const LOCK_EX = 2;
const LOCK_NB = 4;
const LOG_DAEMON_WARNING = (3 << 3) | 4;

interface Libc {
  readonly koffi: typeof Koffi;
  mmap(address: null, length: number, protection: number, flags: number, fd: number, offset: number): unknown;
  munmap(address: unknown, length: number): number;
  flock(fd: number, operation: number): number;
  dup2(from: number, to: number): number;
  localtime(time: BigInt64Array, tm: Buffer): unknown;
  gmtime(time: BigInt64Array, tm: Buffer): unknown;
  fnmatch(pattern: Buffer, subject: Buffer, flags: number): number;
  setsockopt(fd: number, level: number, option: number, value: Int32Array, size: number): number;
  strftime(into: Buffer, size: number, format: Buffer, tm: Buffer): number;
  syslog(priority: number, format: string, type: "str", text: string): void;
}

let loaded: Libc | undefined;

/** Loaded on first use: reading a saved log or the counters needs no native code. */
function libc(): Libc {
  if (loaded) return loaded;
  const koffi = createRequire(import.meta.filename)("koffi") as typeof Koffi;
  const self = koffi.load(null);
  loaded = {
    koffi,
    mmap: self.func("void *mmap(void *, size_t, int, int, int, int64_t)") as Libc["mmap"],
    munmap: self.func("int munmap(void *, size_t)") as Libc["munmap"],
    flock: self.func("int flock(int, int)") as Libc["flock"],
    dup2: self.func("int dup2(int, int)") as Libc["dup2"],
    localtime: self.func("void *localtime_r(void *, void *)") as Libc["localtime"],
    gmtime: self.func("void *gmtime_r(void *, void *)") as Libc["gmtime"],
    fnmatch: self.func("int fnmatch(void *, void *, int)") as Libc["fnmatch"],
    setsockopt: self.func("int setsockopt(int, int, int, void *, unsigned int)") as Libc["setsockopt"],
    strftime: self.func("size_t strftime(void *, size_t, void *, void *)") as Libc["strftime"],
    syslog: self.func("void syslog(int, const char *, ...)") as Libc["syslog"],
  };
  return loaded;
}

export interface Mapping {
  readonly buffer: ArrayBuffer;
  /** Releases the memory. Touching `buffer` afterwards crashes the process. */
  unmap(): void;
}

/** Maps the first `length` bytes of an open file, shared with other processes. The descriptor may then be closed. */
export function mapFile(fd: number, length: number, access: "read" | "write"): Mapping {
  const c = libc();
  const address = c.mmap(null, length, access === "write" ? PROT_READ | PROT_WRITE : PROT_READ, MAP_SHARED, fd, 0);
  const errno = c.koffi.errno();
  if (c.koffi.address(address) === MAP_FAILED) {
    throw new LacquerError(`Cannot map ${length} bytes of shared memory (${getSystemErrorName(-errno)})`, {
      remedy: "The working directory must be on a file system that supports mmap, such as tmpfs.",
    });
  }
  return { buffer: c.koffi.view(address, length), unmap: () => void c.munmap(address, length) };
}

/** Takes an exclusive `flock` without waiting. False when another process holds it. It lasts until `fd` is closed. */
export function tryLock(fd: number): boolean {
  return libc().flock(fd, LOCK_EX | LOCK_NB) === 0;
}

/** Makes descriptor `to` refer to what `from` does. */
export function redirect(from: number, to: number): void {
  libc().dup2(from, to);
}

export function syslog(priority: number, text: string): void {
  libc().syslog(priority | 0, "%s", "str", text);
}

export function syslogWarning(text: string): void {
  syslog(LOG_DAEMON_WARNING, text);
}

/** Matches a shell pattern. Both strings are one character a byte. */
export function fnmatch(
  pattern: string,
  subject: string,
  flags: { pathname: boolean; noescape: boolean; period: boolean },
): boolean {
  const bits = Number(flags.pathname) | (Number(flags.noescape) << 1) | (Number(flags.period) << 2);
  return libc().fnmatch(Buffer.from(`${pattern}\0`, "latin1"), Buffer.from(`${subject}\0`, "latin1"), bits) === 0;
}

/** Marks a socket's packets: IP_TOS and IPV6_TCLASS. Whichever does not fit the socket's family is refused, harmlessly. */
export function setTypeOfService(fd: number, value: number): void {
  libc().setsockopt(fd, 0, 1, Int32Array.of(value), 4);
  libc().setsockopt(fd, 41, 67, Int32Array.of(value), 4);
}

/** An error like Node's own for a failed system call. */
function systemError(errno: number, syscall: string): Error {
  const code = getSystemErrorName(-errno);
  return Object.assign(new Error(`${syscall}: ${code}`), { errno: -errno, code, syscall });
}

/** Calls the C function with this prototype, which answers -1 and sets errno when it fails: then this throws. */
export function systemCall(prototype: string, ...args: unknown[]): number {
  const { koffi } = libc();
  const result = (koffi.load(null).func(prototype) as (...args: unknown[]) => number)(...args);
  if (result === -1) throw systemError(koffi.errno(), /(\w+)\(/.exec(prototype)![1]!);
  return result;
}

/** Gives a file `length` bytes that the disk really holds. */
export function reserveSpace(fd: number, length: number): void {
  const errno = systemCall("int posix_fallocate(int, int64_t, int64_t)", fd, 0, length);
  if (errno !== 0) throw systemError(errno, "fallocate");
}

/**
 * Formats Unix seconds in the local time zone or UTC, with every conversion, flag and form of `TZ` that the C library knows.
 * The format and the result are one character a byte; a result that would pass 4 KB is empty.
 */
export function timeFormatter(format: string, zone: "localtime" | "gmtime" = "localtime"): (seconds: number) => string {
  const c = libc();
  const pattern = Buffer.from(`${format}\0`, "latin1");
  const time = new BigInt64Array(1);
  const tm = Buffer.alloc(128);
  const text = Buffer.alloc(4096);
  return (seconds) => {
    time[0] = BigInt.asIntN(64, BigInt(seconds));
    return c[zone](time, tm) ? text.toString("latin1", 0, c.strftime(text, text.length, pattern, tm)) : "";
  };
}
