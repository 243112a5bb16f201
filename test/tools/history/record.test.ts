import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import Sqlite from "better-sqlite3";
import { describe, expect, test } from "vitest";
import { commandOf, startDaemon, type Kind } from "../../support/daemon.js";
import { request, startOrigin } from "../../support/http.js";
import { lacks, real, ROOT, run } from "../../support/processes.js";
import { atEnd, scratchDir, scratchFile } from "../../support/scratch.js";
import { until } from "../../support/wait.js";
import {
  countIn,
  historyOf,
  lacquer,
  logFile,
  newDb,
  record,
  reportOf,
  rows,
  SCENARIO,
  startRecorder,
  succeed,
} from "./commands.js";
import { EVENING, logOf } from "./logs.js";

const VERSION_1 = path.join(import.meta.dirname, "fixtures/version-1.db");
const copyOfVersion1 = () => scratchFile("history.db", fs.readFileSync(VERSION_1));

describe("importing into SQLite", () => {
  test("stores a request with its fetch, in one file that others cannot read", async () => {
    const visit = { time: EVENING + 0.123456, url: "/café?x=1", host: "WWW.Example", duration: 0.25, bytes: 42 };
    const db = await historyOf([{ ...visit, handling: "miss", status: 404, headers: ["User-Agent: curl/8"] }]);
    expect(await rows(db, "SELECT * FROM requests")).toEqual([
      {
        ...visit,
        host: "www.example",
        instance: "edge",
        vxid: 2,
        client: "192.0.2.77",
        method: "GET",
        status: 404,
        handling: "miss",
        backend: "web",
        backend_status: 404,
        backend_time: 0.125,
        backend_error: null,
        complete: 1,
        agent: "curl/8",
      },
    ]);
    expect(fs.readdirSync(path.dirname(db))).toEqual(["history.db"]);
    expect(fs.statSync(db).mode & 0o007).toBe(0);
  });

  test("doubles nothing, whether imports follow each other or run at once", async () => {
    const db = newDb();
    await Promise.all([1, 2, 3].map(() => record(db, SCENARIO)));
    expect((await record(db, SCENARIO)).stderr.split("\n")).toEqual([
      `Recorded 0 requests in ${db}. There already: 119 requests.`,
      expect.stringContaining(`filed under ${os.hostname()}. --instance`),
      "",
    ]);
    expect(await rows(db, "SELECT instance, count(*) AS n FROM requests")).toEqual([
      { instance: os.hostname(), n: 119 },
    ]);
  });

  test.skipIf(lacks("varnishncsa"))("has a row for each line of varnishncsa's", async () => {
    const db = newDb();
    await record(db, SCENARIO);
    const { stdout } = await run(real("varnishncsa"), ["-r", SCENARIO, "-F", "%s %{Varnish:handling}x %b"]);
    const stored = await rows(db, "SELECT status, handling, bytes FROM requests");
    const lines = stored.map((row) =>
      row.handling === "pipe" ? "- pipe -" : `${row.status} ${row.handling || "-"} ${row.bytes}`,
    );
    expect(lines.sort()).toEqual(stdout.trimEnd().split("\n").sort());
  });

  test("keeps a request whose fetch is not in the log, and completes it from a log that has it", async () => {
    const db = newDb();
    const backendAfter = async (fetchLost: boolean) => {
      await record(db, logFile([{ time: EVENING, handling: "miss", fetchLost }]));
      return rows(db, "SELECT backend, complete FROM requests");
    };
    expect(await backendAfter(true)).toEqual([{ backend: null, complete: 0 }]);
    expect(await backendAfter(false)).toEqual([{ backend: "web", complete: 1 }]);
    expect(await backendAfter(true)).toEqual([{ backend: "web", complete: 1 }]);
  });

  test("stores no cookie or credential, nor with --mask-ip an address", async () => {
    const headers = ["Cookie: id=hunter2", "Authorization: Bearer hunter2", "Referer: http://a/?token=hunter2"];
    const db = await historyOf(
      [
        { time: EVENING, headers, url: "/login?user=ann&password=hunter2&next=/" },
        {
          time: EVENING + 1,
          url: "http://ann:hunter2@www.example/a@b",
          host: "ann:hunter2@www.example",
          client: "2001:db8:1:2::77",
        },
      ],
      "--mask-ip",
    );
    expect(await rows(db, "SELECT client, host, url FROM requests")).toEqual([
      { client: "192.0.2.0", host: "www.example", url: "/login?user=ann&password=REDACTED&next=/" },
      { client: "2001:db8:1::", host: "www.example", url: "http://www.example/a@b" },
    ]);
    expect(fs.readFileSync(db, "latin1")).not.toMatch(/hunter2|192\.0\.2\.77/);
  });

  test("--keep removes what is older, and says what it did not store", async () => {
    const aged = (days: number, i = 0) => ({ time: Date.now() / 1000 - days * 86_400 + i, url: `/${days}` });
    const db = await historyOf([...Array.from({ length: 21_000 }, (_, i) => aged(9, i)), aged(6)]);
    const { stderr } = await record(db, logFile([aged(8), aged(1)]), "--keep", "7d");
    expect(stderr).toContain("Older than --keep, and left out: 1 request.");
    expect(await rows(db, "SELECT url FROM requests")).toEqual([{ url: "/6" }, { url: "/1" }]);
  });

  test("stores what precedes the end of a file that is cut short, and fails", async () => {
    const db = newDb();
    const cut = scratchFile("cut.vsl", fs.readFileSync(SCENARIO).subarray(0, 100_002));
    expect((await lacquer(["record", "--db", db, "-r", cut])).status).toBe(1);
    expect(await countIn(db)).toBeGreaterThan(20);
    await record(db, SCENARIO);
    expect(await countIn(db, "complete")).toBe(119);
  });

  test("takes numbers that no daemon would log", async () => {
    const log = logOf([{ time: EVENING, status: 1e9, bytes: -5, duration: -1 }, { time: 1e15 }]);
    const db = newDb();
    expect((await record(db, scratchFile("odd.txt", log))).stderr).toContain("left out: 1 request");
    expect(await reportOf(db)).toMatchObject({ requests: 1, bytes: 0, statuses: [{ status: 0 }], latency: { max: 0 } });
  });

  test.each([
    [["--keep", "7"], "with its unit"],
    [["--keep", "1m"], "an hour or more"],
    [["--spool-size", "lots"], "such as 500M"],
    [["--instance", ""], "1 to 255"],
    [["-q", "ReqURL ~"], "rror"],
    [["-r", "absent.vsl"], "absent.vsl"],
  ])("refuses %j before it makes a file", async (args, words) => {
    const db = newDb();
    const result = await lacquer(["record", "--db", db, ...args, "-r", SCENARIO]);
    expect(result).toMatchObject({ status: 1, stderr: expect.stringContaining(words) });
    expect(fs.existsSync(db)).toBe(false);
  });

  test("gives up on a lock after --wait", async () => {
    const db = copyOfVersion1();
    const other = new Sqlite(db).exec("BEGIN IMMEDIATE");
    const result = await lacquer(["record", "--db", db, "-r", SCENARIO, "--wait", "0.2"]);
    other.close();
    expect(result).toMatchObject({ status: 1, stderr: expect.stringContaining("holds a lock") });
  });

  test.each([
    ["has not been built", "npm rebuild better-sqlite3", true],
    ["is not installed", "npm install --include=optional", false],
  ])("says what to do when better-sqlite3 %s", async (problem, remedy, installed) => {
    const copy = scratchDir();
    for (const name of ["bin", "dist", "package.json"])
      fs.cpSync(path.join(ROOT, name), path.join(copy, name), { recursive: true });
    const modules = (root: string, name: string) => path.join(root, "node_modules", name);
    const packages = ["commander", "bindings", "file-uri-to-path"];
    for (const name of [...packages, ...(installed ? ["better-sqlite3/lib", "better-sqlite3/package.json"] : [])]) {
      fs.cpSync(modules(ROOT, name), modules(copy, name), { recursive: true });
    }
    const { status, stderr } = await run(path.join(copy, "bin/lacquer"), ["report", "--db", VERSION_1], {
      env: { NODE_PATH: "" },
    });
    expect(status).toBe(1);
    expect(stderr).toContain(problem);
    expect(stderr).toContain(`Run \`${remedy}\` in ${fs.realpathSync(copy)}.`);
  });
});

describe("the stored format", () => {
  test("a history of version 1 can be read and added to", async () => {
    const db = copyOfVersion1();
    expect(await reportOf(db)).toMatchObject({
      requests: 4,
      hits: 1,
      errors: 1,
      backendErrors: [{ error: "first byte timeout" }],
      gaps: [{ kind: "overrun", requests: 150 }],
      counters: [{ name: "MAIN.n_lru_nuked", increase: 12 }],
    });
    await record(db, SCENARIO);
    expect(await countIn(db)).toBe(4 + 119);
  });

  const changed = (file: string, sql: string) => (new Sqlite(file).exec(sql).close(), file);
  test.each([
    ["is of version 2", () => changed(copyOfVersion1(), "PRAGMA user_version = 2")],
    ["of some other program", () => changed(newDb(), "CREATE TABLE requests (x)")],
    ["not a database", () => logFile([{ time: EVENING }])],
  ])("a file is refused untouched, with %j", async (words, make) => {
    const db = make();
    const before = fs.readFileSync(db);
    for (const args of [["record", "-r", SCENARIO], ["report"], ["sql", "SELECT 1"]]) {
      expect(await lacquer([...args, "--db", db])).toMatchObject({ status: 1, stderr: expect.stringContaining(words) });
    }
    expect(fs.readFileSync(db).equals(before)).toBe(true);
    expect(fs.readdirSync(path.dirname(db))).toHaveLength(1);
  });
});

const KINDS: Kind[] = lacks("varnishd", "varnishadm") ? ["ours"] : ["ours", "real"];

describe.each(KINDS)("recording a running daemon (%s)", (kind) => {
  async function startCache(...args: string[]) {
    const origin = await startOrigin((_, response) => response.end("ok"));
    const cache = await startDaemon(kind, { origin, args: ["-i", "edge", ...args] });
    let sent = 0;
    async function send(count: number, headers = {}) {
      for (let i = 0; i < count; i++) await request(cache.port, `/${sent++}`, { headers });
      return sent;
    }
    const admin = (command: string) => run(commandOf(kind, "varnishadm"), ["-n", cache.workdir, command]);
    return { ...cache, send, admin };
  }
  const holds = (db: string, count: number) => until(`${count} requests`, async () => (await countIn(db)) === count);

  test("kill -9 and a restart with -d doubles nothing and loses nothing", async () => {
    const [cache, db] = [await startCache(), newDb()];
    const recorder = startRecorder(db, "-n", cache.workdir);
    await holds(db, await cache.send(50));
    await cache.send(50);
    await recorder.stop("SIGKILL");
    await cache.send(50);
    await until("-d to find them all", async () => {
      await succeed(["record", "--db", db, "-n", cache.workdir, "-d"]);
      return (await countIn(db, "complete")) >= 150;
    });
    const stored = await rows(db, "SELECT instance, count(*) AS n, count(DISTINCT url) AS urls FROM requests");
    expect(stored).toEqual([{ instance: "edge", n: 150, urls: 150 }]);
  });

  test("in the background it samples counters, and outlasts a restart", async () => {
    const [cache, db] = [await startCache(), newDb()];
    const pidFile = path.join(scratchDir(), "pid");
    await succeed(["record", "--db", db, "-n", cache.workdir, "-D", "-P", pidFile, "--interval", "0.2"]);
    const pid = Number(fs.readFileSync(pidFile, "utf8"));
    atEnd(() => fs.existsSync(pidFile) && process.kill(pid, "SIGKILL"));
    const counted = (total: number) =>
      until(`a sum of ${total}`, async () => {
        return (
          (await rows(db, "SELECT sum(increase) AS n FROM counters WHERE name = 'MAIN.client_req'"))[0].n === total
        );
      });
    await until("the first sample", async () => (await rows(db, "SELECT 1 FROM counters LIMIT 1")).length);
    await counted(await cache.send(3));
    await cache.admin("stop");
    await cache.admin("start");
    await counted(await cache.send(5));
    process.kill(pid);
    await until("it to end", () => !fs.existsSync(pidFile));
    expect(await reportOf(db)).toMatchObject({ requests: 8, gaps: [{ kind: "restart", instance: "edge" }] });
  });

  test("requests wait while another program holds the lock", async () => {
    const [cache, db] = [await startCache(), newDb()];
    const recorder = startRecorder(db, "-n", cache.workdir);
    await holds(db, await cache.send(1));
    const other = new Sqlite(db).exec("BEGIN IMMEDIATE");
    await until("word of the lock", async () => (await cache.send(1)) && recorder.output.stderr.includes("is locked"));
    other.close();
    await holds(db, await cache.send(1));
  });

  test("an overrun becomes a gap", async () => {
    const [cache, db] = [await startCache("-p", "vsl_space=1M"), newDb()];
    const recorder = startRecorder(db, "-n", cache.workdir);
    await holds(db, await cache.send(1));
    recorder.child.kill("SIGSTOP");
    const sent = await cache.send(600, Object.fromEntries([..."abcdefgh"].map((name) => [name, "x".repeat(200)])));
    recorder.child.kill("SIGCONT");
    await until("the last request", async () => (await countIn(db, `url = '/${sent - 1}'`)) === 1);
    expect((await recorder.stop()).status).toBe(0);
    const { requests, lostRequests, gaps } = await reportOf(db);
    expect(gaps).toMatchObject([{ kind: "overrun" }]);
    expect(requests).toBeLessThan(sent);
    expect(Math.abs(requests + lostRequests - sent)).toBeLessThan(sent / 5);
    expect(await countIn(db, `time > ${gaps[0].since} AND time < ${gaps[0].until} AND complete`)).toBe(0);
  });
});
