// Clients that behave, and check what they get.
import { once } from "node:events";
import http from "node:http";
import http2 from "node:http2";
import net from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { gunzipSync } from "node:zlib";
import { bodyOf, digest, FAILED_PART, includesOf, KINDS } from "./site.js";

/** Longer than any timeout of the daemon under soak, and than a restart. */
const HANG_SECONDS = 30;
const PROXY_LINE = "PROXY TCP4 192.0.2.7 192.0.2.1 4321 443\r\n";

/** An answer cut short is an error here, as it must be for any client. */
async function whole(status, headers, stream, isComplete) {
  const body = Buffer.concat(await stream.toArray());
  if (!isComplete()) throw new Error("cut short");
  return { status, headers, body };
}

function http1(port, preamble) {
  const agent = new http.Agent({ keepAlive: true });
  agent.createConnection = () => {
    const socket = net.connect({ port, host: "127.0.0.1", noDelay: true });
    if (preamble) socket.write(preamble);
    return socket;
  };
  async function send({ method, url, headers, body }, signal) {
    const request = http.request({ agent, method, path: url, headers, signal }).on("error", () => {});
    const [response] = await once(request.end(body), "response");
    return whole(response.statusCode, response.headers, response, () => response.complete);
  }
  return { name: "HTTP/1", send, close: () => agent.destroy() };
}

function overHttp2(port) {
  let session;
  async function send({ method, url, headers, body }, signal) {
    if (!session || session.closed || session.destroyed)
      session = http2.connect(`http://127.0.0.1:${port}`).on("error", () => {});
    const stream = session.request({ ":method": method, ":path": url, ...headers }, { signal, endStream: !body });
    if (body) stream.end(body);
    const closed = new Promise((resolve) => stream.on("error", () => {}).on("close", () => resolve([])));
    const [head] = await Promise.race([once(stream, "response"), closed]);
    return whole(head[":status"], head, stream, () => !stream.rstCode);
  }
  return { name: "HTTP/2", send, close: () => session?.destroy() };
}

function newRequest({ random, below, pick }, mayPipe) {
  // Cubing makes some pages popular, so that requests meet on them.
  const url = `/${pick(KINDS)}/${Math.floor(random() ** 3 * 3000)}`;
  const headers = { "x-flavour": pick(["a", "b", "c"]) };
  const roll = below(100);
  if (roll < 3) return { method: "POST", url: "/echo", headers, body: bodyOf(`/plain/${below(3000)}`) };
  if (roll < 4) return { method: "PURGE", url, headers };
  if (roll < 5 && mayPipe && !url.startsWith("/esi")) Object.assign(headers, { "x-pipe": "1", connection: "close" });
  else if (roll < 12) headers.range = `bytes=${below(500)}-${500 + below(200_000)}`;
  else if (roll < 60) headers["accept-encoding"] = "gzip";
  return { method: roll < 98 ? "GET" : "HEAD", url, headers };
}

/** ESI cannot take back a page that it has begun, so a part whose fetch failed is missing from it. */
function isPageWithFailedParts(url, body) {
  const parts = includesOf(Number(url.split("/")[2])).map((part) => [
    bodyOf(part),
    Buffer.from(FAILED_PART),
    Buffer.alloc(0),
  ]);
  const fits = (rest, [choices, ...later]) =>
    choices === undefined
      ? rest.length === 0
      : choices.some((part) => rest.subarray(0, part.length).equals(part) && fits(rest.subarray(part.length), later));
  return fits(body, [[Buffer.from("<p>")], ...parts]);
}

/** `right`, `refused` for an honest error, or `wrong`. */
function judge(request, { status, headers, body }) {
  if (status === 503) return "refused";
  const verdict = (isRight) => (isRight ? "right" : "wrong");
  if (request.method === "POST") return verdict(status === 200 && body.toString() === digest(request.body));
  if (request.method !== "GET") return verdict(status === 200);
  const expected = bodyOf(request.url, request.headers["x-flavour"]);
  const [first, last] = request.headers.range?.slice("bytes=".length).split("-").map(Number) ?? [];
  if (status === 416) return verdict(first >= expected.length);
  if (status === 206 && body.equals(expected.subarray(first, last + 1))) return "right";
  let plain = body;
  try {
    if (headers["content-encoding"] === "gzip" && request.headers["accept-encoding"]) plain = gunzipSync(body);
  } catch {
    return "wrong";
  }
  if (status === 200 && plain.equals(expected)) return "right";
  return request.url.startsWith("/esi") && isPageWithFailedParts(request.url, plain) ? "refused" : "wrong";
}

/** Every request carries a serial number, by which the log is audited afterwards. */
async function ask(client, request, ledger) {
  const serial = (request.headers["x-serial"] = ledger.issue());
  const patience = new AbortController();
  const timer = setTimeout(() => patience.abort(), HANG_SECONDS * 1000);
  const response = await client.send(request, patience.signal).catch(() => undefined);
  clearTimeout(timer);
  const outcome = response ? judge(request, response) : patience.signal.aborted ? "hung" : "broken";
  const answer = response ? `${response.status}, ${response.body.length} bytes` : "no answer";
  const headers = () => JSON.stringify(request.headers).slice(0, 200);
  ledger.settle(serial, outcome, () => `${answer} for ${client.name} ${request.method} ${request.url} ${headers()}`);
  if (outcome !== "right") await sleep(20);
}

/** Runs until `signal` aborts. */
export async function visit({ port, proxyPort }, dice, ledger, signal) {
  const h2 = overHttp2(port);
  const clients = [...Array.from({ length: 12 }, () => http1(port)), http1(proxyPort, PROXY_LINE), h2, h2, h2, h2];
  async function keepVisiting(client) {
    while (!signal.aborted) await ask(client, newRequest(dice, client !== h2), ledger);
  }
  await Promise.all(clients.map(keepVisiting));
  for (const client of clients) client.close();
}

/** Makes the daemon log at least `bytes`, by way of long headers. */
export async function floodLog(port, bytes, ledger) {
  const client = http1(port);
  const padding = Object.fromEntries([1, 2, 3, 4, 5, 6, 7].map((index) => [`x-padding-${index}`, "x".repeat(4000)]));
  let left = bytes;
  async function flood() {
    while ((left -= 7 * 4000) > 0)
      await ask(client, { method: "GET", url: "/plain/1", headers: { ...padding } }, ledger);
  }
  await Promise.all(Array.from({ length: 16 }, flood));
  client.close();
}
