import { expect, test } from "vitest";
import { Ranking, Recent, Traces } from "../../../src/tools/why/bounded.js";

test("a table forgets what goes unused, says so, and keeps within its capacity", () => {
  const forgotten = new Traces();
  const table = new Recent<number>(100, undefined, (key) => forgotten.add(key));
  const keys = Array.from({ length: 10_000 }, (_, i) => `/page/${i}`);
  table.set("busy", -1);
  keys.forEach((key, i) => {
    table.set(key, i);
    table.get("busy");
  });
  expect(table.get("busy")).toBe(-1);
  const kept = keys.filter((key) => !forgotten.has(key));
  expect(kept.length).toBeGreaterThanOrEqual(49);
  expect(kept.length).toBeLessThanOrEqual(100);
  expect(kept).toEqual(keys.slice(-kept.length));
  expect(table.get(keys[0])).toBeUndefined();
  expect(keys.filter((key) => forgotten.has(`${key}?new`)).length).toBeLessThan(5);
});

test("a ranking keeps its common names exact in a flood of rare ones", () => {
  const ranking = new Ranking();
  for (let i = 0; i < 50_000; i++) ranking.add(i % 100 === 0 ? "common" : `rare ${i}`);
  expect(ranking.top(1)).toEqual([{ name: "common", count: 500 }]);
  expect(ranking.top().length).toBeLessThanOrEqual(1000);
});
