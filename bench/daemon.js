// CPU time, rate and latency of each kind of request, beside Varnish. Both log everything that they log by default.
import { setTimeout as sleep } from "node:timers/promises";
import { defaultVcl, startOrigin, withDaemon, wordpressVcl } from "./daemon/rig.js";
import { median, ours, real, table } from "./measure.js";

const KINDS = {
  hit: { counter: "cache_hit" },
  miss: { counter: "cache_miss", unique: true },
  pass: { counter: "s_pass", headers: ["Cookie: _ga=GA1.2.1; wordpress_logged_in_1=editor"] },
};
const POLICIES = { default: defaultVcl, WordPress: wordpressVcl };
const SIZES = { "1 KB": 1024, "100 KB": 102_400 };
const ROUNDS = 3;

async function load(daemon, size, { counter, ...options }) {
  const before = daemon.counter(counter);
  const result = await daemon.wrk(`/${size}`, { seconds: 2, ...options });
  // Varnish's threads hand in their counts late.
  for (let tries = 0; daemon.counter(counter) - before < result.requests * 0.9; tries++) {
    if (tries === 30) throw new Error(`Of ${result.requests} requests, too few were counted in ${counter}`);
    await sleep(100);
  }
  return result;
}

/** The two daemons take turns, so that they meet the same conditions. The first round only warms them up. */
async function compare(daemons, size, kind) {
  const results = daemons.map(() => []);
  for (let round = 0; round <= ROUNDS; round++) {
    for (const [index, daemon] of daemons.entries()) results[index].push(await load(daemon, size, kind));
  }
  const medians = (field) => results.map((runs) => median(runs.slice(1).map((run) => run[field])));
  const pair = (field, digits) =>
    medians(field)
      .map((value) => value.toFixed(digits))
      .join(" / ");
  const [mine, theirs] = medians("cpu");
  return [pair("cpu", 1), (mine / theirs).toFixed(2), pair("rate", 0), pair("p99", 1)];
}

export async function run() {
  const origin = await startOrigin();
  // Without a higher nuke_limit, Varnish cuts a large response short when the cache is full of small ones.
  const args = ["-s", "malloc,256m", "-p", "nuke_limit=1000"];
  const rows = [];
  for (const [policy, vclFor] of Object.entries(POLICIES)) {
    await withDaemon(ours, vclFor(origin), args, (mine) =>
      withDaemon(real, vclFor(origin), args, async (theirs) => {
        for (const [label, size] of Object.entries(SIZES)) {
          for (const [name, kind] of Object.entries(KINDS)) {
            rows.push([`${label} ${name}`, policy, ...(await compare([mine, theirs], size, kind))]);
          }
        }
      }),
    );
  }
  origin.stop();
  const head = ["request", "policy", "CPU, µs", "CPU ratio", "requests a second", "p99, ms"];
  table("The daemon under wrk, 32 connections (Lacquer / Varnish)", head, rows);
}
