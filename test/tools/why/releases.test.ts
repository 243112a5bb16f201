import fs from "node:fs";
import path from "node:path";
import { gunzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { ours, ROOT, run } from "../../support/processes.js";
import { scratchFile } from "../../support/scratch.js";
import { causeOf, countsOf, why, whyJson } from "./support.js";

const recording = (release: string) => path.join(ROOT, `test/fixtures/varnish-${release}.vsl.gz`);

test.each(["6.0.16", "7.1.1", "8.0.0"])(
  "the same traffic gets the same answer from Varnish %s's log",
  async (release) => {
    const answer = await whyJson("-r", recording(release));
    expect(countsOf(answer)).toEqual({
      hit: 32,
      "first-seen": 37,
      "vcl-pass": 9,
      authorization: 6,
      method: 6,
      "backend-error": 5,
      "query-string": 2,
      dropped: 2,
      expired: 2,
      vary: 1,
      "zero-ttl": 1,
      "request-cookie": 1,
      pipe: 1,
    });
    expect(causeOf(answer, "dropped").culprits).toEqual(["purge", "ban"]);
    expect(causeOf(answer, "expired").examples).toEqual(["/reval", "/expire"]);
    expect(causeOf(answer, "backend-error").culprits).toEqual(
      expect.arrayContaining(["origin: status 500", "sick: unhealthy"]),
    );
    // The origin answers every search alike, which is no reason to take the search terms away.
    expect(causeOf(answer, "query-string").advice).toContain("Keep q, page");
  },
);

test("without its backend side, a log still explains passes, and calls misses unknown", async () => {
  const file = scratchFile("client.vsl", "");
  await run(ours("varnishlog"), ["-r", recording("7.1.1"), "-c", "-w", file]);
  const answer = await whyJson("-r", file);
  expect(countsOf(answer)).toMatchObject({ hit: 32, method: 6, authorization: 6, unknown: 54 });
  expect(answer.requests).toBe(105);
});

test("a log that is cut off is explained as far as it goes, and fails", async () => {
  const bytes = gunzipSync(fs.readFileSync(recording("7.1.1")));
  const { status, stdout, stderr } = await why("--json", "-r", scratchFile("cut.vsl", bytes.subarray(0, 100_001)));
  expect([status, stderr]).toEqual([1, expect.stringContaining("cut.vsl")]);
  expect(JSON.parse(stdout).requests).toBeGreaterThan(20);
});
