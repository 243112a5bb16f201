import fs from "node:fs";
import http from "node:http";
import net from "node:net";
import path from "node:path";
import { describe, expect, test } from "vitest";
import { Instance } from "../../../shm/instance.js";
import { adminOf, isRunning } from "../../support/admin.js";
import { startDaemon } from "../../support/daemon.js";
import { freePort, listen, request, startOrigin } from "../../support/http.js";
import { ours, run, start } from "../../support/processes.js";
import { atEnd, scratchDir, scratchFile } from "../../support/scratch.js";
import { until } from "../../support/wait.js";

const VARNISHD = ours("varnishd");
const synth = (expression: string) =>
  `vcl 4.1;\nbackend b none;\nsub vcl_recv { return (synth(200)); }\nsub vcl_synth { set resp.body = ${expression}; return (deliver); }\n`;
const place = (workdir = scratchDir()) => ["-j", "none", "-n", workdir, "-a", "127.0.0.1:0"];

describe("a wrong command line", () => {
  test.concurrent.each([
    [[], "Neither -b nor -f given"],
    [["-b", "none", "-f", "x"], "Only one of -b or -f"],
    [["-b", "8080"], "-b localhost:8080"],
    [["-b", "none", "-d"], "Only one of -d or -F"],
    [["-b", "none", "-p", "nope=1"], 'Unknown parameter "nope"'],
    [["-b", "none", "-p", "gzip_level=10"], "Must be no more than 9"],
    [["-b", "none", "-l", "1k"], "Must be at least 1M"],
    [["-b", "none", "-s", "malloc,256"], "did you forget to specify M or G?"],
    [["-b", "none", "-s", "persistent,x"], 'Unknown storage method "persistent"'],
    [["-b", "none", "-a", ":0,TLS"], "Unknown protocol 'TLS'"],
    [["-b", "none", "-a", "run/v.sock"], "must be absolute paths"],
    [["-b", "none", "-a", "/tmp/v.sock,mode=9"], "Invalid mode 9"],
    [["-b", "none", "-S", "/no/secret"], "Cannot read -S file '/no/secret'"],
    [["-b", 'x"; } sub vcl_recv {'], "-b takes an address"],
    [["-f", "/no/such.vcl"], "Cannot read -f file '/no/such.vcl' (No such file or directory)"],
  ])("%j is refused: %s", async (args, cause) => {
    const { status, stderr } = await run(VARNISHD, ["-F", ...place(), ...args]);
    expect(stderr).toMatch(/^Error:/);
    expect(stderr).toContain(cause);
    expect(status).toBe(2);
  });

  test("a port in use is named, also by a daemon on its way to the background", async () => {
    const address = `127.0.0.1:${await listen(net.createServer())}`;
    const workdir = scratchDir();
    const { status, stderr } = await run(VARNISHD, [...place(workdir), "-b", "none", "-a", address]);
    expect([status, stderr.split("\n")[0]]).toEqual([
      2,
      `Error: Could not get socket ${address}: Address already in use`,
    ]);
    expect(fs.readdirSync(workdir)).toEqual([]);
  });

  test("a VCL whose vcl_init fails ends the daemon", async () => {
    const vcl = scratchFile("a.vcl", "vcl 4.1; backend b none; sub vcl_init { return (fail); }");
    const { status, stderr } = await run(VARNISHD, ["-F", ...place(), "-f", vcl]);
    expect([status, stderr]).toEqual([2, expect.stringContaining("Failed initialization")]);
  });
});

test("-C passes a sound file and places the fault in another", async () => {
  expect(await run(VARNISHD, ["-C", "-f", scratchFile("good.vcl", synth('"x"'))])).toMatchObject({ status: 0 });
  const { status, stderr } = await run(VARNISHD, ["-C", "-f", scratchFile("bad.vcl", synth("nope"))]);
  expect([status, stderr]).toEqual([2, expect.stringMatching(/bad\.vcl' Line 4 Pos \d+[^]*VCL compilation failed/)]);
});

test("without -F the daemon serves in the background, once per directory, until SIGTERM", async () => {
  const [workdir, port] = [scratchDir(), await freePort()];
  const pidFile = path.join(scratchDir(), "pid");
  const args = [
    ...place(workdir),
    "-a",
    `127.0.0.1:${port}`,
    "-i",
    "edge-1",
    "-f",
    scratchFile("a.vcl", synth("server.identity")),
  ];
  expect(await run(VARNISHD, [...args, "-P", pidFile])).toMatchObject({ status: 0 });
  const pid = Number(fs.readFileSync(pidFile, "latin1"));
  atEnd(() => isRunning(pid) && process.kill(pid));
  expect((await request(port, "/")).body).toBe("edge-1");
  expect(await run(VARNISHD, args)).toMatchObject({
    status: 2,
    stderr: expect.stringContaining(`already running (pid=${pid})`),
  });
  expect((await request(port, "/")).status).toBe(200);

  process.kill(pid);
  await until("the daemon to end", () => !isRunning(pid));
  expect([fs.readdirSync(workdir), fs.existsSync(pidFile)]).toEqual([[], false]);
});

test("-t, -l, -p, -r and -s reach the parameters and the stores", async () => {
  const args =
    "-t 7 -l 2m -p feature=+http2 -p thread_pools=4 -r default_ttl -h critbit -s a=malloc,2m -s file,/no/file,3m";
  const daemon = await startDaemon("ours", {
    vcl: synth("storage.a.free_space + storage.s0.free_space"),
    args: args.split(" "),
  });
  const admin = await adminOf(daemon);
  expect((await admin.tell("param.show changed")).replace(/ +/g, " ")).toBe(
    "default_ttl 7.000 [seconds]\nfeature +http2,+validate_headers\nthread_pools 4 [pools] (no effect)\nvsl_space 2M [bytes]\n",
  );
  expect(await admin.ask("param.set default_ttl 1")).toEqual({
    status: 107,
    text: 'parameter "default_ttl" is protected.',
  });
  expect(new Instance(daemon.workdir).segments.find(({ kind }) => kind === "Log")?.length).toBe(2 << 20);
  expect((await request(daemon.port, "/")).body).toBe(String(5 << 20));
  expect(daemon.output.stderr).toContain("-s file is served from memory");
});

test("each -a listens under its name, a Unix socket with its mode", async () => {
  const [socketPath, port] = [path.join(scratchDir(), "http.sock"), await freePort()];
  const args = ["-a", `inner=${socketPath},mode=620`, "-a", `localhost:${port}`];
  const daemon = await startDaemon("ours", { vcl: synth('local.socket + " " + client.ip'), args });
  await (await adminOf(daemon)).tell("status");
  expect((await request(daemon.port, "/")).body).toBe("a0 127.0.0.1");
  expect((await request(0, "/", { socketPath })).body).toBe("inner 0.0.0.0");
  expect((await request(port, "/")).body).toBe("a2 127.0.0.1");
  expect(fs.statSync(socketPath).mode & 0o777).toBe(0o620);
});

test("-b takes a Unix socket", async () => {
  const socketPath = path.join(scratchDir(), "origin.sock");
  const origin = http.createServer((_, response) => response.end("over unix")).listen(socketPath);
  atEnd(() => origin.close().closeAllConnections());
  const port = await freePort();
  start(VARNISHD, ["-F", ...place(), "-a", `127.0.0.1:${port}`, "-b", socketPath]);
  expect((await until("an answer", () => request(port, "/").catch(() => undefined))).body).toBe("over unix");
});

test("-I runs its commands first, and a failure stops the daemon unless it is marked with a dash", async () => {
  const commands = `-vcl.use nope\r\nvcl.inline mine << END\r\n${synth('"from -I"')}END\r\nvcl.use mine`;
  const daemon = await startDaemon("ours", { origin: 9, args: ["-I", scratchFile("start.cli", `\ufeff${commands}`)] });
  expect((await request(daemon.port, "/")).body).toBe("from -I");
  const { status, stderr } = await run(VARNISHD, [
    "-F",
    ...place(),
    "-f",
    "",
    "-I",
    scratchFile("start.cli", commands.slice(1)),
  ]);
  expect([status, stderr]).toEqual([2, expect.stringContaining("-I file CLI command failed (106)\n> vcl.use nope")]);
});

test("-d obeys standard input and ends with it", async () => {
  const { status, stdout } = await run(VARNISHD, ["-d", ...place(), "-b", "none"], {
    input: "status\nstart\nstatus\n",
  });
  expect([status, stdout]).toEqual([
    0,
    expect.stringMatching(/Type 'start'[^]*state stopped\n200 0 +\n\n200 22 +\nChild in state running\n$/),
  ]);
});

test("-M connects to a controller, and again when the connection ends", async () => {
  const greetings: string[] = [];
  const controller = net.createServer((socket) =>
    socket.once("data", (bytes) => greetings.push(bytes.toString()) && socket.destroy()),
  );
  await startDaemon("ours", { origin: 9, args: ["-M", `127.0.0.1:${await listen(controller)}`] });
  await until("two connections", () => greetings.length >= 2);
  expect(greetings[0]).toMatch(/^107 .*\n[a-z]{32}\n/);
  expect(greetings[1]).not.toBe(greetings[0]);
});

test("--access-log prints every request from the first, and its logger ends with a killed manager", async () => {
  const origin = await startOrigin((_, response) => response.end());
  const daemon = await startDaemon("ours", { origin, args: ["--access-log=%U %{Varnish:handling}x"] });
  await request(daemon.port, "/a");
  await request(daemon.port, "/a");
  await until(
    () => `two lines in ${daemon.output.stdout}`,
    () => daemon.output.stdout === "/a miss\n/a hit\n",
  );
  // This resolves only once every process that holds the daemon's standard output has gone.
  expect(await daemon.stop("SIGKILL")).toMatchObject({ signal: "SIGKILL" });
});

test("--access-log with a bad format ends the daemon", async () => {
  const { status, stderr } = await run(VARNISHD, ["-F", ...place(), "-b", "none", "--access-log=%Z"]);
  expect([status, stderr]).toEqual([2, expect.stringContaining("%Z")]);
});
