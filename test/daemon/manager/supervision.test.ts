import fs from "node:fs";
import path from "node:path";
import { expect, test } from "vitest";
import { adminOf, isRunning } from "../../support/admin.js";
import { startDaemon } from "../../support/daemon.js";
import { request, startOrigin } from "../../support/http.js";
import { ours, run } from "../../support/processes.js";
import { until } from "../../support/wait.js";

async function setUp(...args: string[]) {
  let fetches = 0;
  const daemon = await startDaemon("ours", {
    origin: await startOrigin((_, response) => response.end(`${++fetches}`)),
    args,
  });
  const admin = await adminOf(daemon);
  const counter = async (name: string) =>
    JSON.parse((await run(ours("varnishstat"), ["-n", daemon.workdir, "-j"])).stdout).counters[name].value;
  return { daemon, admin, counter, worker: (await admin.workerPid())! };
}

test("a killed worker is replaced, with the same VCL and parameters, and no client is refused meanwhile", async () => {
  const { daemon, admin, counter, worker } = await setUp();
  await admin.inline(
    "marked",
    'vcl 4.1; backend b none; sub vcl_recv { return (synth(200)); } sub vcl_synth { set resp.http.mark = "x"; }',
  );
  await admin.tell("vcl.label site marked");
  await admin.tell("vcl.use site");
  await admin.tell("param.set http_req_hdr_len 50");
  process.kill(worker, "SIGKILL");
  await until("the worker to die", () => !isRunning(worker));
  expect((await request(daemon.port, "/")).headers.mark).toBe("x");
  expect((await request(daemon.port, "/", { headers: { long: "x".repeat(60) } })).status).toBe(400);
  expect([await counter("MGT.child_start"), await counter("MGT.child_died")]).toEqual([2, 1]);
});

test("a panic is kept for panic.show, and with auto_restart off the worker stays down", async () => {
  const { daemon, admin, counter } = await setUp("-p", "auto_restart=off");
  expect((await admin.ask("panic.show")).status).toBe(300);
  expect((await admin.ask("debug.panic.worker")).status).toBe(400);
  expect(await admin.tell("status")).toBe("Child in state stopped");
  expect(await admin.tell("panic.show")).toMatch(/^Panic at: .*\n.*debug\.panic\.worker\n +at /);
  expect(await counter("MGT.child_panic")).toBe(1);
  await expect(request(daemon.port, "/")).rejects.toThrow("ECONNREFUSED");
  await admin.tell("panic.clear");
  expect((await admin.ask("panic.show")).status).toBe(300);
});

test("a worker that stops answering is killed and replaced", async () => {
  const { daemon, admin, worker } = await setUp("-p", "ping_interval=1");
  await admin.tell("param.set cli_timeout 1");
  process.kill(worker, "SIGSTOP");
  await until("the worker to be killed", () => !isRunning(worker));
  expect(daemon.output.stderr).toContain(`Child (${worker}) not responding to CLI, killed it.`);
});

test("stop closes the port and empties the cache; start opens the same port again", async () => {
  const { daemon, admin, worker } = await setUp();
  expect((await request(daemon.port, "/")).body).toBe("1");
  await admin.tell("stop");
  expect([isRunning(worker), fs.existsSync(path.join(daemon.workdir, "_.vsm_child"))]).toEqual([false, false]);
  await expect(request(daemon.port, "/")).rejects.toThrow("ECONNREFUSED");
  expect([(await admin.ask("stop")).status, (await admin.ask("ban.list")).status]).toEqual([300, 101]);
  await admin.tell("start");
  expect((await request(daemon.port, "/")).body).toBe("2");
});

test.each(["running", "stuck"])(
  "a killed manager leaves no %s worker, and its directory can be used again",
  async (state) => {
    const { daemon, worker } = await setUp();
    if (state === "stuck") process.kill(worker, "SIGSTOP");
    await daemon.stop("SIGKILL");
    await until("the worker to end", () => !isRunning(worker));
    const next = await startDaemon("ours", { origin: 9, workdir: daemon.workdir, port: daemon.port });
    expect((await request(next.port, "/")).status).toBe(503);
  },
);

test("SIGHUP changes nothing, and SIGINT ends both processes cleanly", async () => {
  const { daemon, admin, worker } = await setUp();
  const names = [daemon.child.pid, worker].map((pid) => fs.readFileSync(`/proc/${pid}/comm`, "latin1"));
  expect(names).toEqual(["varnishd\n", "cache-main\n"]);
  daemon.child.kill("SIGHUP");
  expect(await admin.workerPid()).toBe(worker);
  expect(await daemon.stop("SIGINT")).toMatchObject({ status: 0 });
  expect([isRunning(worker), fs.readdirSync(daemon.workdir)]).toEqual([false, []]);
});
