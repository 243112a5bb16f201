import fs from "node:fs";
import http from "node:http";
import net from "node:net";
import fc from "fast-check";
import { beforeAll, describe, expect, test } from "vitest";
import { AdminClient } from "../../../src/admin/client.js";
import { joinWords } from "../../../src/admin/words.js";
import { adminAddress, adminOf } from "../../support/admin.js";
import { startDaemon } from "../../support/daemon.js";
import { request, startOrigin } from "../../support/http.js";
import { lacks } from "../../support/processes.js";
import { scratchFile } from "../../support/scratch.js";
import { until } from "../../support/wait.js";

const held: http.ServerResponse[] = [];
let origin: number;
const vcl = (mark: string, more = "") =>
  `vcl 4.1; backend web { .host = "127.0.0.1:${origin}"; } sub vcl_deliver { set resp.http.mark = "${mark}"; } ${more}`;

beforeAll(async () => {
  origin = await startOrigin(({ url }, response) => (url === "/slow" ? held.push(response) : response.end("page")));
});

async function setUp(...args: string[]) {
  const daemon = await startDaemon("ours", { vcl: vcl("boot"), args });
  const admin = await adminOf(daemon);
  const listing = async () => (await admin.tell("vcl.list")).replace(/ +/g, " ").trimEnd().split("\n");
  const mark = async (path = "/") => (await request(daemon.port, path)).headers.mark;
  return { daemon, listing, mark, ...admin };
}

describe("logging in", () => {
  const secret = scratchFile("secret", "first\n");
  let address: { host: string; port: number };
  beforeAll(async () => void (address = adminAddress((await setUp("-S", secret)).daemon.workdir)));

  async function logIn(guess: string) {
    const client = await AdminClient.connect(address, 30);
    return { client, status: (await client.logIn(() => Buffer.from(guess))).status };
  }

  async function exchange(bytes: string) {
    const socket = net.connect(address).end(bytes);
    let received = "";
    socket.on("data", (text) => (received += text)).on("error", () => {});
    await new Promise((resolve) => socket.on("close", resolve));
    return [...received.matchAll(/^(\d{3}) \d+ *$/gm)].map(([, status]) => Number(status));
  }

  test("the port is on loopback unless told otherwise", () => expect(["127.0.0.1", "::1"]).toContain(address.host));

  test("a stranger can only ping, and gets one guess", async () => {
    expect(await exchange("stop\nparam.show\nping\nauth 00\nping\n")).toEqual([107, 101, 101, 200, 500]);
  });

  test("a stranger's long line ends the connection", async () => {
    expect(await exchange(`${"x".repeat(300)}\nping\n`)).toEqual([107, 500]);
  });

  test("a changed secret counts at once", async () => {
    fs.writeFileSync(secret, "second\n");
    const [old, current] = [await logIn("first\n"), await logIn("second\n")];
    expect([old.status, current.status]).toEqual([500, 200]);
    await old.client.closed;
    current.client.close();
  });
});

describe("VCLs", () => {
  test("a reload drops no request, and the old VCL goes when its last request has", async () => {
    const { daemon, inline, tell, listing, mark } = await setUp();
    const slow = request(daemon.port, "/slow");
    await until("the fetch to begin", () => held.length > 0);
    const agent = new http.Agent({ keepAlive: true });
    const marks = new Set<unknown>();
    const traffic = until("the last VCL to serve", async () => {
      const { status, headers } = await request(daemon.port, "/", { agent });
      return marks.add(status === 200 ? headers.mark : status).has("v5");
    });
    for (const name of ["v1", "v2", "v3", "v4", "v5"]) {
      await inline(name, vcl(name));
      await tell(`vcl.use ${name}`);
    }
    await traffic;
    expect([...marks].filter((each) => typeof each !== "string")).toEqual([]);
    await tell("vcl.discard boot v1 v2 v3 v4");
    expect(await listing()).toEqual([
      "active auto warm 0 v5",
      expect.stringMatching(/^discarded auto cooling [12] boot$/),
    ]);
    held.pop()!.end("late");
    expect(await slow).toMatchObject({ body: "late", headers: { mark: "boot" } });
    await until("the old VCL to go", async () => (await listing()).length === 1);
    expect(await mark()).toBe("v5");
    agent.destroy();
  });

  test("a VCL that does not compile or start changes nothing", async () => {
    const { inline, listing, mark } = await setUp();
    await expect(inline("bad", "vcl 4.1; backend")).rejects.toThrow(
      /106 Message from VCC-compiler:[^]*VCL compilation failed/,
    );
    await expect(inline("bad", vcl("bad", "sub vcl_init { return (fail); }"))).rejects.toThrow(
      /300 .*Failed initialization/,
    );
    expect([await listing(), await mark()]).toEqual([["active auto warm 0 boot"], "boot"]);
  });

  test("labels route requests, can be moved, and hold on to what they need, through a restart too", async () => {
    const { inline, ask, tell, listing, mark } = await setUp();
    await tell("vcl.label shop boot");
    await inline("router", vcl("router", 'sub vcl_recv { if (req.url == "/shop") { return (vcl(shop)); } }'));
    await inline("newer", vcl("newer"));
    await tell("vcl.use router");
    expect([await mark(), await mark("/shop")]).toEqual(["router", "boot"]);
    await tell("vcl.label shop newer");
    await tell("stop");
    await tell("start");
    expect(await mark("/shop")).toBe("newer");
    expect(await listing()).toEqual([
      "available auto warm 0 boot",
      "available label warm 0 shop -> newer (1 return(vcl))",
      "active auto warm 0 router",
      "available auto warm 0 newer <- (1 label)",
    ]);
    for (const line of [
      "vcl.discard shop",
      "vcl.discard newer",
      "vcl.discard *",
      "vcl.state newer cold",
      "vcl.label x shop",
    ]) {
      expect([line, (await ask(line)).status]).toEqual([line, 300]);
    }
    expect((await ask("vcl.label shop router")).text).toContain("would create a loop");
    await tell("vcl.use boot");
    await tell("vcl.discard newer shop r*");
    expect(await listing()).toEqual(["active auto warm 0 boot"]);
  });

  test("an unused VCL cools, and warms again when used", async () => {
    const { inline, tell, listing, mark } = await setUp("-p", "vcl_cooldown=1");
    await inline("spare", vcl("spare"));
    await until("it to cool", async () => (await listing()).includes("available auto cold 0 spare"));
    expect(await tell("backend.list *.*")).not.toContain("spare.web");
    await tell("vcl.use spare");
    expect(await mark()).toBe("spare");
  });

  test("vcl.show -v gives each source with its name and size", async () => {
    const { tell } = await setUp();
    const part = scratchFile("part.vcl", "# é\n");
    const text = vcl("x", `include "${part}";`);
    const main = scratchFile("main.vcl", text);
    await tell(`vcl.load x ${main}`);
    expect(await tell("vcl.show -v x")).toContain(
      `// VCL.SHOW 0 ${text.length} ${main}\n${text}\n// VCL.SHOW 1 5 ${part}\n# \xc3\xa9\n`,
    );
  });
});

test("a backend can be set sick, and back", async () => {
  const { daemon, tell, items } = await setUp();
  await tell("backend.set_health w* sick");
  expect((await items("backend.list -j"))[0]["boot.web"]).toMatchObject({ type: "backend", admin_health: "sick" });
  expect((await request(daemon.port, "/")).status).toBe(503);
  await tell("backend.set_health boot.web auto");
  expect((await request(daemon.port, "/")).status).toBe(200);
});

test("ban.list shows a ban, as text and as JSON", async () => {
  const { tell, items, mark } = await setUp();
  await mark();
  await tell('ban req.url ~ "^/a b" && obj.status == 200');
  expect(await tell("ban.list")).toMatch(
    /^Present bans:\n\d+\.\d{6} +0 - {2}req\.url ~ \^\/a b && obj\.status == 200\n/,
  );
  expect((await items("ban.list -j"))[0]).toMatchObject({
    completed: false,
    spec: "req.url ~ ^/a b && obj.status == 200",
  });
});

test("parameters are set, checked, reset and described", async () => {
  const { ask, tell, items } = await setUp();
  await tell("param.set vsl_mask +Hash,-ReqHeader");
  expect(await tell("param.show vsl_mask")).toMatch(/Value is: -Debug,-ReqHeader,(?!.*Hash)/);
  expect(await ask("param.set vsl_mask +Nope")).toMatchObject({
    status: 106,
    text: expect.stringContaining("Unknown VSL tag (+Nope)"),
  });
  expect(await tell("param.set vsl_space 1.5m")).toContain("when child is restarted");
  expect(await items("param.show -j vsl_space")).toMatchObject([{ value: 1.5 * 2 ** 20, default: "80M" }]);
  await tell("param.reset vsl_mask");
  await tell("param.reset vsl_space");
  expect(await tell("param.show changed")).toBe("");
  expect(await tell("param.show workspace_client")).toContain("has no effect");
  await tell("param.set cli_limit 128");
  expect((await ask("param.show")).status).toBe(201);
});

test("no run of commands with wrong arguments meets a fault, or harms the worker", async () => {
  const { ask, tell, items, workerPid } = await setUp();
  const worker = await workerPid();
  const names: string[] = (await items("help -j")).map(({ request }: { request: string }) => request);
  const command = fc.constantFrom(
    ...names.filter((name) => !["quit", "stop", "debug.panic.worker", "param.set"].includes(name)),
  );
  const known = [
    "-j",
    "-p",
    "-v",
    "-l",
    "-z",
    "*",
    "*.*",
    "",
    "boot",
    "a",
    "b",
    "cold",
    "warm",
    "auto",
    "sick",
    "req.url",
    "obj.ttl",
    "~",
    "==",
    "&&",
    "(",
    "__proto__",
    "constructor",
    "1e999",
    "/",
    vcl("x"),
  ];
  const word = fc.oneof(
    { arbitrary: fc.constantFrom(...known), weight: 5 },
    { arbitrary: fc.string({ unit: "binary-ascii" }), weight: 1 },
  );
  for (const [name, args] of fc.sample(fc.tuple(command, fc.array(word, { maxLength: 3 })), {
    seed: 5,
    numRuns: 1500,
  })) {
    const line = joinWords([name, ...args]);
    const { status, text } = await ask(line);
    expect([line, status < 400 && !text.includes("Internal error")]).toEqual([line, true]);
    if (status === 200 && args[0] === "-j") expect(JSON.parse(text)[1][0]).toBe(name);
  }
  expect([await workerPid(), await tell("status")]).toEqual([worker, "Child in state running"]);
});

describe.skipIf(lacks("varnishd"))("beside Varnish", () => {
  test("the same parameters exist with the same defaults, and commands get the same statuses", async () => {
    const [mine, real] = [await setUp(), await adminOf(await startDaemon("real", { vcl: vcl("boot") }))];
    const values = async ({ items }: typeof real) =>
      Object.fromEntries(
        (await items("param.show -j")).map(({ name, value }: { name: string; value: unknown }) => [name, value]),
      );
    await real.tell("param.set cli_limit 1m");
    await mine.tell("param.set cli_limit 1m");
    const [ourValues, theirs] = [await values(mine), await values(real)];
    expect(Object.keys(ourValues)).toEqual(Object.keys(theirs));
    const different = Object.keys(theirs).filter((name) => ourValues[name] !== theirs[name]);
    expect(different.filter((name) => !/^(accept_filter|cc_|pool_|vmod_path|tcp_keepalive)/.test(name))).toEqual([
      "vsl_reclen",
    ]);

    const script = `Ping|nope|ping 1 2|ping "a|start|start -j|help nope|param.set nope 1|param.set gzip_level x|vcl.load 1a x|vcl.load a /no/file
      |vcl.label boot boot|vcl.label l boot|vcl.label m l|vcl.state boot cold|vcl.state l cold|vcl.discard boot|vcl.discard nope|vcl.show nope
      |vcl.list|vcl.deps|storage.list|ban a|ban a == 1|backend.list -x|backend.set_health nope sick|backend.set_health web ill|panic.clear|panic.clear -z`;
    for (const line of script.split(/\s*\|/)) {
      const [ourAnswer, theirAnswer] = [await mine.ask(line), await real.ask(line)];
      expect([line, ourAnswer.status]).toEqual([line, theirAnswer.status]);
      if (theirAnswer.status === 200)
        expect(ourAnswer.text.replace(/ +/g, " ")).toBe(theirAnswer.text.replace(/ +/g, " "));
    }
  });
});
