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

/** Imports the log as one instance after another, each among the rows of those before, until there are enough. */
async function measureStore(db, log, serverCpu = () => 0) {
  async function timed(args) {
    const before = serverCpu();
    const run = await measure(ours("lacquer"), [...args, "--db", db]);
    return { ...run, cpu: run.cpu + serverCpu() - before };
  }
  const imports = [];
  while (imports.length * log.requests < REPORTED) {
    imports.push(
      await timed([
        "record",
        "-r",
        log.file,
        "--instance",
        `edge-${imports.length}`,
        "--spool",
        path.join(scratch, "spool"),
      ]),
    );
  }
  const reports = [];
  while (reports.length < RUNS) reports.push(await timed(["report"]));
  const json = await output(ours("lacquer"), ["report", "--db", db, "--json"]);
  const stored = imports.length * log.requests;
  const { requests } = JSON.parse(json);
  if (requests !== stored) throw new Error(`${db} holds ${requests} requests, and varnishncsa counts ${stored}.`);
  return { record: medians(imports), report: medians(reports), stored, json };
}

export async function run() {
  const { file: logFile } = await recordedLog();
  const lines = await output("sh", ["-c", '"$0" -r "$1" -F %s | wc -l', real("varnishncsa"), logFile]);
  const log = { file: logFile, requests: Number(lines) };
  const ncsa = await measure(real("varnishncsa"), ["-r", log.file]);
  const file = path.join(scratch, "history.db");
  const sqlite = await measureStore(file, log);
  const bytes = fs.statSync(file).size / sqlite.stored;
  fs.rmSync(file);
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
  const stores = Object.entries({ SQLite: sqlite, "ClickHouse, with its server's CPU": clickhouse });
  table(
    `Importing ${log.requests} requests (${bytes.toFixed(0)} bytes each in SQLite)`,
    ["store", "requests a second", "a second of CPU", "CPU beside varnishncsa's", "our memory"],
    stores.map(([name, { record }]) => [
      name,
      rate(record.wall),
      rate(record.cpu),
      `${(record.cpu / ncsa.cpu).toFixed(1)}x`,
      `${record.megabytes.toFixed(0)} MB`,
    ]),
  );
  table(
    `A report on ${sqlite.stored} requests`,
    ["store", "time", "CPU"],
    stores.map(([name, { report }]) => [name, `${report.wall.toFixed(2)} s`, `${report.cpu.toFixed(2)} s`]),
  );
}
