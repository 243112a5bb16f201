// A daemon under measurement, ours or Varnish's, with an origin and ways to load it. Everything is on loopback.
import { fork } from "node:child_process";
import { once } from "node:events";
import fs from "node:fs";
import net from "node:net";
import path from "node:path";
import { CounterReader } from "../../dist/shm/counter-reader.js";
import { Instance } from "../../dist/shm/instance.js";
import { cpuSeconds, ours, output, real, scratch, startDaemon } from "../measure.js";

const WORDPRESS = path.resolve(import.meta.dirname, "../../examples/wordpress.vcl");

const BROWSER = [
  "User-Agent: Mozilla/5.0 (X11; Linux x86_64; rv:128.0) Gecko/20100101 Firefox/128.0",
  "Accept: text/html,application/xhtml+xml,application/xml;q=0.9,*/*;q=0.8",
  "Accept-Language: en-US,en;q=0.5",
  "Accept-Encoding: gzip, deflate, br",
];

export async function startOrigin() {
  const child = fork(path.join(import.meta.dirname, "origin.js"));
  const [port] = await once(child, "message");
  return { port, stop: () => child.disconnect() };
}

export const defaultVcl = (origin) => `vcl 4.1; backend default { .host = "127.0.0.1"; .port = "${origin.port}"; }`;
export const wordpressVcl = (origin) => fs.readFileSync(WORDPRESS, "latin1").replace('"8080"', `"${origin.port}"`);

/** Runs `measure` on a daemon of its own. `which` is `ours` or `real`. */
export async function withDaemon(which, vcl, args, measure) {
  const vclFile = path.join(scratch, "daemon.vcl");
  fs.writeFileSync(vclFile, vcl);
  const started = await startDaemon(which, ["-f", vclFile, "-p", "timeout_idle=600", ...args]);
  try {
    const daemon = new Daemon(started, vclFile);
    daemon.pid = JSON.parse(await daemon.admin("pid", "-j"))[3].worker;
    return await measure(daemon);
  } finally {
    await started.stop();
  }
}

class Daemon {
  #runs = 0;

  constructor({ port, workdir }, vclFile) {
    Object.assign(this, { port, workdir, vclFile, counters: new CounterReader(new Instance(workdir)) });
  }

  admin(...words) {
    return output(ours("varnishadm"), ["-n", this.workdir, "-t", "60", ...words]);
  }

  counter(name) {
    return Number(this.counters.read().find((counter) => counter.name === `MAIN.${name}`).value);
  }

  /** The worker's CPU time so far, all threads, user and system, in microseconds. */
  get cpu() {
    return cpuSeconds(this.pid) * 1e6;
  }

  /** The most memory that the worker has had resident, the shared log included, in MB. */
  get peakMemory() {
    return Number(/^VmHWM:\s*(\d+)/m.exec(fs.readFileSync(`/proc/${this.pid}/status`, "latin1"))[1]) / 1024;
  }

  /** Loads it with wrk, sending a browser's headers. With `unique`, no URL is asked for twice. */
  async wrk(url, { seconds, unique = false, headers = [] }) {
    const script = path.join(scratch, "load.lua");
    const numbered = `local n = 0 request = function() n = n + 1 return wrk.format(nil, "${url}/${this.#runs++}/" .. n) end`;
    const report = `done = function(s, latency)
      local e = s.errors
      print(string.format("= %d %d %d %d", s.requests, s.duration, latency:percentile(99), e.status + e.read + e.write))
    end`;
    fs.writeFileSync(script, `${unique ? numbered : ""}\n${report}`);
    const options = ["-t1", "-c32", `-d${seconds}s`, "--timeout", "10s", "-s", script];
    const fields = [...BROWSER, ...headers].flatMap((header) => ["-H", header]);
    const before = this.cpu;
    const text = await output(real("wrk"), [...options, ...fields, `http://127.0.0.1:${this.port}${url}`]);
    const [requests, micros, p99, errors] = /^= (.*)/m.exec(text)[1].split(" ").map(Number);
    if (errors > 0) throw new Error(`${errors} of ${requests} requests for ${url} failed`);
    return { requests, cpu: (this.cpu - before) / requests, rate: (requests / micros) * 1e6, p99: p99 / 1000 };
  }

  /** Sends `count` requests down one connection, as fast as it takes them, and returns the CPU time of each. */
  async pipeline(count, startLine) {
    const before = this.cpu;
    const socket = net.connect(this.port, "127.0.0.1").resume();
    for (let sent = 0; sent < count;) {
      let text = "";
      for (const end = Math.min(sent + 500, count); sent < end; sent++)
        text += `${startLine(sent)} HTTP/1.1\r\nHost: h\r\n\r\n`;
      if (!socket.write(text)) await once(socket, "drain");
    }
    await once(socket.end(), "close");
    return (this.cpu - before) / count;
  }
}
