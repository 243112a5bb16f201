// The live screens, in a terminal of 200x50, on a live Varnish: whether they keep up, and what they cost when idle.
import fs from "node:fs";
import path from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { counter, cpuSeconds, ours, output, real, scratch, table } from "./measure.js";
import { startSite } from "./traffic.js";

const LOAD_SECONDS = 10;
const IDLE_SECONDS = 10;
const SCREENS = [["varnishstat"], ["varnishtop", "-i", "ReqURL"], ["varnishtop"], ["varnishhist"]];

const tmux = (...args) =>
  output(real("tmux"), ["-u", "-f", "/dev/null", "-S", path.join(scratch, "tmux"), ...args], {
    env: { ...process.env, LC_ALL: "C.UTF-8" },
  });

/** The percentage of a core that a process uses while `work` goes on. */
async function shareOfCore(pid, work) {
  const [cpu, time] = [cpuSeconds(pid), performance.now() / 1000];
  await work();
  return `${((100 * (cpuSeconds(pid) - cpu)) / (performance.now() / 1000 - time)).toFixed(1)}%`;
}

async function watch(site, [name, ...args]) {
  const command = [ours(name), "-n", site.workdir, ...args];
  const pid = Number(await tmux("new", "-d", "-x", "200", "-y", "50", "-P", "-F", "#{pane_pid}", ...command));
  try {
    while (!(await tmux("capture-pane", "-p")).includes("live")) await sleep(100);
    const before = await counter(site.workdir, "MAIN.client_req");
    const busy = await shareOfCore(pid, () => site.load(LOAD_SECONDS));
    await sleep(2000);
    const served = (await counter(site.workdir, "MAIN.client_req")) - before;
    // After the load, so that the screen has full tables and charts to draw.
    const idle = await shareOfCore(pid, () => sleep(IDLE_SECONDS * 1000));
    const overrun = /Log overrun.*/.exec(await tmux("capture-pane", "-p"))?.[0];
    if (overrun) process.exitCode = 1;
    const kilobytes = /VmHWM:\s*(\d+)/.exec(fs.readFileSync(`/proc/${pid}/status`, "utf8"))[1];
    const rate = Math.round(served / LOAD_SECONDS);
    return [`\`${[name, ...args].join(" ")}\``, rate, overrun ?? "none", busy, idle, Math.round(kilobytes / 1024)];
  } finally {
    await tmux("kill-server");
    // The next server cannot start while this one still holds the socket.
    await sleep(500);
  }
}

export async function run() {
  const site = await startSite();
  const rows = [];
  for (const screen of SCREENS) rows.push(await watch(site, screen));
  await site.stop();
  const head = ["screen", "requests/s", "overrun", "of a core, under wrk", "of a core, idle", "peak MB"];
  table("Screens", head, rows);
}
