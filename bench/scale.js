// What lookups, purges and expiry cost as the cache grows, and how long its housekeeping holds up a client.
import { once } from "node:events";
import net from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { withDaemon } from "./daemon/rig.js";
import { ours, table } from "./measure.js";

const SAMPLE = 100_000;

/** Objects are made by the daemon itself, so that a million take seconds. */
const VCL = `vcl 4.1;
  import purge;
  import std;
  backend default none;
  sub vcl_recv {
    if (req.url == "/ping") { return (synth(200)); }
    if (req.method == "PURGE") { return (purge); }
    if (req.method == "EXPIRE") { return (hash); }
  }
  sub vcl_hash { hash_data(regsub(req.url, "\\?.*", "")); return (lookup); }
  sub vcl_hit {
    if (req.method == "EXPIRE") {
      purge.soft(std.time(regsub(req.url, ".*\\?", ""), now) - now, 0s, 0s);
      return (synth(200));
    }
  }
  sub vcl_synth { return (deliver); }
  sub vcl_backend_fetch { return (error(200)); }
  sub vcl_backend_error {
    set beresp.ttl = 1h + std.duration(real = std.random(0, 3600));
    set beresp.http.Page = bereq.url;
    set beresp.body = "A small object";
    return (deliver);
  }`;

/** The longest that a client waited for an answer while `work` went on, in milliseconds. */
async function longestWait(daemon, work) {
  const socket = net.connect({ port: daemon.port, host: "127.0.0.1", noDelay: true });
  await once(socket, "connect");
  let working = true;
  let longest = 0;
  const done = work().finally(() => (working = false));
  while (working) {
    const start = performance.now();
    socket.write("GET /ping HTTP/1.1\r\nHost: h\r\n\r\n");
    await once(socket, "data");
    longest = Math.max(longest, performance.now() - start);
    await sleep(2);
  }
  socket.destroy();
  await done;
  return longest;
}

async function reaches(daemon, counter, value) {
  while (daemon.counter(counter) < value) await sleep(100);
}

async function measureAt(daemon, objects) {
  // A prime stride visits objects in an order unrelated to their places in memory.
  const scattered = (index) => `/page/${(index * 7919) % objects}`;
  const refill = () => daemon.pipeline(SAMPLE, (index) => `GET ${scattered(index)}`);
  const fillWait = await longestWait(daemon, () => daemon.pipeline(objects, (index) => `GET /page/${index}`));
  const lookup = await refill();
  const purge = await daemon.pipeline(SAMPLE, (index) => `PURGE ${scattered(index)}`);
  await refill();

  const expireTogether = async () => {
    const time = Math.ceil(Date.now() / 1000 + (3 * purge * SAMPLE) / 1e6 + 2);
    await daemon.pipeline(SAMPLE, (index) => `EXPIRE ${scattered(index)}?${time}`);
    await sleep(time * 1000 - Date.now() - 100);
    return daemon.counter("n_expired") + SAMPLE;
  };
  let goal = await expireTogether();
  const before = daemon.cpu;
  await reaches(daemon, "n_expired", goal);
  const expiry = (daemon.cpu - before) / SAMPLE;
  await refill();
  goal = await expireTogether();
  const expiryWait = await longestWait(daemon, () => reaches(daemon, "n_expired", goal));
  await refill();

  const reloadWait = await longestWait(daemon, async () => {
    await daemon.admin("vcl.load", "again", daemon.vclFile);
    await daemon.admin("vcl.use", "again");
  });
  const banWait = await longestWait(daemon, async () => {
    await daemon.admin("ban", "obj.http.Page", "~", "[0-4]$");
    await reaches(daemon, "bans_lurker_obj_killed", objects / 2);
  });
  const costs = [lookup, purge, expiry].map((cost) => `${cost.toFixed(1)} µs`);
  return [objects, ...costs, ...[fillWait, expiryWait, reloadWait, banWait].map((wait) => `${wait.toFixed(0)} ms`)];
}

export async function run() {
  const args = ["-s", "malloc,2g", "-p", "ban_lurker_age=0"];
  const rows = [];
  for (const objects of [100_000, 1_000_000]) {
    rows.push(await withDaemon(ours, VCL, args, (daemon) => measureAt(daemon, objects)));
  }
  const head = ["objects", "a hit", "a purge", "an expiry", "wait: filling", "mass expiry", "reload", "ban of half"];
  table("The daemon as its cache grows: CPU time of each, and a client's longest wait", head, rows);
}
