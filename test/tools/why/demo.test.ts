import path from "node:path";
import { expect, test } from "vitest";
import { ours, start } from "../../support/processes.js";
import { scratchDir, scratchFile } from "../../support/scratch.js";
import { sleep, until } from "../../support/wait.js";
import { causeOf, requestsIn, whyJson } from "./support.js";

/** The traffic is random. With this many requests the gain is over four times the noise. */
const REQUESTS = 1500;

async function runDemo(...args: string[]) {
  const workdir = path.join(scratchDir(), "instance");
  const demo = start(ours("lacquer"), ["demo", "-n", workdir, ...args]);
  await until(
    () => `the demo to serve: ${demo.output.stderr}`,
    () => demo.output.stdout.includes("hit ratio"),
  );
  while ((await requestsIn(workdir)) < REQUESTS) await sleep(500);
  const answer = await whyJson("-n", workdir, "-d");
  await demo.stop();
  return answer;
}

test("on the demo, the top advice raises the hit ratio", { timeout: 180_000 }, async () => {
  const before = await runDemo();
  // A cache that has just started also has many first misses, for which there is nothing to change.
  const top = before.causes.find(({ fixes }) => fixes[0].vcl !== null)!;
  expect([top.cause, top.culprits[0]]).toEqual(["request-cookie", "_ga"]);
  const after = await runDemo("--vcl", scratchFile("advice.vcl", top.fixes[0].vcl!));
  expect(causeOf(after, "request-cookie").culprits).toEqual(["session"]);
  expect(after.hitRatio).toBeGreaterThan(before.hitRatio);
});
