import { expect, test } from "vitest";
import { CounterReader } from "../../../shm/counter-reader.js";
import { Instance } from "../../../shm/instance.js";
import { activeBackends } from "../../../src/tools/stat/backends.js";
import { lastIntervals, Monitor, sumOf } from "../../../src/tools/stat/monitor.js";
import { fakeInstance } from "../../support/counters.js";

function watch(sets) {
  const fake = fakeInstance({ MGT: { uptime: 1 }, MAIN: { uptime: 1, cache_hit: 4, cache_miss: 0 }, ...sets });
  const monitor = new Monitor(new CounterReader(new Instance(fake.dir)));
  let time = 0;
  monitor.sample(time);
  const after = (seconds: number, values = {}) => (fake.set(values), monitor.sample((time += seconds)));
  return { fake, monitor, after };
}

const backend = (happy: bigint | number = 0) => ({
  happy: { type: "bitmap", value: happy },
  req: 0,
  unhealthy: 0,
  fail: 0,
  fail_econnrefused: 0,
});

test("each window holds its own seconds, and no more are kept than the longest", () => {
  const { after } = watch({});
  let sample;
  for (let second = 1; second <= 1200; second++) sample = after(1, { "MAIN.cache_hit": 4 + 3 * second });
  expect([10, 100, 1000].map((seconds) => sumOf(lastIntervals(sample, seconds), "hits"))).toEqual([30, 300, 3000]);
  expect(sample.history).toHaveLength(1000);
});

test("moving averages are plain means until their window fills, and can be started afresh", () => {
  const { monitor, after } = watch({});
  after(2, { "MAIN.cache_miss": 20 });
  expect(after(1, { "MAIN.cache_miss": 50 }).rows.get("MAIN.cache_miss")).toMatchObject({
    change: 30,
    averages: [20, 20, 20],
  });
  monitor.forget();
  expect(after(1, { "MAIN.cache_miss": 52 }).rows.get("MAIN.cache_miss")!.averages).toEqual([2, 2, 2]);
});

test("a restart gives no negative rate", () => {
  const { fake, after } = watch({ "SMA.s0": { g_bytes: { type: "gauge" } } });
  after(1, { "MAIN.cache_hit": 1000, "SMA.s0.g_bytes": 5000 });
  fake.stopWorker();
  expect(after(1)).toMatchObject({ state: "worker stopped", total: { hits: 1000 } });
  fake.restartWorker();
  const sample = after(1);
  expect(sample).toMatchObject({ state: "live", restartedAt: 3 });
  expect(sample.history.map(({ hits }) => hits)).toEqual([996, 0, 4]);
  expect(sample.rows.get("SMA.s0.g_bytes")!.change).toBe(0);
});

test("the active VCL is the newest, until another's backends get requests", () => {
  const { after } = watch({ "VBE.boot.a": backend(), "VBE.next.b": backend() });
  const names = (sample) => activeBackends(sample).map(({ vcl, name }) => `${vcl}.${name}`);
  expect(names(after(1))).toEqual(["next.b"]);
  expect(names(after(1, { "VBE.boot.a.req": 1 }))).toEqual(["boot.a"]);
  expect(names(after(60))).toEqual(["boot.a"]);
  expect(names(after(1, { "VBE.next.b.req": 1 }))).toEqual(["next.b"]);
});

test.each([
  ["healthy", 0b1111, {}],
  ["failing", 0b11110, {}],
  ["sick", 0b11111000000, {}],
  ["sick", 0b1111, { unhealthy: 1 }],
  ["sick", 0b1111, { happy: 0 }],
  ["failing", 2n ** 64n - 1n, { fail_econnrefused: 1 }],
  ["up", 0, { req: 1 }],
  ["idle", 0, {}],
])("a backend is %s with probes %s and then %j", (health, probes, moves) => {
  const { after } = watch({ "VBE.boot.a": backend(probes) });
  const values = Object.fromEntries(Object.entries(moves).map(([field, value]) => [`VBE.boot.a.${field}`, value]));
  expect(activeBackends(after(1, values))[0].health).toBe(health);
});
