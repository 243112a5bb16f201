// What running VCL needs from the daemon.
import type { Step } from "../subroutines.js";

/** A string, or undefined for an unset one, such as a header that is absent. One character is one byte. */
export type Text = string | undefined;

/** A client request, a backend fetch, or a run of vcl_init or vcl_fini. Only the daemon looks inside. */
export type Task = object;

/** Ends the running subroutine as `return (fail)` does. */
export class VclFailure extends Error {}

export function fail(message: Text): never {
  throw new VclFailure(message ?? "");
}

/** The headers of a message. A name is whatever the daemon made of it when the VCL was loaded. */
export interface Headers {
  get(name: object): Text;
  set(name: object, value: string): void;
  unset(name: object): void;
  collect(name: object, separator: string): void;
}

/** A backend, or something that chooses among backends. */
export interface Director {
  readonly name: string;
  healthy(task?: Task): boolean;
  /** The next director on the way to a backend. A backend returns itself. */
  resolve(task: Task): Director | undefined;
}

export interface Member {
  director: Director;
  weight: number;
  /** The name that places it on a shard director's ring. */
  ident?: string;
}

/** A director that VCL has made. */
export interface Pool extends Director {
  readonly kind: string;
  members(): readonly Member[];
}

export interface Storage {
  readonly name: string;
}

export type LogTag = "VCL_Log" | "VCL_Error" | "VCL_acl" | "Error" | "Notice" | "Debug";

/** One for each loaded VCL. Its methods act on the task whose subroutine is running. */
export interface Context {
  readonly task: Task;
  readonly step: Step;
  readonly version: number;

  log(tag: LogTag, text: string): void;
  /** Logs outside any transaction. */
  logGlobal(tag: LogTag, text: string): void;
  timestamp(label: string): void;
  /** What modules keep for the length of a task, by a key of their own. */
  privates(task: Task): Map<object, unknown>;

  synth(status: number, reason: Text): string;
  error(status: number | undefined, reason: Text): string;
  hitForPass(seconds: number): string;
  switchTo(label: string): string;
  hashData(text: Text): void;
  /** Adds to the synthetic body. */
  synthetic(text: string): void;
  rollback(): void;
  cacheBody(limit: number): boolean;
  delayContinue(late: boolean): void;
  setTypeOfService(value: number): void;
  /** The type-length-value part of the session's PROXY v2 header. */
  proxyFields(): Buffer | undefined;

  /** Returns what is wrong with the ban, if anything. */
  ban(words: string[]): string | undefined;
  /** Purges the variants of the object that was looked up, or gives them new lifetimes. Returns how many. */
  purge(lifetimes?: { ttl: number; grace?: number; keep?: number }): number;
  purgeKeys(keys: string[], soft: boolean): number;
  spaceOf(storage: Storage): { used: number; free: number };

  addPool(pool: Pool): void;
  findDirector(name: string): Director | undefined;
  /** The fetch that a task is, or has begun in vcl_pipe. */
  fetchOf(task: Task): Task | undefined;
  urlOf(task: Task): string;
  digestOf(fetch: Task): Buffer;
  /** Seconds since the health of a director last changed. */
  sinceHealthChange(director: Director): number;

  parseDate(text: string): number | undefined;
  strftime(time: number, format: string): string;
  fnmatch(pattern: string, subject: string, flags: { pathname: boolean; noescape: boolean; period: boolean }): boolean;
  syslog(priority: number, text: string): void;
}
