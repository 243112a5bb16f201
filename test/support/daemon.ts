import fs from "node:fs";
import net from "node:net";
import path from "node:path";
import { freePort } from "./http.js";
import { ours, real, start } from "./processes.js";
import { scratchDir } from "./scratch.js";
import { until } from "./wait.js";

export type Kind = "ours" | "real";

export interface DaemonOptions {
  /** The port of a loopback origin, for `-b`. */
  origin?: number;
  /** VCL text, for `-f`. */
  vcl?: string;
  args?: readonly string[];
  workdir?: string;
  port?: number;
}

/** The path of our command, or of Varnish's of the same name. */
export const commandOf = (kind: Kind, name: string) => (kind === "ours" ? ours(name) : real(name));

const accepts = (port: number) =>
  new Promise<boolean>((resolve) => {
    const socket = net.connect(port, "127.0.0.1", () => resolve(!!socket.end()));
    socket.on("error", () => resolve(false));
  });

/** Starts our daemon or the real one on loopback, and waits until it serves. The check logs one empty session. */
export async function startDaemon(kind: Kind, options: DaemonOptions) {
  const dir = scratchDir();
  const { workdir = path.join(dir, "instance"), port = await freePort(), args = [] } = options;
  const vclFile = path.join(dir, "test.vcl");
  if (options.vcl !== undefined) fs.writeFileSync(vclFile, options.vcl);
  const policy = options.vcl === undefined ? ["-b", `127.0.0.1:${options.origin}`] : ["-f", vclFile];
  const common = ["-F", "-j", "none", "-n", workdir, "-a", `127.0.0.1:${port}`];
  const daemon = start(commandOf(kind, "varnishd"), [...common, ...policy, ...args]);
  await until(
    () => `varnishd to serve: ${daemon.output.stderr}`,
    async () => {
      if (daemon.child.exitCode !== null) throw new Error(`varnishd ended: ${daemon.output.stderr}`);
      return fs.existsSync(path.join(workdir, "_.vsm_child/_.index")) && accepts(port);
    },
  );
  return { ...daemon, workdir, port };
}
