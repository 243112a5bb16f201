import { execFileSync } from "node:child_process";
import fs from "node:fs";
import path from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import { adminOf, isRunning } from "../../support/admin.js";
import { startDaemon } from "../../support/daemon.js";
import { freePort, request, startOrigin } from "../../support/http.js";
import { lacks, ours, ROOT, run, start } from "../../support/processes.js";
import { atEnd, scratchDir, scratchFile } from "../../support/scratch.js";
import { until } from "../../support/wait.js";

const isRoot = process.getuid!() === 0;
const idsOf = (pid: number, kind: string) =>
  new RegExp(`^${kind}:(.*)`, "m")
    .exec(fs.readFileSync(`/proc/${pid}/status`, "latin1"))![1]!
    .trim()
    .split(/\s+/)
    .map(Number);
const filesIn = (dir: string) =>
  fs
    .readdirSync(dir, { recursive: true, encoding: "utf8" })
    .map((name) => ({ name, stat: fs.statSync(path.join(dir, name)) }));

test("nothing but the pid file is readable by everyone", async () => {
  const { workdir } = await startDaemon("ours", { origin: 9 });
  const files = filesIn(workdir).filter(({ stat }) => stat.isFile());
  expect(files.length).toBeGreaterThan(10);
  expect(files.filter(({ stat }) => stat.mode & 0o007).map(({ name }) => name)).toEqual(["_.pid"]);
});

describe.skipIf(!isRoot)("started by root", () => {
  const [uid, gid] = ["-u", "-g"].map((flag) => Number(execFileSync("id", [flag, "nobody"])));

  test("-j unix leaves the worker no way back to root, and still restarts it and cleans up", async () => {
    const socketPath = path.join(scratchDir(), "http.sock");
    const daemon = await startDaemon("ours", {
      origin: 9,
      args: ["-j", "unix,user=nobody", "-a", `${socketPath},user=nobody`],
    });
    const admin = await adminOf(daemon);
    const worker = (await admin.workerPid())!;
    expect([idsOf(worker, "Uid"), idsOf(worker, "Gid"), idsOf(worker, "Groups")]).toEqual([
      Array(4).fill(uid),
      Array(4).fill(gid),
      [gid],
    ]);
    expect(idsOf(daemon.child.pid!, "Uid")[1]).toBe(uid);
    expect(new Set(filesIn(daemon.workdir).map(({ stat }) => stat.gid))).toEqual(new Set([gid]));
    expect(fs.statSync(socketPath).uid).toBe(uid);

    const rootsOwn = scratchFile("a.vcl", "vcl 4.1; backend b none;");
    fs.chmodSync(rootsOwn, 0o600);
    expect((await admin.ask(`vcl.load a ${rootsOwn}`)).text).toContain("Permission denied");
    await admin.tell("stop");
    await admin.tell("start");
    expect((await request(0, "/", { socketPath })).status).toBe(503);
    expect(await daemon.stop()).toMatchObject({ status: 0 });
    expect(fs.readdirSync(daemon.workdir)).toEqual([]);
  });

  test("a jailed worker that is stuck still ends with its manager", async () => {
    const daemon = await startDaemon("ours", { origin: 9, args: ["-j", "unix,user=nobody"] });
    const worker = (await (await adminOf(daemon)).workerPid())!;
    process.kill(worker, "SIGSTOP");
    await daemon.stop("SIGKILL");
    await until("the worker to end", () => !isRunning(worker));
  });

  test.skipIf(lacks("varnishd"))("Debian's service line runs, and its reload script works", async () => {
    const [workdir, port, adminPort] = [scratchDir(), await freePort(), await freePort()];
    const origin = await startOrigin((_, response) => response.end("page"));
    const packaged = fs.readFileSync("/etc/varnish/default.vcl", "latin1").replace("8080", `${origin}`);
    const [vcl, secret] = [scratchFile("default.vcl", packaged), scratchFile("secret", "words\n")];
    fs.chmodSync(secret, 0o600);
    const line = `-j unix,user=vcache -F -a :${port} -T localhost:${adminPort} -f ${vcl} -S ${secret} -s malloc,256m`;
    start(ours("varnishd"), [...line.replace("-a :", "-a 127.0.0.1:").split(" "), "-n", workdir]);
    expect((await until("an answer", () => request(port, "/").catch(() => undefined))).body).toBe("page");
    fs.appendFileSync(vcl, 'sub vcl_deliver { set resp.http.reloaded = "yes"; }');
    const env = { PATH: `${path.join(ROOT, "bin")}:${process.env.PATH}` };
    expect(await run("/usr/share/varnish/varnishreload", ["-n", workdir, "-m", "0"], { env })).toMatchObject({
      status: 0,
    });
    expect((await request(port, "/")).headers.reloaded).toBe("yes");
  });

  describe("as an ordinary user", () => {
    const user = { uid: 40_000 + (process.pid % 20_000), gid: gid!, cwd: "/" };
    const stateDir = `/tmp/lacquer-${user.uid}`;
    let bin: string;
    const remove = () => fs.rmSync(stateDir, { recursive: true, force: true });

    beforeAll(() => {
      // The checkout may be somewhere that the user cannot read.
      const copy = scratchDir();
      const modules = ["koffi", "@koromix", "commander"].map((name) => `node_modules/${name}`);
      for (const part of ["bin", "dist", "package.json", ...modules].filter((each) =>
        fs.existsSync(path.join(ROOT, each)),
      )) {
        fs.cpSync(path.join(ROOT, part), path.join(copy, part), { recursive: true, dereference: true });
      }
      fs.copyFileSync(process.execPath, path.join(copy, "bin/node"));
      // A dynamically linked node looks for its own libraries in ../lib.
      const prefix = path.resolve(process.execPath, "../..");
      fs.mkdirSync(path.join(copy, "lib"));
      for (const library of (process.report.getReport() as { sharedObjects: string[] }).sharedObjects) {
        if (path.resolve(library, "..") !== path.join(prefix, "lib")) continue;
        fs.copyFileSync(library, path.join(copy, "lib", path.basename(library)));
      }
      bin = path.join(copy, "bin");
      atEnd(remove);
    });
    const asUser = (name: string, ...args: string[]) =>
      start(path.join(bin, "node"), [path.join(bin, name), ...args], user);
    const startAsUser = () => asUser("varnishd", "-F", "-a", "127.0.0.1:0", "-b", "none", "-n", "site");

    test("the daemon falls back to a private directory, where that user's tools find it", async () => {
      const daemon = startAsUser();
      expect(await asUser("varnishadm", "-n", "site", "-t", "30", "ping").done).toMatchObject({ status: 0 });
      expect(fs.statSync(stateDir).mode & 0o777).toBe(0o700);
      expect((await daemon.stop()).stderr).toContain(`${stateDir}/site`);
    });

    test.each([
      ["another user's", () => fs.mkdirSync(stateDir, 0o700)],
      [
        "open to all",
        () => (fs.mkdirSync(stateDir), fs.chownSync(stateDir, user.uid, user.gid), fs.chmodSync(stateDir, 0o777)),
      ],
      ["a link", () => fs.symlinkSync(scratchDir(), stateDir)],
    ])("it refuses a private directory that is %s", async (_, plant) => {
      remove();
      plant();
      expect(await startAsUser().done).toMatchObject({
        status: 2,
        stderr: expect.stringContaining("is not a private directory of yours"),
      });
    });
  });
});
