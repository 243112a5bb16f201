// The same requests go to our daemon and to Varnish. Both must answer alike and log the same records in the same order.
import { once } from "node:events";
import { gzipSync } from "node:zlib";
import { beforeAll, describe, expect, test } from "vitest";
import { type Kind, startDaemon } from "../../support/daemon.js";
import { lacks, real, run } from "../../support/processes.js";
import { connect, startRawOrigin } from "../../support/site.js";
import { sleep, until } from "../../support/wait.js";

const ask = (path: string, headers = "", method = "GET", body = "") =>
  `${method} ${path} HTTP/1.1\r\nHost: example.com\r\n${headers}Connection: close\r\n\r\n${body}`;
const reply = (headers = "", status = "200 OK", body = "0123456789") =>
  `HTTP/1.1 ${status}\r\n${headers}Content-Length: ${body.length}\r\n\r\n${body}`;

const PAGES: Record<string, string> = {
  "/": reply('Cache-Control: max-age=600\r\nETag: "v1"\r\nLast-Modified: Thu, 01 Jan 2015 00:00:00 GMT\r\n'),
  "/plain": reply(),
  "/missing": reply("", "404 Not Found"),
  "/error": reply("", "500 Internal Server Error"),
  "/cookie": reply("Set-Cookie: a=1\r\n"),
  "/expired": reply("Expires: Thu, 01 Jan 2015 00:00:00 GMT\r\n"),
  "/vary": reply("Vary: Accept-Language\r\n"),
  "/stale": reply("Cache-Control: max-age=2, stale-while-revalidate=600\r\nAge: 1\r\n"),
  "/kept": reply('Cache-Control: max-age=2, stale-while-revalidate=0\r\nAge: 1\r\nETag: "kept"\r\n'),
  "/empty": "HTTP/1.1 204 No Content\r\n\r\n",
  "/chunked": "HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n2\r\nab\r\n0\r\n\r\n",
  "/gzip": reply("Content-Encoding: gzip\r\n", "200 OK", gzipSync("zipped").toString("latin1")),
  "/hop": reply("Connection: X-Hop\r\nX-Hop: 1\r\nKeep-Alive: 5\r\n"),
  "/junk": "junk\r\n\r\n",
  "/ambiguous": reply("Transfer-Encoding: chunked\r\n"),
};

/** Each request, and how it should be handled. */
const CASES: [name: string, request: string, handling: string][] = [
  ["a miss", ask("/"), "MISS"],
  ["a hit", ask("/"), "HIT"],
  ["HEAD", ask("/", "", "HEAD"), "HIT"],
  ["HEAD, missing", ask("/plain", "", "HEAD"), "MISS"],
  ["If-None-Match", ask("/", 'If-None-Match: "v1"\r\n'), "HIT"],
  ["If-Modified-Since", ask("/", "If-Modified-Since: Fri, 02 Jan 2015 00:00:00 GMT\r\n"), "HIT"],
  ["a range", ask("/", "Range: bytes=2-4\r\n"), "HIT"],
  ["a range past the end", ask("/", "Range: bytes=99-\r\n"), "HIT"],
  ["X-Forwarded-For", ask("/", "X-Forwarded-For: 192.0.2.1\r\nAccept-Encoding: br\r\n"), "HIT"],
  ["an absolute URL", ask("http://EXAMPLE.com/"), "HIT"],
  ["a cookie", ask("/", "Cookie: a=1\r\n"), "PASS"],
  ["credentials", ask("/", "Authorization: Basic eA==\r\n"), "PASS"],
  ["POST", ask("/", "Content-Length: 3\r\n", "POST", "a=1"), "PASS"],
  ["a chunked POST", ask("/", "Transfer-Encoding: chunked\r\n", "POST", "1\r\na\r\n0\r\n\r\n"), "PASS"],
  ["an unknown method", ask("/plain", "", "BREW"), "PIPE"],
  ["HTTP/1.0", "GET /plain HTTP/1.0\r\n\r\n", "MISS"],
  ["no Host", "GET / HTTP/1.1\r\nConnection: close\r\n\r\n", "SYNTH"],
  ["a 404", ask("/missing"), "MISS"],
  ["a 404 again", ask("/missing"), "HIT"],
  ...["/error", "/cookie", "/expired"].flatMap((path): typeof CASES => [
    [path, ask(path), "MISS"],
    [`${path} again`, ask(path), "HitMiss MISS"],
  ]),
  ["a variant", ask("/vary", "Accept-Language: en\r\n"), "MISS"],
  ["another variant", ask("/vary", "Accept-Language: de\r\n"), "MISS"],
  ["the first variant", ask("/vary", "Accept-Language: en\r\n"), "HIT"],
  ["no content", ask("/empty"), "MISS"],
  ["chunks", ask("/chunked"), "MISS"],
  ["chunks again", ask("/chunked"), "HIT"],
  ["gzip", ask("/gzip", "Accept-Encoding: gzip, br\r\n"), "MISS"],
  ["gzip, unzipped", ask("/gzip"), "HIT"],
  ["hop-by-hop headers", ask("/hop", "TE: trailers\r\n"), "MISS"],
  ["an origin that talks junk", ask("/junk"), "MISS"],
  ["an ambiguous response", ask("/ambiguous"), "MISS"],
  ["junk", "\x01\x02 junk\r\n\r\n", ""],
  ["a bad header", ask("/", "no colon\r\n"), ""],
  ["two hosts", ask("/", "Host: other\r\n"), ""],
  ["an ambiguous request", ask("/", "Content-Length: 1\r\nTransfer-Encoding: chunked\r\n", "POST"), ""],
  ["an unknown expectation", ask("/", "Expect: more\r\n"), ""],
  ["an object with grace", ask("/stale"), "MISS"],
  ["an object to keep", ask("/kept"), "MISS"],
  ["later, the one with grace", ask("/stale"), "HIT"],
  ["the kept one, revalidated", ask("/kept"), "MISS"],
];

/** Records that hold nothing of the moment, the process or the zip library, and so must match to the byte. */
const STABLE =
  /^(VCL_(call|return)|(Be)?re(q|sp)(Method|URL|Protocol|Status|Reason|Header|Unset)|Filters|Storage|Fetch_Body|Length|FetchError|Error)$/i;
const settled = (text: string) => text.replace(/(Date: |Age: |X-Varnish: |XID: |Host: 127)[^\r<]*/g, "$1");

async function observe(kind: Kind) {
  const origin = await startRawOrigin(async (head, socket) => {
    const text = head.includes('"kept"') ? "HTTP/1.1 304 Not Modified\r\n\r\n" : PAGES[head.split(" ")[1]!]!;
    const bodyStart = text.indexOf("\r\n\r\n") + 4;
    // Varnish's threads race to see the end of a body that comes with its head.
    socket.write(text.slice(0, bodyStart));
    if (!text.includes("Content-Length") || text.includes("gzip")) await sleep(300);
    socket.write(text.slice(bodyStart));
    if (head.startsWith("BREW")) socket.end();
  });
  const daemon = await startDaemon(kind, { origin, args: ["-p", "default_keep=600"] });
  const exchanges = [];
  for (const [name, request] of CASES) {
    if (name.startsWith("later")) await sleep(1100);
    const client = connect(daemon.port);
    await once(client.socket, "connect");
    client.socket.write(request);
    exchanges.push({ port: client.socket.localPort, response: await client.closed });
    // So that the next request finds the fetch finished and its connection idle.
    await sleep(50);
  }
  const sessionOf = (port: unknown, groups: string[]) =>
    groups.findLast((group) => group.includes(`SessOpen       127.0.0.1 ${port} `));
  const groups = await until("the last session in the log", async () => {
    const { stdout } = await run(real("varnishlog"), ["-n", daemon.workdir, "-d", "-g", "session"]);
    const all = stdout.split(/^(?=\* +<< Session)/m);
    return sessionOf(exchanges.at(-1)!.port, all) ? all : undefined;
  });
  return exchanges.map(({ port, response }) => ({
    // The length of an error page follows that of the vxid in it.
    response: settled(response).replace(/Content-Length: 2\d\d/, ""),
    records: [...sessionOf(port, groups!)!.matchAll(/^-\S* +(\w+) *(.*)/gm)].map(([, tag, text]) => {
      if (tag === "Timestamp") return `${tag} ${text!.split(":")[0]}`;
      return STABLE.test(tag!) ? `${tag} ${settled(text!).replace(/^(Content-Length: )?2[5-9]\d$/, "$1")}` : tag!;
    }),
  }));
}

describe.skipIf(lacks("varnishd", "varnishlog"))("beside Varnish", () => {
  let ours: Awaited<ReturnType<typeof observe>>, theirs: typeof ours;
  beforeAll(async () => void ([ours, theirs] = await Promise.all([observe("ours"), observe("real")])));

  test.each(CASES.map(([name, , handling], index) => [name, handling, index] as const))("%s", (_, handling, index) => {
    const { records, response } = ours[index]!;
    expect(
      records
        .flatMap((record) => /^(?:VCL_call )?(HitMiss|HIT|MISS|PASS|PIPE|SYNTH)$/.exec(record)?.[1] ?? [])
        .join(" "),
    ).toBe(handling);
    expect(response).toBe(theirs[index]!.response);
    expect(records).toEqual(theirs[index]!.records);
  });
});
