// npm run soak [-- --seconds N --idle N --seed N]: load with checked bodies while things go wrong. See docs/daemon.md.
import readline from "node:readline";
import { setTimeout as sleep } from "node:timers/promises";
import { parseArgs } from "node:util";
import { faultsOf } from "./faults.js";
import { Ledger } from "./ledger.js";
import { holdIdle, pester } from "./nuisances.js";
import { footprint, Rig } from "./rig.js";
import { seeded } from "./site.js";
import { visit } from "./visitors.js";

const option = (value) => ({ type: "string", default: value });
const { values } = parseArgs({ options: { seconds: option("180"), idle: option("10000"), seed: option("1") } });
const [seconds, idle, seed] = [values.seconds, values.idle, values.seed].map(Number);
if (!(seconds >= 30 && idle >= 0 && seed >= 0)) {
  console.error("Usage: npm run soak -- [--seconds 30 or more] [--idle CONNECTIONS] [--seed NUMBER]");
  process.exit(2);
}
for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => process.exit(1));

let failures = 0;
function check(claim, holds, figures) {
  if (!holds) failures++;
  console.log(`${holds ? "ok  " : "FAIL"} ${claim}: ${figures}`);
}

const rig = new Rig();
const ledger = new Ledger();
await rig.start();
const auditor = rig.tool("varnishncsa", ["-F", "%{x-serial}i"], "pipe");
readline
  .createInterface({ input: auditor.stdout })
  .on("line", (line) => line !== "-" && ledger.noteLogged(Number(line)));
await sleep(2000);
const atRest = footprint(await rig.workerPid());

const faults = faultsOf(rig, seeded(seed), ledger, auditor);
const inflicted = Object.fromEntries(Object.keys(faults).map((name) => [name, 0]));
const mishaps = [];
async function inflict(name) {
  inflicted[name]++;
  await faults[name]().catch((error) => mishaps.push(`${name}: ${error.message}`));
}
async function inflictFor(duration, names) {
  for (const end = Date.now() + duration * 1000; Date.now() < end; await sleep(200)) {
    await inflict(names[0]);
    names.push(names.shift());
  }
}

console.log(`Soaking for ${seconds} s with seed ${seed} and ${idle} idle connections.`);
const stop = new AbortController();
const traffic = Promise.all([
  pester(rig, seeded(seed + 1), stop.signal),
  visit(rig, seeded(seed + 2), ledger, stop.signal),
  holdIdle(rig.port, idle, stop.signal),
]);
// Memory can be seen to level off only in one worker's life, so workers are killed in the first third alone.
const others = ["origin killed", "VCL reloaded", "ban added", "reader killed", "disk filled under a logger"];
await inflictFor(
  seconds / 3,
  others.flatMap((name, index) => (index % 2 === 0 ? [name, "worker killed"] : [name])),
);
const worker = await rig.workerPid();
const samples = [];
const sampler = setInterval(
  () => samples.push({ worker: footprint(worker), manager: footprint(rig.daemon.pid) }),
  1000,
);
await inflictFor(seconds / 2, others);
await sleep(1000);
const beforeOverrun = /^Lost about/m.test(auditor.said);
await Promise.all([inflictFor(seconds / 6, others), inflict("audited logger stalled until overrun")]);
clearInterval(sampler);
stop.abort();
const [nuisances] = await traffic;

// With the clients gone, all that they held must be given back. Only the new origin's idle connections stay.
await rig.end(rig.origin, "SIGKILL");
await sleep(7000);
const counters = await rig.counters();
const sumOf = (pattern) =>
  Object.entries(counters).reduce((sum, [name, value]) => sum + (pattern.test(name) ? value : 0), 0);
const vcls = JSON.parse(await rig.admin("vcl.list", "-j")).slice(3);
const afterwards = footprint(worker);
await rig.end(auditor, "SIGTERM");
const daemonStatus = await rig.end(rig.daemon, "SIGTERM");

const { right, refused, broken, wrong, hung } = ledger.outcomes;
console.log(
  `Faults: ${Object.entries(inflicted)
    .map(([name, count]) => `${name} ${count}`)
    .join(", ")}; ${nuisances} bad clients.`,
);
check("every fault was borne", mishaps.length === 0, mishaps.join("; ") || "yes");
check(
  "no wrong body",
  wrong === 0 && right > 0,
  `${right} right, ${wrong} wrong; during faults ${refused} refused, ${broken} cut off`,
);
check(
  "nothing hung",
  hung === 0,
  `${hung} requests; the slowest took ${ledger.slowest.seconds.toFixed(1)} s (${ledger.slowest.request})`,
);
for (const example of ledger.examples) console.log(`     ${example}`);
const deaths = counters["MGT.child_start"] - 1;
check(
  "no worker died but those killed",
  deaths === inflicted["worker killed"],
  `${deaths} restarts, ${counters["MGT.child_panic"]} panics`,
);

const { answered, unlogged, doubled } = ledger.audit();
const reported = Number(/^Lost in all: about (\d+)/m.exec(auditor.said)?.[1] ?? 0);
check(
  "each answered request logged once or reported lost",
  doubled === 0 && reported > 0 && unlogged <= reported,
  `${answered} answered, ${doubled} doubled, ${unlogged} missing, ${reported} reported lost${beforeOverrun ? " (some before the stall)" : ""}`,
);

const peak = (from, to, read) => Math.max(...samples.slice(samples.length * from, samples.length * to).map(read));
for (const process of ["worker", "manager"]) {
  const [earlier, later] = [
    peak(0, 2 / 3, (each) => each[process].memory),
    peak(2 / 3, 1, (each) => each[process].memory),
  ];
  check(`the ${process}'s memory levelled off`, later <= earlier * 1.15 + 8, `${earlier} MB at most, then ${later} MB`);
}
const mostOpen = peak(0, 1, (each) => each.worker.descriptors);
check("the idle connections were held", mostOpen >= idle, `${mostOpen} descriptors at most`);
check(
  "descriptors were given back",
  afterwards.descriptors <= atRest.descriptors + 2,
  `${atRest.descriptors} before, ${afterwards.descriptors} after`,
);
const leftOver = {
  sessions: counters["MAIN.s_sess"] - sumOf(/^MAIN\.sc_/),
  "requests and fetches": vcls.reduce((sum, { busy }) => sum + busy, 0),
  "backend connections": sumOf(/^VBE\..*\.conn$/),
  pipes: counters["MAIN.n_pipe"],
  "old VCLs": vcls.length - 1,
};
check(
  "nothing was left under way",
  Object.values(leftOver).every((count) => count === 0),
  JSON.stringify(leftOver),
);
check("the daemon ended cleanly", daemonStatus === 0, `status ${daemonStatus}`);
if (failures > 0) console.log(`The daemon said:\n${rig.daemon.said}`);
process.exit(failures > 0 ? 1 : 0);
