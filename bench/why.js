// lacquer why and lacquer metrics: their cost beside varnishncsa's, and why's memory when no URL ever repeats.
import fs from "node:fs";
import path from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { counter, cpuSeconds, freePort, measure, ours, real, scratch, start, table } from "./measure.js";
import { recordedLog, startSite } from "./traffic.js";

const FLOODS = [200_000, 600_000];
const LOAD_SECONDS = 10;
const SETTLE_MS = 2000;

/** In varnishlog's text: a stored miss, or every fourth time a pass, with a section, URL and cookie of its own. */
function novelRequest(n) {
  const [vxid, route, reason] = [2 * n + 2, ...(n % 4 ? ["MISS", "fetch"] : ["PASS", "pass"])];
  const lines = (mark, records) => records.map(([tag, text = ""]) => `${mark}${tag.padEnd(15)}${text}\n`).join("");
  const started = ["Timestamp", "Start: 1800000000.000000 0.000000 0.000000"];
  const client = [
    ...[["Begin", "req 1 rxreq"], started, ["ReqMethod", "GET"], ["ReqURL", `/${n}/${"page".repeat(n % 60)}?p${n}=1`]],
    ...[["ReqHeader", `Cookie: c${n}=1`], ["VCL_call", route], ["Link", `bereq ${vxid + 1} ${reason}`], ["End"]],
  ];
  const backend = [
    ...[["Begin", `bereq ${vxid} ${reason}`], started, ["BerespStatus", "200"], ["BerespHeader", `Vary: H${n}`]],
    ...[["TTL", "RFC 120 10 0 1800000000 1800000000 1800000000 0 0 cacheable"], ["End"]],
  ];
  return `*   << Request  >> ${vxid}\n${lines("-   ", client)}**  << BeReq    >> ${vxid + 1}\n${lines("--  ", backend)}\n`;
}

async function flood(requests) {
  const file = path.join(scratch, "flood.txt");
  for (let n = 0; n < requests; n += 1000) {
    fs.appendFileSync(file, Array.from({ length: 1000 }, (_, i) => novelRequest(n + i)).join(""));
  }
  const { megabytes } = await measure(ours("lacquer"), ["why", "-r", file]);
  fs.rmSync(file);
  return [`\`lacquer why\`, ${requests} URLs that never repeat`, `${megabytes.toFixed(0)} MB`];
}

async function saved() {
  const { file, requests } = await recordedLog();
  const theirs = await measure(real("varnishncsa"), ["-r", file]);
  const { cpu, megabytes } = await measure(ours("lacquer"), ["why", "-r", file]);
  const cost = `${cpu.toFixed(2)} s of CPU (varnishncsa: ${theirs.cpu.toFixed(2)} s), ${megabytes.toFixed(0)} MB`;
  return [`\`lacquer why\`, ${requests} saved requests`, cost];
}

async function live() {
  const site = await startSite();
  const tools = [
    start(ours("lacquer"), ["metrics", "-n", site.workdir, "--listen", `127.0.0.1:${await freePort()}`]),
    start(real("varnishncsa"), ["-n", site.workdir, "-w", "/dev/null"]),
  ];
  while (!tools[0].output.stderr.includes("Serving")) await sleep(100);
  const before = tools.map(({ child }) => cpuSeconds(child.pid));
  await site.load(LOAD_SECONDS);
  await sleep(SETTLE_MS);
  const requests = await counter(site.workdir, "MAIN.client_req");
  const [mine, theirs] = tools.map(({ child }, i) =>
    ((1e6 * (cpuSeconds(child.pid) - before[i])) / requests).toFixed(1),
  );
  const lost = tools[0].output.stderr.includes("Log overrun") ? ", with log lost" : "";
  for (const each of [...tools, site]) await each.stop();
  return ["`lacquer metrics` under wrk", `${mine} µs of CPU a request (varnishncsa: ${theirs} µs)${lost}`];
}

export async function run() {
  const rows = [await saved()];
  for (const requests of FLOODS) rows.push(await flood(requests));
  table("Explaining misses, and serving metrics", ["case", "result"], [...rows, await live()]);
}
