import { spawn } from "node:child_process";
import fs from "node:fs";
import path from "node:path";
import { atEnd } from "./scratch.js";

export const ROOT = path.resolve(import.meta.dirname, "../..");

export interface RunOptions {
  input?: string | Uint8Array;
  env?: Record<string, string | undefined>;
  cwd?: string;
  uid?: number;
  gid?: number;
}

/** The path of one of our commands. */
export const ours = (name: string) => path.join(ROOT, "bin", name);

/** The path of an installed program that is no Node script, so never a globally installed Lacquer. */
export function installed(name: string) {
  return [...(process.env.PATH ?? "").split(":"), "/usr/sbin", "/usr/bin"]
    .map((dir) => path.join(dir, name))
    .find((file) => fs.existsSync(file) && !fs.realpathSync(file).match(/node_modules|lacquer/) && file !== ours(name));
}

/** The path of a real peer's command. Guard its tests with `lacks`. */
export const real = (name: string) => installed(name) ?? name;

/** For `describe.skipIf(lacks("varnishd"))`: says what is missing, and in CI fails rather than skips. */
export function lacks(...programs: string[]) {
  const missing = programs.filter((name) => !installed(name));
  if (missing.length === 0) return false;
  if (process.env.CI) throw new Error(`CI must install ${missing.join(", ")}`);
  console.warn(`Skipped: these tests need ${missing.join(", ")}`);
  return true;
}

/** Starts a process that is ended after the test file at the latest. Output is read as latin1, so every byte counts. */
export function start(file: string, args: readonly string[], { input, env, ...rest }: RunOptions = {}) {
  const child = spawn(file, args, { env: { ...process.env, TZ: "UTC", LC_ALL: "C", ...env }, ...rest });
  const output = { stdout: "", stderr: "" };
  for (const name of ["stdout", "stderr"] as const) {
    child[name].setEncoding("latin1").on("data", (text) => (output[name] += text));
  }
  child.stdin.on("error", () => {});
  if (input !== undefined) child.stdin.end(input);
  const done = new Promise<{ status: number | null; signal: string | null; stdout: string; stderr: string }>(
    (resolve, reject) => {
      child.on("error", reject).on("close", (status, signal) => resolve({ status, signal, ...output }));
    },
  );
  async function stop(signal: NodeJS.Signals = "SIGTERM") {
    child.kill(signal);
    const patience = setTimeout(() => child.kill("SIGKILL"), 10_000);
    return done.finally(() => clearTimeout(patience));
  }
  atEnd(() => stop().catch(() => {}));
  return { child, output, done, stop };
}

/** Runs a process to its end. */
export const run = (file: string, args: readonly string[], options: RunOptions = {}) =>
  start(file, args, { input: "", ...options }).done;
