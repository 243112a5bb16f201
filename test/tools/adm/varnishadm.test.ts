import fs from "node:fs";
import path from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import { showAddress } from "../../../src/admin/address.js";
import { adminAddress } from "../../support/admin.js";
import { commandOf, startDaemon, type Kind } from "../../support/daemon.js";
import { freePort, request, startOrigin } from "../../support/http.js";
import { lacks, ours, run } from "../../support/processes.js";
import { scratchDir, scratchFile } from "../../support/scratch.js";
import { inTerminal } from "../../support/tmux.js";

const TEAPOT = "vcl 4.1;\nbackend none_ none;\nsub vcl_recv { return (synth(418)); }\n";

function manages(tool: Kind, kind: Kind) {
  test(`${tool} varnishadm manages ${kind} daemon`, async () => {
    let fetches = 0;
    const daemon = await startDaemon(kind, {
      origin: await startOrigin((_, response) => response.end(`${++fetches}`)),
    });
    const adm = (...words: string[]) =>
      run(commandOf(tool, "varnishadm"), ["-t", "30", "-n", daemon.workdir, ...words]);
    expect(await adm("status")).toMatchObject({ status: 0, stdout: "Child in state running\n", stderr: "" });

    expect((await request(daemon.port, "/a")).body).toBe("1");
    expect(await adm("ban", "req.url == /a")).toMatchObject({ status: 0 });
    expect((await request(daemon.port, "/a")).body).toBe("2");
    expect((await adm("backend.list")).stdout).toMatch(/^boot\.default +healthy +0\/0 +healthy /m);

    await adm("param.set", "default_ttl", "7");
    expect(JSON.parse((await adm("param.show", "-j", "default_ttl")).stdout)[3]).toMatchObject({ value: 7 });

    await adm("vcl.load", "tea", scratchFile("tea.vcl", TEAPOT));
    expect((await adm("vcl.use", "tea")).stdout).toBe("VCL 'tea' now active\n");
    expect((await request(daemon.port, "/a")).status).toBe(418);
    expect(await adm("vcl.use", "nope")).toMatchObject({
      status: 1,
      stdout: expect.stringContaining("No VCL named nope known"),
      stderr: "Command failed with error code 106\n",
    });
  });
}

manages("ours", "ours");
describe.skipIf(lacks("varnishd", "varnishadm"))("with Varnish", () => {
  manages("ours", "real");
  manages("real", "ours");
});

describe("varnishadm", () => {
  let workdir: string;
  const adm = (args: string[], input = "") => run(ours("varnishadm"), args, { input });
  beforeAll(async () => void ({ workdir } = await startDaemon("ours", { vcl: TEAPOT })));

  test("runs every command on standard input, here-documents and a last line without a newline included", async () => {
    const { stdout, status } = await adm(
      ["-n", workdir],
      `\n# a note\nvcl.inline piped << END\n${TEAPOT}END\nnope\nvcl.show piped`,
    );
    expect([status, stdout]).toEqual([0, `\nUnknown request.\nType 'help' for more info.\n\n${TEAPOT}\n`]);
  });

  test("-p keeps the status lines", async () => {
    expect((await adm(["-p", "-n", workdir, "status"])).stdout).toBe("200 22      \nChild in state running\n");
  });

  test("says when a here-document is left open", async () => {
    expect(await adm(["-n", workdir], "vcl.inline a << END\n")).toMatchObject({
      status: 1,
      stderr: expect.stringContaining("here-document"),
    });
  });

  test("with -T it needs the right secret", async () => {
    const target = ["-T", showAddress(adminAddress(workdir))];
    expect(await adm([...target, "-S", path.join(workdir, "_.secret"), "ping"])).toMatchObject({ status: 0 });
    expect(await adm([...target, "ping"])).toMatchObject({
      status: 2,
      stderr: expect.stringMatching(/^Authentication required\n.*-S/),
    });
    expect(await adm([...target, "-S", scratchFile("secret", "guess"), "ping"])).toMatchObject({
      status: 2,
      stdout: "",
    });
  });

  test("names the address that refused it", async () => {
    const address = `127.0.0.1:${await freePort()}`;
    expect(await adm(["-T", address, "ping"])).toMatchObject({
      status: 2,
      stderr: expect.stringContaining(`Connection failed (${address}): Connection refused`),
    });
  });

  test.skipIf(lacks("tmux"))("on a terminal it completes names, and remembers commands from the last run", async () => {
    const env = { XDG_STATE_HOME: scratchDir() };
    const first = inTerminal([ours("varnishadm"), "-n", workdir], { env });
    await first.shows(/^varnish>/m);
    first.press("param.sh", "Tab");
    await first.shows(/> param\.show/);
    first.press("default_gr", "Tab");
    await first.shows(/> param\.show default_grace/);
    first.press("Enter");
    await first.shows(/Value is: 10\.000/);
    first.press("C-d");
    expect(await first.ended()).toMatchObject({ status: 0, stderr: "", restored: true });
    expect(fs.statSync(path.join(env.XDG_STATE_HOME, "lacquer/varnishadm-history")).mode & 0o077).toBe(0);

    const second = inTerminal([ours("varnishadm"), "-n", workdir], { env });
    await second.shows(/^varnish>/m);
    second.press("Up");
    await second.shows(/> param\.show default_grace/);
    second.press("C-c", "quit", "Enter");
    expect(await second.ended()).toMatchObject({ status: 0 });
  });
});
