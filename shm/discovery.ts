import fs from "node:fs";
import path from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { errorCode, errorReason, LacquerError } from "./errors.js";
import { Instance, isAlive } from "./instance.js";
import { instanceName, MANAGER_FOLDER, privateStateDir, stateDirs, workdirsNamed } from "./workdir.js";

const RETRY_MS = 100;
export const DEFAULT_PATIENCE = 5;

export interface AttachOptions {
  /** As `-n`. */
  readonly name?: string | undefined;
  /** Seconds to wait for the daemon to appear; may be Infinity. */
  readonly patience?: number | undefined;
  /** Put before the first line of a failure. */
  readonly prefix?: string;
  /** Called after each attempt that failed. */
  readonly onWait?: () => void;
}

/** Anyone can create a name in /tmp, so a private directory counts only if it is the user's own. */
function isTrusted(dir: string): boolean {
  const own = privateStateDir();
  if (!dir.startsWith(`${own}/`)) return true;
  const stat = fs.lstatSync(own, { throwIfNoEntry: false });
  return stat === undefined || (stat.isDirectory() && stat.uid === process.getuid?.());
}

function open(dirs: readonly string[]): Instance[] {
  return [...new Set(dirs)].filter(isTrusted).map((dir) => new Instance(dir));
}

function subdirectories(dir: string): string[] {
  try {
    const entries = fs.readdirSync(dir, { withFileTypes: true });
    return entries.filter((entry) => entry.isDirectory()).map((entry) => path.join(dir, entry.name));
  } catch {
    return [];
  }
}

const isLive = (instance: Instance): boolean => isAlive(instance.manager.owner);
const isDenied = ({ manager, worker }: Instance): boolean =>
  [manager, worker].some((index) => errorCode(index.failure) === "EACCES");

/** Every instance in the usual places, running or not. */
function usualInstances(): Instance[] {
  const all = open(stateDirs().flatMap(subdirectories));
  return all.filter((instance) => instance.manager.owner !== undefined);
}

export function liveInstances(): Instance[] {
  return usualInstances().filter(isLive);
}

const listing = (instances: readonly Instance[]): string =>
  instances.map(({ dir, manager }) => `  -n ${dir}  (pid ${manager.owner?.pid})`).join("\n");

/** The instance that Varnish's tools would take wins, so that their command lines keep their meaning. */
function choose(name: string | undefined): Instance | undefined {
  const named = open(workdirsNamed(name));
  let live = named.filter(isLive);
  if (name !== undefined) live = live.slice(0, 1);
  else if (live.length === 0) live = liveInstances();
  if (live.length > 1) {
    throw new LacquerError("Several instances are running.", { remedy: `Choose one with -n:\n${listing(live)}` });
  }
  // A copied directory, or a daemon in another pid namespace, has no visible process and is still worth reading.
  return live[0] ?? named.find((instance) => instance.manager.owner !== undefined);
}

function whyUnusable(instance: Instance): string {
  const { owner, failure } = instance.manager;
  if (isDenied(instance)) return "no permission (run as root, or join the group that owns its files)";
  if (owner !== undefined) return `its daemon, pid ${owner.pid}, is dead`;
  if (!fs.existsSync(instance.dir)) return "no such directory";
  if (failure === undefined) return "its index is not Varnish's";
  return errorCode(failure) === "ENOENT" ? "no daemon is using it" : errorReason(failure);
}

function explain(name: string | undefined): string {
  const named = open(workdirsNamed(name));
  const present = [...named.filter(({ dir }) => fs.existsSync(dir)), ...(name === undefined ? usualInstances() : [])];
  const tried = new Set(
    (present.length > 0 ? present : named.slice(0, 1)).map((i) => `Tried ${i.dir}: ${whyUnusable(i)}.`),
  );
  const live = liveInstances().filter((instance) => !isDenied(instance));
  const advice =
    live.length > 0 ? `Running now:\n${listing(live)}` : "Start varnishd, or give its working directory with -n.";
  if (name !== undefined && !path.isAbsolute(name) && fs.existsSync(path.join(name, MANAGER_FOLDER))) {
    tried.add(`-n takes a name or an absolute path. For the directory here, give -n ${path.resolve(name)}`);
  }
  return [...tried, advice].join("\n");
}

/** Finds the instance that `-n` means, or without `-n` the one that is running. */
export async function attachInstance(options: AttachOptions): Promise<Instance> {
  const name = instanceName(options.name);
  const deadline = Date.now() + (options.patience ?? DEFAULT_PATIENCE) * 1000;
  for (;;) {
    const instance = choose(name);
    if (instance !== undefined && !isDenied(instance)) return instance;
    if (Date.now() >= deadline) {
      const message = `${options.prefix ?? ""}Could not get hold of varnishd, is it running?`;
      throw new LacquerError(message, { remedy: explain(name) });
    }
    options.onWait?.();
    await sleep(RETRY_MS);
  }
}
