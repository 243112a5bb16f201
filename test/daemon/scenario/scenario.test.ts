// About 130 requests of every kind. expected.txt is what Varnish 7.1 does with them.
import fs from "node:fs";
import path from "node:path";
import { describe, expect, test } from "vitest";
import { commandOf, type Kind, startDaemon } from "../../support/daemon.js";
import { freePort } from "../../support/http.js";
import { KINDS } from "../../support/kinds.js";
import { run, start } from "../../support/processes.js";
import { until } from "../../support/wait.js";

const here = (name: string) => path.join(import.meta.dirname, name);
const FORMAT = "%m %U%q %s %{Varnish:handling}x %{Varnish:hitmiss}x";

async function play(kind: Kind) {
  const origin = start(process.execPath, [here("fixtures/origin.mjs")]);
  await until("the origin's port", () => origin.output.stdout.endsWith("\n"));
  const vcl = fs
    .readFileSync(here("fixtures/scenario.vcl"), "utf8")
    .replace("ORIGIN", origin.output.stdout.trim())
    .replaceAll("CLOSED", String(await freePort()));
  const proxyPort = await freePort();
  const { port, workdir } = await startDaemon(kind, {
    vcl,
    args: ["-a", `127.0.0.1:${proxyPort},PROXY`, "-p", "feature=+http2"],
  });
  const driven = await run(process.execPath, [here("fixtures/drive.mjs"), String(port), String(proxyPort)]);
  expect(driven.stderr).toBe("");
  let log = "";
  await until("the last request to be logged", async () => {
    log = (await run(commandOf(kind, "varnishncsa"), ["-n", workdir, "-d", "-F", FORMAT])).stdout;
    return log.includes("/sick");
  });
  // Transactions that overlap may end in any order.
  return (
    driven.stdout +
    log
      .split("\n")
      .map((line) => line.replace(/u{100,}/, "u..."))
      .sort()
      .join("\n")
  );
}

describe.each(KINDS)("%s daemon", (kind) => {
  test("gives the recorded statuses, bodies and handling", async () => {
    const result = await play(kind);
    expect(result).toBe(fs.readFileSync(here("fixtures/expected.txt"), "latin1"));
  });
});
