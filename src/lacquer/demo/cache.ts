import { fork } from "node:child_process";
import { once } from "node:events";
import fs from "node:fs";
import net from "node:net";
import os from "node:os";
import path from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { liveInstances } from "../../../shm/discovery.js";
import { errorReason, LacquerError } from "../../../shm/errors.js";
import { Instance } from "../../../shm/instance.js";
import { workdirsNamed } from "../../../shm/workdir.js";
import { programFile } from "../../cli/package.js";

const LOOPBACK = "127.0.0.1";
const START_SECONDS = 60;
const STOP_SECONDS = 5;
const KEPT_MESSAGE_CHARS = 8000;

export interface CacheOptions {
  readonly originPort: number;
  readonly name: string | undefined;
  readonly vclFile: string | undefined;
}

/** The demo's daemon. */
export interface Cache {
  /** What the tools' `-n` takes. */
  readonly name: string;
  readonly port: number;
  readonly instance: Instance;
  /** Resolves when the daemon has ended, to what it last said. */
  readonly ended: Promise<string>;
  stop(): Promise<void>;
}

async function freePort(): Promise<number> {
  const server = net.createServer().listen(0, LOOPBACK);
  await once(server, "listening");
  const { port } = server.address() as net.AddressInfo;
  await once(server.close(), "close");
  return port;
}

function freeName(): string {
  const taken = new Set(liveInstances().map(({ dir }) => path.basename(dir)));
  let name = "demo";
  for (let n = 2; taken.has(name); n++) name = `demo${n}`;
  return name;
}

/** The user's VCL behind one of ours, which sends every fetch to the shop whatever backends theirs declares. */
function wrapVcl(file: string, originPort: number): string {
  try {
    fs.accessSync(file, fs.constants.R_OK);
  } catch (error) {
    throw new LacquerError(`Cannot read --vcl file (${file}): ${errorReason(error)}`, {
      remedy: "Give a file of VCL, such as the one that `lacquer why` suggests.",
    });
  }
  return `vcl 4.1;
backend demo_shop { .host = "${LOOPBACK}"; .port = "${originPort}"; }
sub vcl_backend_fetch { set bereq.backend = demo_shop; }
include "${path.resolve(file)}";
`;
}

async function serves(port: number): Promise<boolean> {
  const socket = net.connect(port, LOOPBACK);
  return once(socket, "connect").then(
    () => Boolean(socket.end()),
    () => false,
  );
}

/** Starts varnishd in front of the origin, and waits until it serves. Undefined if `signal` ends the wait. */
export async function startCache(options: CacheOptions, signal: AbortSignal): Promise<Cache | undefined> {
  const { originPort, vclFile, name = freeName() } = options;
  const port = await freePort();
  const vcl = vclFile === undefined ? undefined : wrapVcl(vclFile, originPort);
  const scratch = vcl === undefined ? undefined : fs.mkdtempSync(path.join(os.tmpdir(), "lacquer-demo-"));
  let policy = ["-b", `${LOOPBACK}:${originPort}`];
  if (scratch !== undefined) {
    policy = ["-f", path.join(scratch, "demo.vcl"), "-p", "vcc_err_unref=off"];
    fs.writeFileSync(policy[1]!, vcl!);
  }
  const args = ["-F", "-j", "none", "-n", name, "-i", path.basename(name), "-a", `${LOOPBACK}:${port}`];
  // Detached, so that Ctrl-C reaches only the demo, which then ends things in order.
  const child = fork(programFile("varnishd"), [...args, "-s", "malloc,64m", ...policy], {
    detached: true,
    execArgv: ["--require", programFile("tether")],
    stdio: ["ignore", "ignore", "pipe", "ipc"],
  });
  let said = "";
  let running = true;
  child.stderr!.setEncoding("utf8").on("data", (text: string) => (said = (said + text).slice(-KEPT_MESSAGE_CHARS)));
  const ended = once(child, "close").then(() => ((running = false), said.trim()));
  let instance: Instance | undefined;

  async function stop(): Promise<void> {
    child.kill();
    const patience = setTimeout(() => process.kill(-child.pid!, "SIGKILL"), STOP_SECONDS * 1000);
    await ended.finally(() => clearTimeout(patience));
    if (instance && options.name === undefined) fs.rmSync(instance.dir, { recursive: true, force: true });
  }

  try {
    for (const deadline = Date.now() + START_SECONDS * 1000; running && !signal.aborted && Date.now() < deadline;) {
      await sleep(50);
      const candidates = workdirsNamed(name).map((dir) => new Instance(dir));
      instance = candidates.find(({ manager }) => manager.owner?.pid === child.pid) ?? instance;
      if (instance?.worker.owner && (await serves(port))) return { name, port, instance, ended, stop };
    }
  } finally {
    if (scratch !== undefined) fs.rmSync(scratch, { recursive: true });
  }
  await stop();
  if (signal.aborted) return undefined;
  throw new LacquerError("The demo's varnishd did not start.", { remedy: said.trim() });
}
