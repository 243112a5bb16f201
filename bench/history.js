// How fast a log is imported, and how long a report on a million requests takes, in both stores.
import fs from "node:fs";
import path from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { freePort, measure, median, ours, output, real, scratch, start, table } from "./measure.js";
import { recordedLog } from "./traffic.js";

const RUNS = 3;
const REPORTED = 1_000_000;

async function startClickHouse() {
  const [dir, port] = [path.join(scratch, "clickhouse"), await freePort()];
  fs.cpSync(path.join(import.meta.dirname, "../test/fixtures/clickhouse"), dir, { recursive: true });
  const server = start(real("clickhouse-server"), [`--config-file=${dir}/config.xml`, "--", `--http_port=${port}`], {
    cwd: dir,
  });
  const url = `http://127.0.0.1:${port}`;
  for (let tries = 0; !(await fetch(url).catch(() => false)); tries++) {
    if (tries > 600) throw new Error(`ClickHouse did not start: ${server.output.stderr}`);
    await sleep(100);
  }
  return { ...server, url };
}

const medians = (runs) =>
  Object.fromEntries(["cpu", "wall", "megabytes"].map((key) => [key, median(runs.map((run) => run[key]))]));

/** `base` names the databases. The last of them is filled up with the same log under the names of other instances. */
async function measureStore(base, log, serverCpu = () => 0) {
  async function timed(db, ...args) {
    const before = serverCpu();
    const run = await measure(ours("lacquer"), [...args, "--db", db]);
    return { ...run, cpu: run.cpu + serverCpu() - before };
  }
  const spool = path.join(scratch, "spool");
  const record = (db, instance) => timed(db, "record", "-r", log.file, "--instance", instance, "--spool", spool);
  const [fresh, among, reports] = [[], [], []];
  while (fresh.length < RUNS) fresh.push(await record(`${base}-${fresh.length + 1}`, "edge"));
  const db = `${base}-${RUNS}`;
  do among.push(await record(db, `edge-${among.length}`));
  while ((among.length + 1) * log.requests < REPORTED);
  while (reports.length < RUNS) reports.push(await timed(db, "report"));
  const json = await output(ours("lacquer"), ["report", "--db", db, "--json"]);
  const [{ requests }, stored] = [JSON.parse(json), (among.length + 1) * log.requests];
  if (requests !== stored) throw new Error(`${db} holds ${requests} requests, and varnishncsa counts ${stored}.`);
  return { fresh: medians(fresh), among: medians(among), report: medians(reports), stored, json };
}

export async function run() {
  const { file: logFile } = await recordedLog();
  const lines = await output("sh", ["-c", '"$0" -r "$1" -F %s | wc -l', real("varnishncsa"), logFile]);
  const log = { file: logFile, requests: Number(lines) };
  const ncsa = await measure(real("varnishncsa"), ["-r", log.file]);
  const dir = fs.mkdtempSync(path.join(scratch, "history-"));
  const sqlite = await measureStore(path.join(dir, "db"), log);
  const bytes = fs.statSync(path.join(dir, "db-1")).size / log.requests;
  fs.rmSync(dir, { recursive: true });
  const server = await startClickHouse();
  // Of the whole process, as a thread that has ended takes its own figure with it.
  const serverCpu = () => {
    const fields = fs.readFileSync(`/proc/${server.child.pid}/stat`, "utf8").split(") ")[1].split(" ");
    return (Number(fields[11]) + Number(fields[12])) / 100;
  };
  const clickhouse = await measureStore(`${server.url}/bench`, log, serverCpu);
  await server.stop();
  if (clickhouse.json !== sqlite.json) throw new Error("The two stores give different reports.");

  const rate = (seconds) => (Math.round(log.requests / seconds / 1000) * 1000).toLocaleString("en-US");
  const stores = Object.entries({ SQLite: sqlite, ClickHouse: clickhouse });
  const row = (name, { wall, cpu, megabytes }) => [
    name,
    rate(wall),
    rate(cpu),
    `${(cpu / ncsa.cpu).toFixed(1)}x`,
    `${megabytes.toFixed(0)} MB`,
  ];
  table(
    `Importing ${log.requests} requests (${bytes.toFixed(0)} bytes each in SQLite; CPU includes ClickHouse's server)`,
    ["into", "requests a second", "a second of CPU", "CPU beside varnishncsa's", "our memory"],
    stores.flatMap(([name, { fresh, among }]) => [
      row(name, fresh),
      row(`${name}, among rows of the same time`, among),
    ]),
  );
  table(
    `A report on ${sqlite.stored} requests`,
    ["store", "time", "CPU"],
    stores.map(([name, { report }]) => [name, `${report.wall.toFixed(2)} s`, `${report.cpu.toFixed(2)} s`]),
  );
}
