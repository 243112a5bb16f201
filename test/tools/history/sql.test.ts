import fs from "node:fs";
import path from "node:path";
import { beforeAll, expect, test } from "vitest";
import { ours, run } from "../../support/processes.js";
import { historyOf, lacquer, rows, succeed } from "./commands.js";
import { EVENING } from "./logs.js";

const URLS = ["=cmd|' /C calc'!A0", '/a,"b"', "/x;=1+1", "/\x1b[2Jé"];
let db: string;
beforeAll(async () => void (db = await historyOf(URLS.map((url, i) => ({ time: EVENING + i, url, bytes: 10 ** i })))));

const output = async (...args: string[]) => (await succeed(["sql", "--db", db, ...args])).stdout;
const counting = (limit: number) =>
  `WITH RECURSIVE c(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM c LIMIT ${limit}) SELECT n FROM c`;

test("a table lines up, and shows control characters", async () => {
  expect(await output("SELECT url, bytes, backend FROM requests WHERE bytes > 1;")).toBe(
    [
      "url        bytes  backend",
      "---------  -----  -------",
      '/a,"b"        10  NULL',
      "/x;=1+1      100  NULL",
      "/\\x1b[2Jé   1000  NULL",
      "",
    ].join("\n"),
  );
});

test("a long table has every row", async () => {
  const lines = (await output(counting(2500))).trimEnd().split("\n");
  expect(lines.slice(2).map(Number)).toEqual(Array.from({ length: 2500 }, (_, i) => i + 1));
});

test("CSV holds no formula, and leaves numbers alone", async () => {
  expect(await output("--csv", "SELECT url, -bytes, backend, '' AS e, ' @x' AS at FROM requests")).toBe(
    [
      "url,'-bytes,backend,e,at",
      `'=cmd|' /C calc'!A0,-1,,"",' @x`,
      `"/a,""b""",-10,,"",' @x`,
      `"/x;'=1+1",-100,,"",' @x`,
      `/\\x1b[2Jé,-1000,,"",' @x`,
      "",
    ].join("\n"),
  );
});

test("JSON is an array of rows with exact values", async () => {
  expect(await rows(db, "SELECT url FROM requests")).toEqual(URLS.map((url) => ({ url })));
  expect(await rows(db, "SELECT url FROM requests WHERE 0")).toEqual([]);
  expect(await output("--json", "SELECT 9223372036854775807 AS n, 0.5 AS n")).toBe(
    '[\n{"n":9223372036854775807,"n:2":0.5}\n]\n',
  );
});

test("an endless result ends quietly with its reader", async () => {
  const line = '"$0" sql --db "$1" --csv "$2" | head -n 2';
  expect(await run("sh", ["-c", line, ours("lacquer"), db, counting(-1)])).toMatchObject({
    stdout: "n\n1\n",
    stderr: "",
  });
});

test.each([
  "DELETE FROM requests",
  "WITH x AS (SELECT 1) DELETE FROM requests RETURNING url",
  "SELECT 1; DROP TABLE requests",
  "PRAGMA user_version = 9",
  "PRAGMA journal_mode = WAL",
  "VACUUM INTO 'copy.db'",
  "ATTACH 'other.db' AS other",
  "CREATE TEMP TABLE t AS SELECT 1",
  "SELECT load_extension('absent')",
])("%s is refused, and no file changes", async (query) => {
  const [before, cwd] = [fs.readFileSync(db), path.dirname(db)];
  const result = await lacquer(["sql", "--db", db, query], { cwd });
  expect(result).toMatchObject({ status: 1, stdout: "", stderr: expect.stringMatching(/only reads|The query failed/) });
  expect(fs.readFileSync(db).equals(before)).toBe(true);
  expect(fs.readdirSync(cwd)).toEqual(["history.db"]);
});

test.each([
  [["SELECT nothing_here FROM requests"], /no such column: nothing_here\n[^]*requests \(time, instance/],
  [["SELECT", "1"], /in quotes/],
  [["--csv", "--json", "SELECT 1"], /choose one/],
])("%j gets a remedy", async (args, words) => {
  expect(await lacquer(["sql", "--db", db, ...args])).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(words),
  });
});
