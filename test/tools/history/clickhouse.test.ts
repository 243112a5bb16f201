import fs from "node:fs";
import http from "node:http";
import path from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import { PASSWORD, startClickHouse } from "../../support/clickhouse.js";
import { startDaemon } from "../../support/daemon.js";
import { freePort, listen, request, startOrigin } from "../../support/http.js";
import { lacks } from "../../support/processes.js";
import { scratchDir } from "../../support/scratch.js";
import { until } from "../../support/wait.js";
import {
  countIn,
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
import { EVENING, night, OUTAGE } from "./logs.js";

const FIXTURES = path.join(import.meta.dirname, "fixtures");
/** Leaves out unfinished files: a running recorder is about to rename its own, and a killed one may leave one. */
const spooled = (dir: string) =>
  fs
    .readdirSync(dir, { recursive: true, encoding: "utf8" })
    .filter((name) => name.includes("/") && !name.endsWith(".new"))
    .map((name) => path.join(dir, name));
const visits = (count: number) => Array.from({ length: count }, (_, i) => ({ time: EVENING + i, url: `/${i}` }));

describe.skipIf(lacks("clickhouse-server"))("history in ClickHouse", () => {
  let server: Awaited<ReturnType<typeof startClickHouse>>;
  beforeAll(async () => void (server = await startClickHouse()));

  /** Stands between a recorder and the server. `mode` can refuse everything, or lose the answers to inserts. */
  async function startRelay() {
    const relay = { mode: "pass", lost: 0, url: (database: string) => `http://127.0.0.1:${port}/${database}` };
    const port: number = await listen(
      http.createServer((incoming, outgoing) => {
        if (relay.mode === "down") return void incoming.socket.destroy();
        const { method, url, headers } = incoming;
        const onward = http.request(
          { host: "127.0.0.1", port: server.port, method, path: url, headers, agent: false },
          (answer) => {
            if (relay.mode === "lose" && url!.includes("INSERT") && ++relay.lost <= 3) incoming.socket.destroy();
            else answer.pipe(outgoing.writeHead(answer.statusCode!));
          },
        );
        incoming.pipe(onward.on("error", () => incoming.socket.destroy()));
      }),
    );
    return relay;
  }

  test("holds the same rows and gives the same report as SQLite", async () => {
    const odd = [{ time: EVENING + 5.5, url: "/café/'q'\\\t\"x\"\x1b[2J", host: "o'hare\\.example", status: 500 }];
    const logs = [logFile([...night(6000), ...odd]), logFile(night(1500))];
    const stores = [newDb(), server.url("same")];
    const ask = async (db: string) => {
      for (const [i, log] of [...logs, logs[0], SCENARIO].entries())
        await record(db, log, "--instance", `edge-${i % 2}`);
      const window = ["--since", `${OUTAGE.since - 600}`, "--until", `${OUTAGE.until}`];
      return {
        all: await reportOf(db),
        outage: await reportOf(db, ...window, "--instance", "edge-1", "--top", "3"),
        host: await reportOf(db, "--host", odd[0].host),
        nothing: await reportOf(db, "--until", "2001-01-01"),
        page: (await succeed(["report", "--db", db, "--until", `${EVENING + 36_000}`])).stdout,
        rows: await rows(db, "SELECT * FROM requests ORDER BY time, instance, vxid"),
      };
    };
    const [sqlite, clickhouse] = await Promise.all(stores.map(ask));
    expect(sqlite.all.requests).toBe(6001 + 1500 + 119);
    expect(sqlite.outage.errors).toBeGreaterThan(0);
    expect(sqlite.host.failing).toMatchObject([{ url: odd[0].url }]);
    expect(clickhouse).toEqual(sqlite);
  }, 180_000);

  test("counts a batch once when it was stored but the answer was lost", async () => {
    const relay = await startRelay();
    const db = relay.url("retried");
    await record(db, logFile(visits(1)), "--instance", "first");
    await server.query("SYSTEM STOP MERGES");
    relay.mode = "lose";
    await record(db, logFile(visits(100)));
    expect(await server.query("SELECT count() FROM retried.requests_raw")).toBe("401");
    expect(await countIn(db)).toBe(101);
    expect((await reportOf(db)).requests).toBe(101);
    await server.query("SYSTEM START MERGES");
  });

  test("prefers the row that knows its fetch, in whichever order they come", async () => {
    const db = server.url("completed");
    for (const fetchLost of [true, false, true])
      await record(db, logFile([{ time: EVENING, handling: "miss", fetchLost }]));
    expect(await rows(db, "SELECT backend, complete FROM requests")).toEqual([{ backend: "web", complete: 1 }]);
  });

  test("an import that cannot reach it fails, and the next run sends the sound files of its spool", async () => {
    const [relay, spool] = [await startRelay(), scratchDir()];
    const db = relay.url("later");
    relay.mode = "down";
    const twoDays = logFile([...visits(40), { time: EVENING + 86_400 }]);
    const failed = await lacquer(["record", "--db", db, "-r", twoDays, "--spool", spool, "--wait", "0.3"]);
    expect(failed).toMatchObject({
      status: 1,
      stderr: expect.stringMatching(/cannot be reached[^]*holds 41 requests/),
    });
    const damaged = spooled(spool).sort()[1];
    fs.truncateSync(damaged, fs.statSync(damaged).size - 1);
    relay.mode = "pass";
    const { stderr } = await record(db, logFile([{ time: EVENING - 1 }]), "--spool", spool);
    expect(stderr).toContain("A spool file is damaged");
    expect(await countIn(db)).toBe(41);
    expect(spooled(spool)).toEqual([`${damaged}.damaged`]);
  });

  test("sends a spool file of version 1, and leaves a newer spool untouched", async () => {
    const spool = scratchDir();
    const dir = path.join(spool, `127.0.0.1_${server.port}_spooled`);
    const content = fs.readFileSync(path.join(FIXTURES, "version-1.rows"), "latin1");
    fs.mkdirSync(dir);
    fs.writeFileSync(path.join(dir, "1.rows"), content, "latin1");
    fs.writeFileSync(path.join(dir, "2.rows"), content.replace("spool 1", "spool 2"), "latin1");
    const args = ["record", "--db", server.url("spooled"), "-r", logFile(visits(1)), "--spool", spool];
    expect(await lacquer(args)).toMatchObject({ status: 1, stderr: expect.stringContaining("2.rows is of version 2") });
    expect(fs.readdirSync(dir)).toEqual(["1.rows", "2.rows"]);
    fs.rmSync(path.join(dir, "2.rows"));
    await succeed(args);
    const query = "SELECT * FROM requests WHERE instance = 'edge' ORDER BY time";
    const expected = await rows(path.join(FIXTURES, "version-1.db"), query);
    expect(expected).toHaveLength(4);
    expect(await rows(server.url("spooled"), query)).toEqual(expected);
  });

  test("sends no unfinished spool file, and removes one that nobody can still be writing", async () => {
    const spool = scratchDir();
    const dir = path.join(spool, `127.0.0.1_${server.port}_unfinished`);
    fs.mkdirSync(dir);
    for (const [name, age] of Object.entries({ "abandoned.new": 120, "in-use.new": 0 })) {
      const written = Date.now() / 1000 - age;
      fs.copyFileSync(path.join(FIXTURES, "version-1.rows"), path.join(dir, name));
      fs.utimesSync(path.join(dir, name), written, written);
    }
    await record(server.url("unfinished"), logFile(visits(1)), "--spool", spool);
    expect(await countIn(server.url("unfinished"))).toBe(1);
    expect(fs.readdirSync(dir)).toEqual(["in-use.new"]);
  });

  test("refuses a newer schema and another program's table, and changes neither", async () => {
    const log = logFile(visits(3));
    await record(server.url("newer"), log);
    await server.query("INSERT INTO newer.lacquer_schema VALUES (2)");
    for (const args of [["record", "-r", log, "--instance", "other"], ["report"], ["sql", "SELECT 1"]]) {
      const result = await lacquer([...args, "--db", server.url("newer")]);
      expect(result).toMatchObject({ status: 1, stderr: expect.stringContaining("is of version 2") });
    }
    expect(await server.query("SELECT count() FROM newer.requests_raw")).toBe("3");
    await server.query("CREATE DATABASE taken");
    await server.query("CREATE TABLE taken.requests (x UInt8) ENGINE = Memory");
    expect((await lacquer(["record", "--db", server.url("taken"), "-r", log])).stderr).toContain("some other program");
    expect(await server.query("SHOW TABLES FROM taken")).toBe("requests");
    expect((await lacquer(["report", "--db", server.url("absent")])).stderr).toContain("There is no history in");
  });

  test("takes the password from the environment, and never shows it", async () => {
    const args = ["record", "--db", server.url("guarded", "writer"), "-r", logFile(visits(2))];
    const wrong = await lacquer(args, { env: { CLICKHOUSE_PASSWORD: "mistyped" } });
    expect(wrong).toMatchObject({ status: 1, stderr: expect.stringContaining("Check CLICKHOUSE_PASSWORD") });
    expect(wrong.stderr).not.toContain("mistyped");
    const env = { CLICKHOUSE_USER: "writer", CLICKHOUSE_PASSWORD: PASSWORD };
    await succeed(args, { env });
    const echoed = await lacquer(["sql", "--db", server.url("guarded"), `SELECT \`${PASSWORD}\``], { env });
    expect(echoed.stderr).toContain("***");
    expect(echoed.stderr).not.toContain(PASSWORD);
    expect(await countIn(server.url("guarded", "viewer"))).toBe(2);
  });

  test("lacquer sql changes nothing, and keeps types", async () => {
    const db = server.url("readonly");
    await record(db, logFile(visits(5)));
    const refusals = await Promise.all(
      [
        "DROP TABLE requests_raw",
        "/* SELECT */ TRUNCATE TABLE requests_raw",
        "INSERT INTO requests_raw (time) SELECT 1",
        "ALTER TABLE requests_raw DELETE WHERE 1",
        "KILL QUERY WHERE 0",
        "SELECT 1 SETTINGS readonly = 0",
        "SELECT 1; DROP TABLE requests_raw",
      ].map((query) => lacquer(["sql", "--db", db, query])),
    );
    for (const { status, stdout, stderr } of refusals)
      expect({ status, stdout }, stderr).toEqual({ status: 1, stdout: "" });
    expect(await countIn(db)).toBe(5);
    const query =
      "SELECT value, 18446744073709551615 AS big, NULL AS none, '\\\\N' AS text FROM system.settings WHERE name = 'readonly';";
    const { stdout } = await succeed(["sql", "--db", db, "--json", query]);
    expect(stdout).toBe('[\n{"value":"1","big":18446744073709551615,"none":null,"text":"\\\\N"}\n]\n');
  });

  test("--keep drops the days that are over", async () => {
    const db = server.url("kept");
    const now = Date.now() / 1000;
    await record(db, logFile([9, 5, 1].map((days) => ({ time: now - days * 86_400, url: `/${days}` }))));
    await record(db, logFile([{ time: now, url: "/0" }]), "--keep", "3d");
    expect(await rows(db, "SELECT url FROM requests ORDER BY time")).toEqual([{ url: "/1" }, { url: "/0" }]);
  });

  describe("live", () => {
    /** One cache of the fleet is a real Varnish, where there is one. */
    const startCache = async (name: string) =>
      startDaemon(name === "east" && !lacks("varnishd") ? "real" : "ours", {
        origin: await startOrigin((_, response) => response.end("ok")),
        args: ["-i", name],
      });

    test("two recorders end with every request once, though the server is killed in the middle", async () => {
      const db = server.url("fleet");
      const caches = await Promise.all(["east", "west"].map(startCache));
      const spool = scratchDir();
      const recorders = caches.map(({ workdir }) => startRecorder(db, "-n", workdir, "--spool", spool));
      let sent = 0;
      let sending = true;
      const traffic = (async () => {
        for (; sending; sent++) await Promise.all(caches.map(({ port }) => request(port, `/${sent}`)));
      })();
      await until(
        "both to record",
        async () => (await countIn(db, "instance = 'east'")) > 0 && (await countIn(db, "instance = 'west'")) > 0,
      );
      await server.stop("SIGKILL");
      await until("both to notice", () => recorders.every(({ output }) => output.stderr.includes("Trying again")));
      await until("rows to gather", () => spooled(spool).length >= 6);
      await recorders[1].stop("SIGKILL");
      recorders[1] = startRecorder(db, "-n", caches[1].workdir, "--spool", spool);
      await server.resume();
      await until("the first to carry on", () => recorders[0].output.stderr.includes("takes rows again"));
      sending = false;
      await traffic;
      await until("every request", async () => (await countIn(db)) >= 2 * sent);
      for (const recorder of recorders) expect((await recorder.stop()).status).toBe(0);
      expect(
        await rows(
          db,
          "SELECT instance, count() AS n, uniqExact(url) AS urls FROM requests GROUP BY instance ORDER BY instance",
        ),
      ).toEqual(["east", "west"].map((instance) => ({ instance, n: sent, urls: sent })));
      expect(spooled(spool)).toEqual([]);
    });

    test("a full spool stays within its size, and what it drops becomes a gap", async () => {
      const [relay, cache, spool] = [await startRelay(), await startCache("edge"), scratchDir()];
      const db = relay.url("full");
      relay.mode = "down";
      const recorder = startRecorder(db, "-n", cache.workdir, "--spool", spool, "--spool-size", "24k");
      let sent = 0;
      await until("the spool to fill", async () => {
        await request(cache.port, `/${sent++}/${"x".repeat(100)}`);
        return recorder.output.stderr.includes("is full");
      });
      expect(spooled(spool).reduce((sum, file) => sum + fs.statSync(file).size, 0)).toBeLessThanOrEqual(24 << 10);
      relay.mode = "pass";
      await until("the gap", () => recorder.output.stderr.includes("found no room"));
      expect((await recorder.stop()).status).toBe(0);
      const { requests, lostRequests, gaps } = await reportOf(db);
      expect(gaps).toMatchObject([{ kind: "spool", instance: "edge" }]);
      expect(requests + lostRequests).toBe(sent);
    });
  });
});

describe("a ClickHouse address", () => {
  test.each([
    "http://ann:hunter2@127.0.0.1:PORT/cdn",
    "http://127.0.0.1:PORT/cdn?password=hunter2",
    "http://ann:hunter2/x@127.0.0.1:PORT/cdn",
    "http://127.0.0.1:PORT/cdn#hunter2",
    "clickhouse://ann:hunter2@127.0.0.1:PORT/cdn",
    "ann:hunter2@127.0.0.1:PORT/cdn",
    "http://127.0.0.1:PORT/a`hunter2",
  ])("%s is refused without being repeated", async (address) => {
    const { status, stderr } = await lacquer(["report", "--db", address.replace("PORT", `${await freePort()}`)]);
    expect({ status, stderr }).toMatchObject({
      status: 1,
      stderr: expect.stringMatching(/^--db: .*\n.*CLICKHOUSE_PASSWORD/),
    });
    expect(stderr).not.toContain("hunter2");
  });

  test.each(["<html>Welcome</html>", ""])(
    "at which some other server answers %j keeps the rows in the spool",
    async (body) => {
      const port = await startOrigin((incoming, response) => incoming.resume().on("end", () => response.end(body)));
      const spool = scratchDir();
      const args = [
        "--db",
        `http://127.0.0.1:${port}/cdn`,
        "-r",
        logFile(visits(2)),
        "--spool",
        spool,
        "--wait",
        "0.3",
      ];
      expect(await lacquer(["record", ...args])).toMatchObject({
        status: 1,
        stderr: expect.stringContaining("not ClickHouse"),
      });
      expect(spooled(spool)).toHaveLength(1);
    },
  );
});
