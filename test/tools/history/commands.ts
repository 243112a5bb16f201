import path from "node:path";
import { expect } from "vitest";
import { recording } from "../../support/logs.js";
import { ours, run, start, type RunOptions } from "../../support/processes.js";
import { scratchDir, scratchFile } from "../../support/scratch.js";
import { logOf, type Visit } from "./logs.js";

const state = scratchDir();
/** No test may find, or leave, a spool in the home directory. */
const isolated = (options: RunOptions): RunOptions => ({
  ...options,
  env: {
    XDG_STATE_HOME: state,
    STATE_DIRECTORY: undefined,
    CLICKHOUSE_USER: undefined,
    CLICKHOUSE_PASSWORD: undefined,
    COLUMNS: undefined,
    ...options.env,
  },
});

export const lacquer = (args: string[], options: RunOptions = {}) => run(ours("lacquer"), args, isolated(options));
export const startRecorder = (db: string, ...args: string[]) =>
  start(ours("lacquer"), ["record", "--db", db, ...args], isolated({}));

/** A real Varnish's log of 119 requests of every kind. */
export const SCENARIO = recording();

export const newDb = () => path.join(scratchDir(), "history.db");
export const logFile = (visits: Visit[]) => scratchFile("log.txt", logOf(visits));
export const utf8 = (latin1: string) => Buffer.from(latin1, "latin1").toString();

/** Runs a command that must succeed. */
export async function succeed(args: string[], options?: RunOptions) {
  const { status, stdout, stderr } = await lacquer(args, options);
  expect(status, stderr).toBe(0);
  return { stdout: utf8(stdout), stderr };
}

export const record = (db: string, file: string, ...args: string[]) =>
  succeed(["record", "--db", db, "-r", file, ...args]);

/** A new SQLite history of these visits. */
export async function historyOf(visits: Visit[], ...args: string[]) {
  const db = newDb();
  await record(db, logFile(visits), "--instance", "edge", ...args);
  return db;
}

export const rows = async (db: string, query: string) =>
  JSON.parse((await succeed(["sql", "--db", db, "--json", query])).stdout);
export const reportOf = async (db: string, ...args: string[]) =>
  JSON.parse((await succeed(["report", "--db", db, "--json", ...args])).stdout);

/** How many requests a history holds; -1 until it can be read. */
export async function countIn(db: string, where = "1") {
  const { status, stdout } = await lacquer([
    "sql",
    "--db",
    db,
    "--json",
    `SELECT count(*) AS n FROM requests WHERE ${where}`,
  ]);
  return status === 0 ? (JSON.parse(stdout)[0]?.n ?? 0) : -1;
}
