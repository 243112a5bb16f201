// The processes under soak: the daemon, its origin and its readers, all on loopback and in one scratch directory.
import { execFile, fork, spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import fs from "node:fs";
import net from "node:net";
import os from "node:os";
import path from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { promisify } from "node:util";
import { vclFor } from "./site.js";

const CACHE_MB = 64;
export const LOG_MB = 32;
const bin = (name) => path.resolve(import.meta.dirname, "../../bin", name);

async function freePorts(count) {
  const servers = Array.from({ length: count }, () => net.createServer().listen(0, "127.0.0.1"));
  await Promise.all(servers.map((server) => once(server, "listening")));
  const ports = servers.map((server) => server.address().port);
  await Promise.all(servers.map((server) => once(server.close(), "close")));
  return ports;
}

export class Rig {
  dir = fs.mkdtempSync(path.join(os.tmpdir(), "lacquer-soak-"));
  workdir = path.join(this.dir, "instance");
  #children = new Set();

  async start() {
    process.on("exit", () => this.#tidy());
    [this.port, this.proxyPort, this.originPort] = await freePorts(3);
    await this.startOrigin();
    const parameters = [
      "feature=+http2",
      "timeout_idle=3600",
      "send_timeout=5",
      "idle_send_timeout=1",
      "listen_depth=4096",
    ];
    this.daemon = this.tool("varnishd", [
      ...["-F", "-j", "none", "-l", `${LOG_MB}m`, "-s", `malloc,${CACHE_MB}m`, "-f", this.writeVcl(0)],
      ...["-a", `127.0.0.1:${this.port}`, "-a", `127.0.0.1:${this.proxyPort},PROXY`],
      ...parameters.flatMap((parameter) => ["-p", parameter]),
    ]);
    await this.admin("status");
  }

  async startOrigin() {
    this.origin = this.#adopt(fork(path.join(import.meta.dirname, "origin.js"), [this.originPort]));
    await once(this.origin, "message");
  }

  writeVcl(generation) {
    const file = path.join(this.dir, "site.vcl");
    fs.writeFileSync(file, vclFor(this.originPort, generation));
    return file;
  }

  /** Starts one of our commands on the daemon's directory. What it says to standard error collects in `said`. */
  tool(name, args, stdout = "ignore") {
    const child = this.#adopt(spawn(bin(name), ["-n", this.workdir, ...args], { stdio: ["ignore", stdout, "pipe"] }));
    child.said = "";
    child.stderr.on("data", (text) => (child.said += text));
    return child;
  }

  async #output(name, ...args) {
    return (await promisify(execFile)(bin(name), ["-n", this.workdir, "-t", "30", ...args])).stdout;
  }

  admin(...words) {
    return this.#output("varnishadm", ...words);
  }

  async counters() {
    const { counters } = JSON.parse(await this.#output("varnishstat", "-j"));
    return Object.fromEntries(Object.entries(counters).map(([name, { value }]) => [name, value]));
  }

  async workerPid() {
    return JSON.parse(await this.admin("pid", "-j"))[3].worker;
  }

  /** A file on a disk with little room: a tiny tmpfs where we may mount one, and otherwise one that is always full. */
  crampedFile() {
    const disk = path.join(this.dir, "disk");
    if (!fs.existsSync(disk)) {
      fs.mkdirSync(disk);
      this.mounted = spawnSync("mount", ["-t", "tmpfs", "-o", "size=256k", "soak", disk]).status === 0 && disk;
    }
    return this.mounted ? path.join(disk, "log") : "/dev/full";
  }

  /** Signals a child and waits for its end. Its exit status is undefined if it would not end. */
  async end(child, signal) {
    child.kill(signal);
    return Promise.race([child.ended, sleep(20_000, undefined, { ref: false })]);
  }

  #adopt(child) {
    this.#children.add(child);
    child.ended = once(child, "close").then(([status, signal]) => (this.#children.delete(child), status ?? signal));
    return child;
  }

  #tidy() {
    for (const child of this.#children) child.kill("SIGKILL");
    if (this.mounted) spawnSync("umount", ["--lazy", this.mounted]);
    fs.rmSync(this.dir, { recursive: true, force: true, maxRetries: 5 });
  }
}

/** A process's memory in MB, without the shared log, and its open descriptors. */
export function footprint(pid) {
  const kilobytes = /^RssAnon:\s*(\d+)/m.exec(fs.readFileSync(`/proc/${pid}/status`, "latin1"))[1];
  return { memory: Math.round(kilobytes / 1024), descriptors: fs.readdirSync(`/proc/${pid}/fd`).length };
}
