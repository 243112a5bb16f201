import { expect, test } from "vitest";
import { adminOf } from "../../support/admin.js";
import { startSite } from "../../support/site.js";

const site = await startSite("", ["-p", "ban_lurker_age=0", "-p", "ban_lurker_sleep=0"]);
const admin = await adminOf(site);
const bodyOf = async (path: string) => (await site.get(path)).body;

test.each([
  ["req.url ~ ^/ban", true],
  ["req.url == /other", false],
  ["req.http.host ~ ^127 && obj.http.tag == red", true],
  ["obj.http.tag == red && obj.status != 200", false],
  ["obj.http.absent != x", true],
  ["obj.http.absent ~ .*", false],
  ["obj.ttl > 1m", true],
  ["obj.age > 1h", false],
  ["obj.grace == 10s", true],
])("ban %s", async (ban, applies) => {
  const path = `/ban-${encodeURIComponent(ban)}`;
  site.countingPage(path, { Tag: "red" });
  await site.get(path);
  await admin.tell(`ban ${ban}`);
  // What is fetched after a ban is not subject to it.
  expect([await bodyOf(path), await bodyOf(path)]).toEqual(applies ? ["2", "2"] : ["1", "1"]);
});

test.each([
  ["req.body == x", /Unknown or unsupported field "req.body"/],
  ["req.url > x", /expected conditional/],
  ["req.url ~ (", /Regex compile error/],
  ["obj.ttl > soon", /expected duration/],
  ["req.url == x || req.url == y", /&&/],
])("ban %s is refused", async (ban, message) => {
  const { status, text } = await admin.ask(`ban ${ban}`);
  expect(status).toBe(106);
  expect(text).toMatch(message);
});

test("a repeated ban replaces the earlier one", async () => {
  const before = site.counter("bans_dups");
  await admin.tell("ban obj.http.tag == blue");
  await admin.tell("ban obj.http.tag == blue");
  expect(site.counter("bans_dups")).toBe(before + 1);
});

test("the lurker removes banned objects that nobody asks for, and then the bans", async () => {
  await admin.tell("param.set ban_lurker_sleep 0.01");
  await admin.tell("ban obj.status != 0");
  await site.counterReaches("n_object", 0);
  site.page("/lurk", ({ url }, response) => response.setHeader("Tag", url!.at(-1)!).end());
  for (let page = 0; page < 100; page++) await site.get(`/lurk?${page}`);
  await admin.tell("ban obj.http.tag ~ [0-2]");
  await site.counterReaches("n_object", 70);
  await site.counterReaches("bans", 1);
});

test("ban_cutoff bounds a list of bans that the lurker cannot test", async () => {
  await admin.tell("param.set ban_cutoff 5");
  for (let ban = 0; ban < 10; ban++) await admin.tell(`ban req.url == /${ban}`);
  await site.counterReaches("bans", 1);
  expect(site.counter("bans_lurker_obj_killed_cutoff")).toBe(70);
});
