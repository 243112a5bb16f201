import fs from "node:fs";
import path from "node:path";
import { describe, expect, test } from "vitest";
import { clientRecords, lines, recording, records } from "../../support/logs.js";
import { madeInstance } from "../../support/made-instance.js";
import { ours, run, start } from "../../support/processes.js";
import { atEnd, scratchDir } from "../../support/scratch.js";
import { sleep, until } from "../../support/wait.js";

const NCSA = ours("varnishncsa");
const read = (file: string) => (fs.existsSync(file) ? fs.readFileSync(file, "latin1") : "");
const urls = (from: number, to: number) => Array.from({ length: to - from }, (_, i) => `/${from + i}`);
const serve = (instance, list: string[], more: string[] = []) =>
  list.forEach((url, i) => instance.write(clientRecords(i + 2, url, more)));
const isRunning = (pid: number) => /^\d+ \(.*\) [^Z]/.test(read(`/proc/${pid}/stat`));

/** A logger that has attached: it creates its output only after that. */
async function logger(instance, ...args: string[]) {
  const file = path.join(scratchDir(), "access.log");
  const process = start(NCSA, ["-n", instance.dir, "-F", "%U", "-w", file, ...args]);
  await until("the logger to attach", () => fs.existsSync(file));
  return {
    ...process,
    file,
    logged: (count: number) => until(`${count} lines`, () => lines(read(file)).length >= count),
  };
}

test("-D -P runs in the background, once, and SIGTERM writes everything and removes the pid file", async () => {
  const instance = madeInstance();
  const [file, pidFile] = ["access.log", "pid"].map((name) => path.join(scratchDir(), name));
  const args = ["-n", instance.dir, "-F", "%U", "-D", "-a", "-w", file, "-P", pidFile];
  expect(await run(NCSA, args)).toMatchObject({ status: 0, stdout: "", stderr: "" });
  const pid = Number(read(pidFile));
  atEnd(() => isRunning(pid) && process.kill(pid));
  expect(await run(NCSA, args)).toMatchObject({
    status: 1,
    stderr: expect.stringContaining(`Already running (pid=${pid})`),
  });
  serve(instance, urls(0, 500));
  process.kill(pid, "SIGTERM");
  await until("the logger to end", () => !isRunning(pid));
  expect([lines(read(file)), fs.existsSync(pidFile)]).toEqual([urls(0, 500), false]);
});

test("-D tells of a failure to start", async () => {
  const { status, stderr } = await run(NCSA, ["-n", madeInstance().dir, "-D", "-w", "/nonexistent/access.log"]);
  expect([status, stderr]).toEqual([1, expect.stringContaining("Cannot open output file")]);
});

test("SIGHUP reopens the output, losing and doubling nothing", async () => {
  const instance = madeInstance(16 << 20);
  const { child, file, stop } = await logger(instance);
  const files = urls(0, 8).map((_, i) => `${file}.${i}`);
  for (const [i, rotated] of files.entries()) {
    serve(instance, urls(i * 1000, i * 1000 + 500));
    fs.renameSync(file, rotated);
    child.kill("SIGHUP");
    serve(instance, urls(i * 1000 + 500, i * 1000 + 1000));
    await until("the new file", () => fs.existsSync(file));
  }
  expect((await stop()).status).toBe(0);
  expect([...files, file].flatMap((each) => lines(read(each)))).toEqual(urls(0, 8000));
  expect(files.filter((each) => read(each) !== "").length).toBeGreaterThan(1);
});

test("SIGUSR1 reports unfinished requests and opens no inspector; -T does so by the clock", async () => {
  const instance = madeInstance();
  const [signalled, timed] = await Promise.all([logger(instance), logger(instance, "-T", "0.2")]);
  instance.write(records(9, "c", "Begin req 1 rxreq", "ReqURL /open"));
  serve(instance, ["/done"]);
  await signalled.logged(1);
  signalled.child.kill("SIGUSR1");
  await Promise.all([signalled.logged(2), timed.logged(2)]);
  expect([read(signalled.file), read(timed.file)]).toEqual(["/done\n/open\n", "/done\n/open\n"]);
  expect(await signalled.stop()).toMatchObject({ status: 0, stderr: "" });
});

test("it waits for a daemon, and follows it through a restart, missing no request", async () => {
  const [dir, pidFile] = ["later", "pid"].map((name) => path.join(scratchDir(), name));
  const waiting = start(NCSA, ["-n", dir, "-t", "off", "-F", "%U", "-P", pidFile]);
  await until("the logger to start", () => read(pidFile));
  await sleep(200);
  const instance = madeInstance(1 << 20, dir);
  serve(instance, ["/first"]);
  await until("the first line", () => waiting.output.stdout);
  serve(instance, ["/last-before"]);
  instance.restart();
  serve(instance, ["/first-after"]);
  await until("the line after the restart", () => waiting.output.stdout.includes("after"));
  expect(await waiting.stop()).toMatchObject({
    status: 0,
    stdout: "/first\n/last-before\n/first-after\n",
    stderr: expect.stringMatching(/^Log abandoned \(vsl\)\n(Failed.*\n)?Log reacquired\n$/),
  });
});

test("an overrun is counted, and reading resumes at the oldest intact record", async () => {
  const instance = madeInstance();
  const { child, file, stop } = await logger(instance);
  child.kill("SIGSTOP");
  serve(instance, urls(10_000, 30_000));
  child.kill("SIGCONT");
  await until("the last line", () => read(file).endsWith("/29999\n"));
  const { stderr } = await stop();
  const kept = lines(read(file));
  expect(kept).toEqual(urls(30_000 - kept.length, 30_000));
  expect(kept.length).toBeGreaterThan(2000);
  const [, lost, total] = /^Log overrun\nLost about (\d+) requests.*\nLost in all: about (\d+)/.exec(stderr) ?? [];
  expect(Number(lost) / (20_000 - kept.length)).toBeCloseTo(1, 2);
  expect(total).toBe(lost);
});

test("a stalled output does not stop the ring being drained", async () => {
  const instance = madeInstance(8 << 20);
  const stalled = start(NCSA, ["-n", instance.dir, "--since", "2020-01-01", "-F", "%U %{Padding}i"]);
  const witness = await logger(instance);
  serve(instance, ["/0"]);
  await until("the first line", () => stalled.output.stdout);
  stalled.child.stdout.pause();
  for (let i = 0; i < 20; i++) {
    serve(instance, urls(i * 500 + 1, i * 500 + 501), [`ReqHeader Padding: ${"x".repeat(1000)}`]);
    await witness.logged(i * 500 + 501);
  }
  stalled.child.stdout.resume();
  const { stdout, stderr } = await stalled.stop();
  expect([stdout.match(/^\S+/gm), stderr]).toEqual([urls(0, 10_001), ""]);
});

describe("output that fails", () => {
  test("a closed pipe ends it quietly", async () => {
    const { stdout, stderr } = await run("bash", [
      "-c",
      'set -o pipefail; "$0" -r "$1" | head -1; echo $?',
      ours("varnishlog"),
      recording(),
    ]);
    expect({ stdout, stderr }).toEqual({ stdout: "*   << BeReq    >> 3         \n0\n", stderr: "" });
  });

  test("a full disk is named, with exit 1", async () => {
    const { status, stderr } = await run("sh", ["-c", '"$0" -r "$1" >/dev/full', NCSA, recording()]);
    expect([status, stderr]).toEqual([
      1,
      expect.stringContaining("Cannot write to standard output: No space left on device"),
    ]);
  });
});

describe("a daemon that cannot be reached", () => {
  const FIRST_LINE = "VSM: Could not get hold of varnishd, is it running?\n";

  test("has no directory", async () => {
    const { status, stderr } = await run(NCSA, ["-n", "/nonexistent", "-t", "0"]);
    expect([status, stderr]).toEqual([
      1,
      expect.stringContaining(`${FIRST_LINE}Tried /nonexistent: no such directory.`),
    ]);
  });

  test("is closed to this user", async () => {
    const { dir } = madeInstance();
    fs.chmodSync(path.join(dir, "_.vsm_child"), 0);
    atEnd(() => fs.chmodSync(path.join(dir, "_.vsm_child"), 0o700));
    // Root keeps its files, and loses the power to read what is closed to it.
    const asUser = process.getuid() === 0 ? ["setpriv", "--bounding-set=-dac_override,-dac_read_search"] : ["env"];
    const { stderr } = await run(asUser[0], [...asUser.slice(1), NCSA, "-n", dir, "-t", "0"]);
    expect(stderr).toContain(`${FIRST_LINE}Tried ${dir}: no permission`);
  });

  test("is dead", async () => {
    const { dir } = madeInstance();
    const index = path.join(dir, "_.vsm_mgt/_.index");
    fs.writeFileSync(index, read(index).replace(/\d+/, "4194304"));
    const { output } = start(NCSA, ["-n", dir]);
    expect(await until("a message", () => output.stderr)).toContain("(pid 4194304) is dead");
  });
});
