import fs from "node:fs";
import path from "node:path";
import { describe, expect, test } from "vitest";
import { Instance, isAlive } from "../../shm/instance.js";
import { request } from "../support/http.js";
import { lacks, ours, run, start } from "../support/processes.js";
import { scratchDir, scratchFile } from "../support/scratch.js";
import { CLEAN_EXIT, inTerminal } from "../support/tmux.js";
import { until } from "../support/wait.js";

/** The running daemon of a directory. Its processes count as ended once they are zombies, as an orphan may stay for a while. */
function daemonIn(dir: string) {
  const { manager, worker } = new Instance(dir);
  expect([manager.owner, worker.owner].map(isAlive)).toEqual([true, true]);
  const state = (pid: number) => (fs.existsSync(`/proc/${pid}`) ? fs.readFileSync(`/proc/${pid}/stat`, "utf8") : ") Z");
  return { hasEnded: () => [manager, worker].every(({ owner }) => state(owner!.pid).includes(") Z")) };
}

async function startDemo(...args: string[]) {
  const dir = path.join(scratchDir(), "the demo's");
  const demo = start(ours("lacquer"), ["demo", "-n", dir, ...args]);
  const port = await until(
    () => `the demo to serve: ${demo.output.stderr}`,
    () => Number(/127\.0\.0\.1:(\d+)/.exec(demo.output.stdout)?.[1]),
  );
  return { ...demo, port, daemon: daemonIn(dir) };
}

describe.concurrent("lacquer demo", () => {
  test("prints a climbing hit ratio and lines that work, and Ctrl-C leaves nothing behind", async () => {
    const demo = await startDemo();
    const ratios = () => [...demo.output.stdout.matchAll(/hit ratio +([\d.]+)%/g)].map((match) => Number(match[1]));
    await until("the ratio to climb", () => ratios().at(-1)! > Math.max(55, ratios()[0] + 5), 50);
    const line = /^ +(.*varnishtop.*)$/m.exec(demo.output.stdout)![1];
    expect((await run("sh", ["-c", line], { cwd: "/" })).stdout).toMatch(/ ReqURL \/static\/app\.css\n/);
    const { stdout, stderr, status } = await demo.stop("SIGINT");
    expect([stderr, status, demo.daemon.hasEnded()]).toEqual(["", 0, true]);
    expect(stdout).toMatch(/In all: [\d,]+ requests, hit ratio \d/);
  });

  test("--duration ends it, and its instance goes with it", async () => {
    const { stdout, stderr, status } = await run(ours("lacquer"), ["demo", "--duration", "0.5"]);
    expect([stderr, status]).toEqual(["", 0]);
    const name = /varnishstat -n (demo\d*)\n/.exec(stdout)![1];
    expect((await run(ours("varnishstat"), ["-1", "-t", "0", "-n", name])).stderr).toContain("no such directory");
  });

  test("the daemon does not outlive a demo that is killed", async () => {
    const demo = await startDemo();
    await demo.stop("SIGKILL");
    await until("the daemon to end", demo.daemon.hasEnded);
  });

  test("--vcl applies a file that has a backend of its own", async () => {
    const vcl = `vcl 4.1;
      backend default none;
      sub vcl_recv { unset req.http.cookie; }
      sub vcl_deliver { set resp.http.hits = obj.hits; }`;
    const demo = await startDemo("--vcl", scratchFile("mended.vcl", vcl));
    const visit = () => request(demo.port, "/products/1", { headers: { cookie: "_ga=1" } });
    await visit();
    expect(await visit()).toMatchObject({ status: 200, headers: { hits: "1" } });
    await demo.stop();
  });

  test("VCL that does not compile is shown with its fault", async () => {
    const vcl = scratchFile("broken.vcl", "sub vcl_recv { set req.nonsense = 1; }");
    const { stderr, status } = await run(ours("lacquer"), ["demo", "-n", scratchDir(), "--vcl", vcl]);
    expect(stderr).toMatch(/did not start[^]*broken\.vcl[^]*req\.nonsense/);
    expect(status).toBe(1);
  });

  test.skipIf(lacks("tmux"))("on a terminal it shows the dashboard with the lines to paste", async () => {
    const dir = scratchDir();
    const pane = inTerminal([ours("lacquer"), "demo", "-n", dir]);
    await pane.shows(/ratio +\d+\.\d%/, /Requests a second/, /Backends/, /bin\/lacquer why -n /, /bin\/varnishtop -n /);
    const daemon = daemonIn(dir);
    pane.press("C-c");
    expect(await pane.ended()).toEqual(CLEAN_EXIT);
    expect(daemon.hasEnded()).toBe(true);
  });
});
