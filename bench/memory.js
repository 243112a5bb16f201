// The worker's peak memory when far more passes through it than it may keep.
import { once } from "node:events";
import net from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { defaultVcl, startOrigin, withDaemon } from "./daemon/rig.js";
import { ours, table } from "./measure.js";

const CACHE_MB = 256;
const STREAM_BYTES = 5 * 2 ** 30;

async function churn(daemon, size) {
  for (let bytes = 0; bytes < 10 * CACHE_MB * 2 ** 20;) {
    bytes += (await daemon.wrk(`/${size}`, { seconds: 3, unique: true })).requests * size;
  }
}

/** The client starts late, so that the daemon must hold the origin back. */
async function stream(daemon) {
  const socket = net.connect(daemon.port, "127.0.0.1");
  socket.write(`GET /${STREAM_BYTES} HTTP/1.1\r\nHost: h\r\nCookie: a=1\r\nConnection: close\r\n\r\n`);
  await sleep(2000);
  await once(socket.resume(), "close");
  if (socket.bytesRead < STREAM_BYTES) throw new Error(`The stream ended after ${socket.bytesRead} bytes`);
}

const CASES = {
  "ten times the cache, 1 KB objects": (daemon) => churn(daemon, 1024),
  "ten times the cache, 100 KB objects": (daemon) => churn(daemon, 102_400),
  "a 5 GB pass": stream,
};

export async function run() {
  const origin = await startOrigin();
  const rows = [];
  for (const [name, load] of Object.entries(CASES)) {
    await withDaemon(ours, defaultVcl(origin), ["-s", `malloc,${CACHE_MB}m`], async (daemon) => {
      await load(daemon);
      rows.push([name, `${daemon.peakMemory.toFixed(0)} MB`, `${(1.3 * CACHE_MB + 150).toFixed(0)} MB`]);
    });
  }
  origin.stop();
  table(`The worker's memory with -s malloc,${CACHE_MB}m`, ["traffic", "peak, with the 80 MB log", "budget"], rows);
}
