// The tools on a live Varnish: what they cost when idle, and whether every request is accounted for under load.
import { spawnSync } from "node:child_process";
import fs from "node:fs";
import path from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { counter, cpuSeconds, median, ours, output, real, scratch, start, table } from "./measure.js";
import { startSite } from "./traffic.js";

const IDLE_SECONDS = 20;
const LOAD_SECONDS = 30;
/** Long enough for a tool to start, and for Varnish's threads to add up their counters. */
const SETTLE_MS = 2000;

const lineCount = async (files) => Number(await output("sh", ["-c", 'cat "$@" | wc -l', "sh", ...files]));

/** Varnish counts a request again each time that it wakes from waiting for another's fetch. */
const requests = async (workdir) =>
  (await counter(workdir, "MAIN.client_req")) - (await counter(workdir, "MAIN.busy_wakeup"));

async function idle({ workdir }) {
  const tools = [real, ours].map((which) => start(which("varnishncsa"), ["-n", workdir]));
  await sleep(SETTLE_MS);
  const before = tools.map(({ child }) => cpuSeconds(child.pid));
  await sleep(IDLE_SECONDS * 1000);
  const [theirs, mine] = tools.map(({ child }, i) =>
    ((100 * (cpuSeconds(child.pid) - before[i])) / IDLE_SECONDS).toFixed(2),
  );
  await Promise.all(tools.map((tool) => tool.stop()));
  return ["following an idle log", `${mine}% of a core (Varnish: ${theirs}%)`];
}

/** Runs our varnishncsa into a file while `work` goes on. Returns how many requests were served, and its messages. */
async function logging({ workdir }, file, work) {
  const logger = start(ours("varnishncsa"), ["-n", workdir, "-w", file]);
  await sleep(SETTLE_MS);
  const before = await requests(workdir);
  await work(logger.child);
  await sleep(SETTLE_MS);
  const { stderr } = await logger.stop();
  return { served: (await requests(workdir)) - before, stderr };
}

async function rotation(site) {
  await site.load(5);
  const files = [path.join(scratch, "access.log")];
  const { served, stderr } = await logging(site, files[0], async (logger) => {
    const rotate = setInterval(() => {
      if (!fs.existsSync(files[0])) return;
      files.push(`${files[0]}.${files.length}`);
      fs.renameSync(files[0], files.at(-1));
      logger.kill("SIGHUP");
    }, 1000);
    await site.load(LOAD_SECONDS).finally(() => clearInterval(rotate));
  });
  const logged = await lineCount(files);
  for (const file of files) fs.rmSync(file);
  if (logged !== served) throw new Error(`varnishncsa logged ${logged} of ${served} requests. ${stderr}`);
  return [
    `${LOAD_SECONDS} s of wrk, rotated every second`,
    `${logged} lines in ${files.length} files, for ${served} requests`,
  ];
}

async function overrun(site) {
  const file = path.join(scratch, "paused.log");
  const { served, stderr } = await logging(site, file, async (logger) => {
    logger.kill("SIGSTOP");
    const wraps = await counter(site.workdir, "MAIN.shm_cycles");
    while ((await counter(site.workdir, "MAIN.shm_cycles")) < wraps + 3) await site.load(2);
    logger.kill("SIGCONT");
  });
  const missing = served - (await lineCount([file]));
  return [
    "paused until it overruns",
    `reports ${/Lost in all: about (\d+)/.exec(stderr)?.[1]} lost; ${missing} are missing`,
  ];
}

function startUp({ workdir }) {
  const milliseconds = (file, args) => {
    const began = performance.now();
    spawnSync(file, args, { stdio: "ignore" });
    return performance.now() - began;
  };
  const pairs = Array.from({ length: 21 }, () => [
    milliseconds("node", ["-e", "0"]),
    milliseconds(ours("varnishstat"), ["-n", workdir, "-1"]),
  ]);
  const [bare, mine] = [0, 1].map((i) => median(pairs.map((pair) => pair[i])));
  return ["`varnishstat -1`", `${(mine - bare).toFixed(0)} ms more than \`node -e 0\` (${bare.toFixed(0)} ms)`];
}

export async function run() {
  const site = await startSite();
  const rows = [];
  for (const part of [startUp, idle, rotation, overrun]) rows.push(await part(site));
  await site.stop();
  table("Beside a live Varnish", ["case", "result"], rows);
}
