import { beforeAll, describe, expect, test } from "vitest";
import { startDaemon } from "../../support/daemon.js";
import { request, startOrigin } from "../../support/http.js";
import { lines } from "../../support/logs.js";
import { lacks, ours, real, run, start } from "../../support/processes.js";
import { until } from "../../support/wait.js";

describe.skipIf(lacks("varnishd", "varnishadm"))("on a live Varnish whose ring has wrapped", () => {
  let varnish;
  let followers;
  const padding = Object.fromEntries(Array.from({ length: 40 }, (_, i) => [`X-${i}`, "x".repeat(200)]));
  const get = (url: string) => request(varnish.port, url, { headers: padding });

  beforeAll(async () => {
    const origin = await startOrigin((request, response) =>
      response.writeHead(request.url === "/3" ? 500 : 200).end("body"),
    );
    varnish = await startDaemon("real", { origin, args: ["-l", "1M"] });
    followers = [real, ours].map((of) =>
      start(of("varnishlog"), ["-n", varnish.workdir, "-g", "request", "-x", "*Header"]),
    );
    const allShow = (text: string) => followers.every(({ output }) => output.stdout.includes(text));
    await until("both to attach", async () => (await get("/warm-up")) && allShow("/warm-up"));
    for (let batch = 0; batch < 20; batch++) {
      for (let i = 0; i < 15; i++) await get(`/${i}`);
      await get(`/batch-${batch}.`);
      await until("both to keep up", () => allShow(`/batch-${batch}.`));
    }
  });

  test("following it prints what Varnish's varnishlog prints", async () => {
    const [theirs, mine] = followers.map(({ output }) =>
      output.stdout.slice(output.stdout.indexOf("ReqURL         /0")),
    );
    expect(mine).toBe(theirs);
    expect(followers[1].output.stderr).toBe("");
    const { stdout } = await run(ours("varnishstat"), ["-n", varnish.workdir, "-1", "-f", "MAIN.shm_cycles"]);
    expect(Number(stdout.split(/\s+/)[1])).toBeGreaterThanOrEqual(2);
  });

  test.each([
    ["varnishlog", "-d", "-g", "session"],
    ["varnishlog", "-d", "-g", "raw", "-x", "CLI"],
    ["varnishncsa", "-d", "-b", "-c"],
  ])("%s %s %s %s prints what Varnish's does", async (tool, ...args) => {
    await until("the outputs to agree, once the last session has closed", async () => {
      const [theirs, mine] = await Promise.all(
        [real, ours].map((of) => run(of(tool), ["-n", varnish.workdir, ...args])),
      );
      return lines(theirs.stdout).length > 30 && mine.stdout === theirs.stdout && mine.status === 0;
    });
  });

  test("a restart of its worker costs no request", async () => {
    for (const word of ["stop", "start"]) await run(real("varnishadm"), ["-n", varnish.workdir, word]);
    await get("/at-once");
    await until("the first request of the new worker", () => followers[1].output.stdout.includes("/at-once"));
    expect(followers[1].output.stderr).toMatch(/^Log abandoned[^]*Log reacquired\n$/);
  });
});
