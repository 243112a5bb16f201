import fc from "fast-check";
import { describe, expect, test } from "vitest";
import type { Answer } from "../../../src/tools/why/answer.js";
import { stripCookies, stripParameters, stripSetCookie } from "../../../src/tools/why/vcl.js";
import { sleep } from "../../support/wait.js";
import { causeOf, countsOf, KINDS, startSite, times } from "./support.js";

type Site = Awaited<ReturnType<typeof startSite>>;

const piecesOf = ({ causes }: Answer) => causes.flatMap(({ fixes }) => fixes.flatMap(({ vcl }) => vcl ?? []));

/** Each is a name that would end a VCL string, add a statement or widen a pattern, were it written as it is. */
const HOSTILE = ['a"){return(synth(666))}#', 'b"}', "c|.*", "d\\", "(?i)e[", "f\xff\xe2\x80\xae", "g*/$1"];

/** The origin refuses a URL that is not ASCII. */
const inUrl = (name: string) => name.replace(/[^ -~]/g, encodeURIComponent);

describe.each(KINDS)("advised VCL, on the %s daemon", (kind) => {
  test("every piece compiles, and makes hits of what it was advised for", { timeout: 120_000 }, async () => {
    async function traffic({ plant }: Site) {
      await times(5, (i) => plant("", "/a", { headers: { Cookie: `_ga=${i}; _gid=1` } }));
      await times(5, (i) => plant("", "/b", { headers: { Cookie: `theme=${i}` } }));
      await times(5, (i) => plant("", "/c.css?v=1", { headers: { Cookie: `sessionid=${i}` } }));
      await times(5, (i) => plant("", "/blog/d", { reply: { "Set-Cookie": `visit=${i}` } }));
      await times(5, () => plant("", "/offers", { reply: { "Cache-Control": "no-cache" } }));
      await times(5, () => plant("", "/", { reply: { "Cache-Control": "max-age=0" } }));
      await times(5, (i) => plant("", `/e?utm_source=${i}&gclid=${i}&id=1&fbclid=${i}`));
      await times(5, (i) => plant("", `/f?_=${i}`));
      await times(5, (i) => plant("", i % 2 ? "/g?x=1&y=2" : "/g?y=2&x=1"));
      await times(5, (i) => plant("", "/h", { headers: { "User-Agent": `B/${i}` }, reply: { Vary: "User-Agent" } }));
      const language = (i: number) => ({ "Accept-Language": `de-DE,en;q=0.${i}` });
      await times(5, (i) => plant("", "/i", { headers: language(i), reply: { Vary: "Accept-Language" } }));
      await plant("", "/j", { reply: { "Cache-Control": "max-age=1" } });
      await plant("", "/k", { reply: { "Cache-Control": "max-age=1" } });
      await sleep(1200);
      await plant("", "/j");
      await plant("", "/k", { reply: { status: 500 } });
    }
    const before = await startSite(kind, "", ["-p", "default_grace=0"]);
    await traffic(before);
    const pieces = piecesOf(await before.answer());
    expect(pieces).toHaveLength(13);
    const after = await startSite(kind, pieces.join("\n"), ["-p", "default_grace=0"]);
    await traffic(after);
    expect(countsOf(await after.answer())).toEqual({ hit: 11 * 4 + 2, "first-seen": 13 });

    // What it was not advised for goes through as before.
    const signedIn = await after.plant("", "/a", { headers: { Cookie: "_ga=1; my_ga=2; sessionid=3; _gid=4" } });
    expect(signedIn.headers["x-cookie"]).toBe("my_ga=2; sessionid=3");
    const nested = await after.plant("", "/new?gclid=1&to=/x?gclid=2&xgclid=3");
    expect(nested.headers["x-url"]).toBe("/new?to=/x?gclid=2&xgclid=3");
    const setting = { "Set-Cookie": "sessionid=1" };
    for (const [url, visit] of [
      ["/blogger", { reply: setting }],
      ["/blog/login", { method: "POST", reply: setting }],
      ["/blog/mine", { reply: { ...setting, "Cache-Control": "private" } }],
    ] as const) {
      expect((await after.plant("", url, visit)).headers["set-cookie"], url).toEqual(["sessionid=1"]);
    }
  });

  test("hostile names are matched letter for letter, and do nothing else", async () => {
    const before = await startSite(kind);
    await before.plant("", "/p");
    for (const name of HOSTILE) await before.plant("", "/p", { headers: { Cookie: `${name}=1` } });
    for (const name of HOSTILE) await before.plant("", `/p?${inUrl(name)}=1`);
    for (const name of HOSTILE.slice(0, 5)) await before.plant("", `/${name}/x`, { reply: { "Set-Cookie": "a=1" } });
    const pieces = piecesOf(await before.answer());
    expect(pieces).toHaveLength(3);
    const { plant } = await startSite(kind, pieces.join("\n"));
    for (const [i, name] of HOSTILE.entries()) {
      const { status, headers } = await plant("", `/p?${inUrl(name)}=1&cc=${i}`, {
        headers: { Cookie: `${name}=1; cc=2` },
      });
      expect([status, headers["x-url"], headers["x-cookie"]], name).toEqual([200, `/p?cc=${i}`, "cc=2"]);
    }
    const reply = { "Set-Cookie": "a=1" };
    expect((await plant("", `/${HOSTILE[2]}/x`, { reply })).headers["set-cookie"]).toBeUndefined();
    expect((await plant("", "/c/x", { reply })).headers["set-cookie"]).toEqual(["a=1"]);
  });

  test("none is given for what looks personal, which is said to be so", async () => {
    const { plant, answer } = await startSite(kind);
    await plant("", "/a", { headers: { Cookie: "wordpress_logged_in_0f=1" } });
    await plant("", "/b", { reply: { "Set-Cookie": "PHPSESSID=1" } });
    await plant("", "/c", { reply: { "Cache-Control": "private" } });
    // One personal page is enough to keep a rule off its whole section.
    await plant("", "/d/shared", { reply: { "Cache-Control": "no-cache" } });
    await plant("", "/d/mine", { reply: { "Cache-Control": "no-store" } });
    await plant("", "/my-account/", { reply: { "Cache-Control": "max-age=0" } });
    await times(2, (i) => plant("", "/e", { headers: { "X-User": `${i}` }, reply: { Vary: "X-User" } }));
    await times(2, (i) => plant("", `/f?token=${i}`));
    await plant("", "/g", { headers: { Authorization: "s3cret" } });
    const result = await answer();
    expect(piecesOf(result)).toEqual([]);
    const causes = [
      "request-cookie",
      "set-cookie",
      "cache-control",
      "zero-ttl",
      "vary",
      "query-string",
      "authorization",
    ];
    for (const cause of causes) expect(causeOf(result, cause).advice, cause).toContain("personal");
    expect(JSON.stringify(result)).not.toContain("s3cret");
  });
});

test("no name changes the shape of the VCL around it, or matches another name", () => {
  const name = fc.string({
    unit: fc.integer({ min: 0, max: 255 }).map((code) => String.fromCharCode(code)),
    minLength: 1,
  });
  const shape = (vcl: string) => vcl.replace(/"[ !#-~]*"/g, '""');
  fc.assert(
    fc.property(name, name, (one, other) => {
      for (const write of [stripCookies, stripParameters, stripSetCookie]) {
        expect(shape(write([one]))).toBe(shape(write(["plain"])));
      }
      const pattern = new RegExp(`^${/"&(.*)=\[\^&\]\*"/.exec(stripParameters([one]))![1]}$`);
      expect([pattern.test(one), pattern.test(other)]).toEqual([true, one === other]);
    }),
    { seed: 7, numRuns: 300 },
  );
});
