// Each case runs in a mount namespace with empty state directories, so it neither sees nor touches real instances.
import { spawnSync } from "node:child_process";
import path from "node:path";
import { describe, expect, test } from "vitest";
import { clientRecords } from "../support/logs.js";
import { madeInstance } from "../support/made-instance.js";
import { ours, run } from "../support/processes.js";

const UNSHARE = ["--map-root-user", "--mount"];
const possible = spawnSync("unshare", [...UNSHARE, "mount", "-t", "tmpfs", "none", "/var"]).status === 0;
if (!possible) console.warn("Skipped: these tests need mount namespaces");

/** Each instance has logged one request, for a URL that is its own path. */
function ncsaAmong(places: string[], args: string[] = [], env = {}) {
  const copies = places.map((place) => {
    const instance = madeInstance(8192);
    instance.write(clientRecords(2, place));
    return `mkdir -p $(dirname ${place}); cp -a ${instance.dir} ${place}`;
  });
  const script = [
    "mount -t tmpfs none /var",
    "[ ! -d /tmp/lacquer-0 ] || mount -t tmpfs none /tmp/lacquer-0",
    ...copies,
    'exec "$@"',
  ];
  return run(
    "unshare",
    [...UNSHARE, "sh", "-ec", script.join("\n"), "sh", ours("varnishncsa"), "-d", "-t", "0", "-F", "%U", ...args],
    { env },
  );
}

describe.skipIf(!possible && !process.env.CI)("finding an instance", () => {
  const [one, two, usual] = ["/var/lib/varnish/one", "/var/run/two", "/var/lib/varnish/varnishd"];

  test("without -n, the only one that is running", async () => {
    expect((await ncsaAmong([two])).stdout).toBe(`${two}\n`);
  });

  test("the default one before any other, as with Varnish's tools", async () => {
    expect((await ncsaAmong([one, usual])).stdout).toBe(`${usual}\n`);
  });

  test("several are listed", async () => {
    const { status, stderr } = await ncsaAmong([one, two]);
    expect([status, stderr]).toEqual([1, expect.stringMatching(`Several instances[^]*-n ${one} [^]*-n ${two} `)]);
  });

  test("by name, from -n or the environment", async () => {
    expect((await ncsaAmong([one, two], ["-n", "one"], { VARNISH_DEFAULT_N: "two" })).stdout).toBe(`${one}\n`);
    expect((await ncsaAmong([one, two], [], { VARNISH_DEFAULT_N: "two" })).stdout).toBe(`${two}\n`);
  });

  test("a relative path is answered with the absolute one", async () => {
    const { dir } = madeInstance(8192);
    const { stderr } = await run(ours("varnishncsa"), ["-t", "0", "-n", `./${path.basename(dir)}`], {
      cwd: path.dirname(dir),
    });
    expect(stderr).toContain(`give -n ${dir}\n`);
  });

  test("a wrong name is answered with what is running", async () => {
    const { stderr } = await ncsaAmong([one], ["-n", "won"]);
    expect(stderr).toContain(`Tried /var/lib/varnish/won: no such directory.\nRunning now:\n  -n ${one} `);
  });
});
