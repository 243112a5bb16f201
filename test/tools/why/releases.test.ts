import path from "node:path";
import { expect, test } from "vitest";
import { ROOT } from "../../support/processes.js";
import { causeOf, countsOf, whyJson } from "./support.js";

test.each(["6.0.16", "7.1.1", "8.0.0"])(
  "the same traffic gets the same answer from Varnish %s's log",
  async (release) => {
    const answer = await whyJson("-r", path.join(ROOT, `test/fixtures/varnish-${release}.vsl.gz`));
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
