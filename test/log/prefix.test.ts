import fc from "fast-check";
import { expect, test } from "vitest";
import { Block } from "../../shm/block.js";
import { Prefix } from "../../src/log/prefix.js";

// Pairs that differ only in the bit that tells the case of a letter.
const text = fc.string({ unit: fc.constantFrom(..."aA-\r^~\xe1\xc1:\x1a "), maxLength: 11 });
const lower = (each: string) => each.replace(/[A-Z]/g, (letter) => letter.toLowerCase());

test("a prefix matches as text would, whatever follows the payload", () => {
  const cases = text.chain((name) => {
    const flipped = fc.nat(name.length).map((at) => {
      const bytes = Buffer.from(`${name}:`, "latin1");
      bytes[at] ^= 0x20;
      return bytes.toString("latin1");
    });
    return fc.tuple(fc.constant(name), fc.oneof(fc.constant(`${name}:`), flipped, text), text, fc.nat(3), fc.boolean());
  });
  fc.assert(
    fc.property(cases, ([name, head, rest, cut, exact]) => {
      const block = new Block(8);
      const end = Math.max(0, block.bytes.write(head + rest, "latin1") - cut);
      const payload = (head + rest).slice(0, end);
      const matches = exact ? payload.startsWith(`${name}:`) : lower(payload).startsWith(`${lower(name)}:`);
      const value = payload.slice(name.length + 1).replace(/^[ \r]+/, "");
      expect(new Prefix(name, exact).valueIn(block, 0, end)).toBe(matches ? end - value.length : -1);
    }),
    { seed: 1, numRuns: 3000 },
  );
});
