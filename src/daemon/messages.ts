// What the manager and the worker send each other, as JSON over Node's IPC channel.
import type { Response } from "../admin/protocol.js";
import type { Params } from "./params/params.js";

export interface Account {
  readonly uid: number;
  readonly gid: number;
}

export interface StorageSetup {
  readonly name: string;
  /** Left out for no limit. */
  readonly bytes?: number | undefined;
}

/** A bound socket that the worker inherits. */
export interface ListenerSetup {
  readonly name: string;
  /** As `-a` gave it. */
  readonly endpoint: string;
  readonly proxy: boolean;
  readonly fd: number;
}

/** The payload of a worker's first order. */
export interface WorkerSetup {
  readonly identity: string;
  readonly params: Params;
  readonly storages: readonly StorageSetup[];
  readonly listeners: readonly ListenerSetup[];
  /** Who to become, in place of root. */
  readonly account: Account | undefined;
}

/** An admin command, or one of the manager's own. The words are logged; the payload is not. */
export interface Order {
  readonly words: readonly string[];
  readonly payload?: unknown;
}

/** The worker answers its orders one by one. A panic is its last word. */
export type Report = Response | { readonly panic: string };

/** What the worker knows of a VCL, for `vcl.list`. */
export interface VclUsage {
  readonly name: string;
  readonly busy: number;
  readonly discarded: boolean;
  /** To go cold once it is no longer busy. */
  readonly cooling: boolean;
}
