// What the benchmarks share: starting processes, measuring them, and printing the result.
import { spawn } from "node:child_process";
import { once } from "node:events";
import fs from "node:fs";
import net from "node:net";
import os from "node:os";
import path from "node:path";
import { setTimeout as sleep } from "node:timers/promises";

const ROOT = path.resolve(import.meta.dirname, "..");
const running = new Set();

// It makes Node parse a file of certificates at every start, which nothing here uses.
delete process.env.NODE_EXTRA_CA_CERTS;

export const scratch = fs.mkdtempSync(path.join(os.tmpdir(), "lacquer-bench-"));
fs.chmodSync(scratch, 0o755);
process.on("SIGINT", () => process.exit(130)).on("SIGTERM", () => process.exit(143));
process.on("exit", () => {
  for (const child of running) child.kill();
  fs.rmSync(scratch, { recursive: true, force: true, maxRetries: 5 });
});

export const ours = (name) => path.join(ROOT, "bin", name);

/** An installed program, by its place rather than by PATH, where Lacquer's own names may come first. */
export function real(name) {
  const file = ["/usr/sbin", "/usr/bin"].map((dir) => path.join(dir, name)).find((each) => fs.existsSync(each));
  if (file === undefined) throw new Error(`The benchmark needs ${name}: apt-get install varnish wrk time`);
  return file;
}

/** Starts a process that does not outlive the benchmark. `done` gives its status and what it wrote to pipes. */
export function start(file, args, options = {}) {
  const child = spawn(file, args, { stdio: ["ignore", "pipe", "pipe"], ...options });
  const output = { stdout: "", stderr: "" };
  for (const name of ["stdout", "stderr"]) child[name]?.on("data", (text) => (output[name] += text));
  running.add(child);
  const done = once(child, "close").then(([status]) => (running.delete(child), { status, ...output }));
  return { child, output, done, stop: () => (child.kill(), done) };
}

/** Runs a process to its end and returns its standard output. A failure ends the benchmark. */
export async function output(file, args, options) {
  const { status, stdout, stderr } = await start(file, args, options).done;
  if (status !== 0) throw new Error(`${path.basename(file)} ${args.join(" ")} failed: ${stderr}`);
  return stdout;
}

/** CPU and wall seconds, and peak megabytes, of one command whose output is thrown away. */
export async function measure(file, args) {
  const report = path.join(scratch, "time");
  await output(real("time"), ["-o", report, "-f", "%U %S %e %M", file, ...args], {
    stdio: ["ignore", "ignore", "pipe"],
  });
  const [user, system, wall, kilobytes] = fs.readFileSync(report, "utf8").split(" ").map(Number);
  return { cpu: user + system, wall, megabytes: kilobytes / 1024 };
}

/** CPU seconds that the threads of a running process have used. */
export function cpuSeconds(pid) {
  const nanoseconds = (task) => Number(fs.readFileSync(`/proc/${pid}/task/${task}/schedstat`, "utf8").split(" ")[0]);
  return fs.readdirSync(`/proc/${pid}/task`).reduce((sum, task) => sum + nanoseconds(task), 0) / 1e9;
}

export const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

/** Listens on a free loopback port, without keeping the process alive, and returns the port. */
export async function listen(server) {
  await once(server.listen(0, "127.0.0.1").unref(), "listening");
  return server.address().port;
}

export async function freePort() {
  const server = net.createServer();
  const port = await listen(server);
  await once(server.close(), "close");
  return port;
}

/** Starts `ours` or the `real` varnishd on loopback, and waits until it serves. */
export async function startDaemon(which, args) {
  const port = await freePort();
  const workdir = path.join(scratch, `instance-${port}`);
  const daemon = start(which("varnishd"), ["-F", "-j", "none", "-n", workdir, "-a", `127.0.0.1:${port}`, ...args]);
  const accepts = () =>
    new Promise((resolve) => {
      const socket = net.connect(port, "127.0.0.1", () => resolve(socket.end())).on("error", () => resolve(false));
    });
  for (let tries = 0; !(fs.existsSync(path.join(workdir, "_.vsm_child/_.index")) && (await accepts())); tries++) {
    if (tries > 600 || daemon.child.exitCode !== null)
      throw new Error(`varnishd did not start: ${daemon.output.stderr}`);
    await sleep(100);
  }
  return { ...daemon, port, workdir };
}

export async function counter(workdir, name) {
  return Number((await output(real("varnishstat"), ["-n", workdir, "-1", "-f", name])).split(/\s+/)[1]);
}

/** Prints a Markdown table, as docs/performance.md holds them. */
export function table(title, head, rows) {
  const line = (cells) => `| ${cells.join(" | ")} |`;
  console.log([`\n### ${title}\n`, line(head), line(head.map(() => "---")), ...rows.map(line)].join("\n"));
}
