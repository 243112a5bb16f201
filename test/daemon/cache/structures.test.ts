import fc from "fast-check";
import { expect, test } from "vitest";
import { arenaSize, freeChain, loadText, storeText } from "../../../src/daemon/cache/arena.js";
import { ExpiryQueue } from "../../../src/daemon/cache/expiry-queue.js";

test("the arena keeps every chain intact, whatever is freed around it, and gives its slabs back", () => {
  const size = fc.oneof(
    { arbitrary: fc.nat(300), weight: 15 },
    { arbitrary: fc.nat(70_000), weight: 15 },
    fc.nat(9_000_000),
  );
  const steps = fc.array(fc.tuple(size, fc.option(fc.nat())), { maxLength: 25, size: "max" });
  fc.assert(
    fc.property(steps, (list) => {
      const live: { extent: number; text: string }[] = [];
      const free = ({ extent, text }: (typeof live)[number]) => {
        expect(loadText(extent) === text).toBe(true);
        freeChain(extent);
      };
      list.forEach(([length, victim], index) => {
        const text = "".padEnd(length, `${index}\xff${length},`);
        live.push({ extent: storeText(text), text });
        if (victim !== null && victim % 2 === 0) free(live.splice(victim % live.length, 1)[0]!);
      });
      live.forEach(free);
      expect(arenaSize()).toBeLessThanOrEqual(8 * 2 ** 20);
    }),
    { seed: 1, numRuns: 30 },
  );
});

test("the arena does not grow when small objects give way to large ones", () => {
  const small = Array.from({ length: 100_000 }, () => storeText("x".repeat(400)));
  const filled = arenaSize();
  small.filter((_, index) => index % 2 === 0).forEach(freeChain);
  const large = Array.from({ length: 150 }, () => storeText("y".repeat(100_000)));
  expect(arenaSize()).toBe(filled);
  expect(large.every((extent) => loadText(extent) === "y".repeat(100_000))).toBe(true);
});

test("the expiry queue gives entries in order of time, after any moves and removals", () => {
  fc.assert(
    fc.property(fc.array(fc.tuple(fc.nat(40), fc.option(fc.nat(1000))), { maxLength: 200, size: "max" }), (steps) => {
      const queue = new ExpiryQueue<{ expiryIndex: number; time: number }>();
      const entries = Array.from({ length: 41 }, () => ({ expiryIndex: -1, time: 0 }));
      for (const [index, time] of steps) {
        const entry = entries[index]!;
        if (time !== null) queue.set(entry, (entry.time = time));
        else if (entry.expiryIndex >= 0) queue.delete(entry);
      }
      const expected = entries.filter(({ expiryIndex }) => expiryIndex >= 0).map(({ time }) => time);
      const drained = [];
      for (let first; (first = queue.first); queue.delete(first)) drained.push(first.time);
      expect(drained).toEqual(expected.sort((a, b) => a - b));
    }),
    { seed: 2 },
  );
});
