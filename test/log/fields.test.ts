import fc from "fast-check";
import { expect, test } from "vitest";
import { Fields } from "../../src/log/fields.js";

test("fields are what split and Number make of a payload", () => {
  const field = fc.oneof(
    fc.string({ unit: fc.constantFrom(..."0123456789.-ex\xff"), maxLength: 30 }),
    fc.stringMatching(/^\d{1,18}(\.\d{0,8})?$/),
  );
  fc.assert(
    fc.property(fc.array(field, { minLength: 1 }), (parts) => {
      const bytes = Buffer.from(`9${parts.join(" ")}9`, "latin1");
      const opened = () => new Fields().open({ bytes, start: 1, end: bytes.length - 1 });
      const [words, numbers] = [opened(), opened()];
      expect([...parts, 0, 0].map(() => words.word())).toEqual([...parts, "", ""]);
      expect([...parts, 0, 0].map(() => numbers.number())).toEqual([...parts.map(Number), NaN, NaN]);
    }),
    { seed: 7, numRuns: 500 },
  );
});
