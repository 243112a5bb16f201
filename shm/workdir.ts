import os from "node:os";
import path from "node:path";

export const MANAGER_FOLDER = "_.vsm_mgt";
export const WORKER_FOLDER = "_.vsm_child";
export const INDEX_FILE = "_.index";

/** Where Debian's packages keep instances, and where our daemon does when it may write there. */
export const SYSTEM_STATE_DIR = "/var/lib/varnish";
/** Where other builds of Varnish keep them. */
const OTHER_STATE_DIRS = ["/var/run", "/usr/local/var/varnish"];
export const DEFAULT_INSTANCE = "varnishd";

/**
 * Where an ordinary user's daemon keeps its instances. The name does not depend on the environment, so that a cron
 * job and a login shell agree on it. Its parent is world-writable: check the owner before trusting it.
 */
export function privateStateDir(): string {
  return `/tmp/lacquer-${process.getuid?.() ?? 0}`;
}

/** Every directory that may hold instances, most likely first. */
export function stateDirs(): string[] {
  return [SYSTEM_STATE_DIR, privateStateDir(), ...OTHER_STATE_DIRS];
}

/** The `-n` in force: the flag, else `VARNISH_DEFAULT_N`, else undefined. An empty name counts as none. */
export function instanceName(flag: string | undefined): string | undefined {
  return flag || process.env["VARNISH_DEFAULT_N"] || undefined;
}

/** The directories that an instance name may mean. A relative name is never relative to the current directory. */
export function workdirsNamed(name: string | undefined): string[] {
  if (name !== undefined && path.isAbsolute(name)) return [name];
  const names = name === undefined ? [DEFAULT_INSTANCE, os.hostname()] : [name];
  return stateDirs().flatMap((state) => names.map((each) => path.join(state, each)));
}
