import { execFileSync } from "node:child_process";
import { createHash, randomBytes } from "node:crypto";
import { once } from "node:events";
import type http from "node:http";
import http2 from "node:http2";
import https from "node:https";
import net from "node:net";
import path from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import { adminOf } from "../../support/admin.js";
import { startDaemon } from "../../support/daemon.js";
import { freePort, startOrigin } from "../../support/http.js";
import { lacks, ours, real, run, start } from "../../support/processes.js";
import { proxyV2, V4_ADDRESSES } from "../../support/proxy.js";
import { atEnd, scratchDir } from "../../support/scratch.js";
import { until } from "../../support/wait.js";

const LARGE = randomBytes(3 << 20);
const digest = (bytes: Buffer) => createHash("sha256").update(bytes).digest("hex");
const uploads: string[] = [];
let fetches = 0;

function origin(request: http.IncomingMessage, response: http.ServerResponse) {
  const pieces: Buffer[] = [];
  fetches++;
  request.on("data", (piece) => pieces.push(piece)).on("error", () => uploads.push(`${request.url} broken`));
  request.on("end", () => {
    uploads.push(`${request.url} whole`);
    if (request.url === "/large") return response.end(LARGE);
    if (request.url === "/broken") return response.write("a start", () => setTimeout(() => response.destroy(), 200));
    if (request.url === "/cookies") response.setHeader("Set-Cookie", ["a=1", "b=2"]).setHeader("ETag", ['"a"', '"b"']);
    return response.end(JSON.stringify({ ...request.headers, body: digest(Buffer.concat(pieces)) }));
  });
}

let daemon: Awaited<ReturnType<typeof startDaemon>>;
let proxyPort: number;

beforeAll(async () => {
  proxyPort = await freePort();
  const vcl = `vcl 4.1; import proxy; backend web { .host = "127.0.0.1:${await startOrigin(origin)}"; }
    sub vcl_deliver { set resp.http.seen = req.proto + " " + client.ip + " " + server.ip + " " + proxy.is_ssl(); }`;
  daemon = await startDaemon("ours", { vcl, args: ["-p", "feature=+http2", "-a", `127.0.0.1:${proxyPort},PROXY`] });
  await (await adminOf(daemon)).tell("status");
});

function connect(authority = `http://127.0.0.1:${daemon.port}`, options: http2.SecureClientSessionOptions = {}) {
  const session = http2.connect(authority, options).on("error", () => {});
  atEnd(() => session.destroy());
  return session;
}

async function ask(session: http2.ClientHttp2Session, headers: http2.OutgoingHttpHeaders, body?: Buffer) {
  const stream = session.request(headers, { endStream: body === undefined });
  if (body) stream.end(body);
  const [head] = await once(stream, "response");
  return { head, body: Buffer.concat(await stream.toArray()) };
}

async function exchange(port: number, ...pieces: (string | Buffer)[]) {
  const socket = net.connect({ port, host: "127.0.0.1", noDelay: true });
  for (const piece of pieces) await new Promise((resolve) => socket.write(piece, () => setTimeout(resolve, 10)));
  return Buffer.concat(await socket.toArray()).toString("latin1");
}

describe("HTTP/2", () => {
  test("streams of one connection share one fetch and each get the whole body", async () => {
    const [session, before] = [connect(), fetches];
    const answers = await Promise.all(Array.from({ length: 6 }, () => ask(session, { ":path": "/large" })));
    expect(answers.map(({ body }) => digest(body))).toEqual(Array(6).fill(digest(LARGE)));
    expect([fetches - before, answers[0]!.head.seen]).toEqual([1, "HTTP/2.0 127.0.0.1 127.0.0.1 false"]);
    const { head, body } = await ask(session, { ":path": "/large", ":method": "HEAD" });
    expect([head["content-length"], body.length]).toEqual([`${LARGE.length}`, 0]);
  });

  test("the origin gets a Host and one Cookie header, and the client each Set-Cookie", async () => {
    const { head, body } = await ask(connect(), {
      ":path": "/cookies",
      ":authority": "shop.example",
      cookie: ["a=1", "b=2"],
    });
    expect(JSON.parse(body.toString())).toMatchObject({ host: "shop.example", cookie: "a=1; b=2" });
    expect(head).toMatchObject({ "set-cookie": ["a=1", "b=2"], etag: '"a", "b"' });
  });

  test.each([{}, { "content-length": LARGE.length }])("a request body arrives whole, with %j", async (length) => {
    const { body } = await ask(connect(), { ":path": "/upload", ":method": "POST", ...length }, LARGE);
    expect(JSON.parse(body.toString()).body).toBe(digest(LARGE));
  });

  test("a request body that is cut off does not reach the origin as whole", async () => {
    const [session, before] = [connect(), fetches];
    const stream = session.request({ ":path": "/cut", ":method": "POST" }).on("error", () => {});
    stream.write("a start");
    await until("the fetch", () => fetches > before);
    stream.destroy(new Error("given up"));
    expect(await until("its end", () => uploads.find((line) => line.startsWith("/cut")))).toBe("/cut broken");
  });

  test("a response that the origin breaks off resets its stream, and no other", async () => {
    const session = connect();
    await expect(ask(session, { ":path": "/broken" })).rejects.toThrow("NGHTTP2_INTERNAL_ERROR");
    expect((await ask(session, { ":path": "/" })).head[":status"]).toBe(200);
  });

  test("the limits on a request head hold", async () => {
    const many = Object.fromEntries(Array.from({ length: 70 }, (_, index) => [`x-${index}`, "1"]));
    for (const headers of [{ long: "x".repeat(9000) }, many, { ":path": `/${"x".repeat(33_000)}` }]) {
      expect((await ask(connect(), { ":path": "/", ...headers })).head[":status"]).toBe(400);
    }
  });

  test.skipIf(lacks("curl"))("a client can upgrade from HTTP/1.1", async () => {
    const url = `http://127.0.0.1:${daemon.port}`;
    const { stdout } = await run(real("curl"), [
      "-s",
      "--noproxy",
      "*",
      "--http2",
      "-w",
      "\n%{http_version} %{http_code}",
      `${url}/upgraded`,
    ]);
    expect(stdout).toMatch(/^\{"host".*\n2 200$/);
  });

  test("a connection that leaves or talks nonsense ends its session, with every request logged", async () => {
    const upgrade =
      "GET /left HTTP/1.1\r\nHost: a\r\nConnection: Upgrade, HTTP2-Settings\r\nUpgrade: h2c\r\nHTTP2-Settings: \r\n\r\n";
    expect(await exchange(daemon.port, upgrade, "nonsense that is longer than a preface".repeat(500))).toMatch(
      /^HTTP\/1.1 101 /,
    );
    await exchange(daemon.port, "PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n", "\xff".repeat(100));
    const admin = await adminOf(daemon);
    // SETTINGS, a POST whose body is to follow, and DATA on stream 0, which is forbidden. No timeout is to save the day.
    const frames = Buffer.from("000000040000000000" + "000006010400000001838684010161" + "00000100000000000078", "hex");
    await admin.tell("param.set timeout_idle 600");
    await once(
      net
        .connect(daemon.port, "127.0.0.1")
        .resume()
        .end(Buffer.concat([Buffer.from("PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n"), frames])),
      "close",
    );
    await until("no request to be under way", async () => (await admin.items("vcl.list -j"))[0].busy === 0);
    expect((await admin.ask("panic.show")).status).toBe(300);
  });

  test("it is off unless asked for, and an idle connection is sent away", async () => {
    const other = await startDaemon("ours", { origin: 9, args: ["-p", "timeout_idle=0.5"] });
    expect(await exchange(other.port, "PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n")).toBe("");
    await (await adminOf(other)).tell("param.set feature +http2");
    await once(connect(`http://127.0.0.1:${other.port}`), "goaway");
  });
});

describe("PROXY", () => {
  const GET = "GET /proxied HTTP/1.1\r\nHost: a\r\nConnection: close\r\n\r\n";

  test.each([
    ["1", [`PROXY TCP4 192.0.2.7 198.51.100.1 4321 443\r\n${GET}`]],
    ["2, in pieces", [proxyV2("2111", V4_ADDRESSES).subarray(0, 14), proxyV2("2111", V4_ADDRESSES).subarray(14), GET]],
  ])("version %s gives the policy, the origin and the log the client's address", async (_, pieces) => {
    const answer = await exchange(proxyPort, ...pieces);
    expect(answer).toContain("seen: HTTP/1.1 192.0.2.7 198.51.100.1 false");
    expect(answer).toContain('"x-forwarded-for":"192.0.2.7"');
    const { stdout } = await run(ours("varnishncsa"), ["-n", daemon.workdir, "-d", "-F", "%h %U"]);
    expect(stdout).toMatch(/192\.0\.2\.7 \/proxied\n$/);
  });

  test("a PROXY port answers nothing without a preamble, and a plain port believes none", async () => {
    expect(await exchange(proxyPort, GET)).toBe("");
    expect(await exchange(daemon.port, `PROXY TCP4 192.0.2.7 198.51.100.1 4321 443\r\n${GET}`)).toMatch(
      /^HTTP\/1.1 400 /,
    );
  });
});

describe.skipIf(lacks("hitch", "openssl"))("behind hitch", () => {
  const client = { localAddress: "127.0.0.9", rejectUnauthorized: false };
  let port: number;

  beforeAll(async () => {
    const pem = path.join(scratchDir(), "site.pem");
    const request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -subj /CN=localhost -days 2";
    execFileSync(real("openssl"), [...request.split(" "), "-keyout", pem, "-out", pem], { stdio: "ignore" });
    port = await freePort();
    const user = process.getuid!() === 0 ? ["--user=nobody"] : [];
    const ends = [`--frontend=[127.0.0.1]:${port}`, `--backend=[127.0.0.1]:${proxyPort}`];
    start(real("hitch"), [...ends, ...user, "--write-proxy-v2", "--alpn-protos=h2,http/1.1", "--ocsp-dir=", pem]);
  });

  test("HTTPS arrives with the client's address", async () => {
    const get = () =>
      once(https.get({ host: "127.0.0.1", port, agent: false, ...client }), "response").catch(() => undefined);
    const [response] = await until("hitch to answer", get);
    expect(response.resume().headers.seen).toBe("HTTP/1.1 127.0.0.9 127.0.0.1 true");
  });

  test("so does HTTP/2", async () => {
    const { head, body } = await ask(connect(`https://127.0.0.1:${port}`, client), { ":path": "/large" });
    expect([head.seen, digest(body)]).toEqual(["HTTP/2.0 127.0.0.9 127.0.0.1 true", digest(LARGE)]);
  });
});
