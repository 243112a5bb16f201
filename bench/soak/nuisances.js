// Clients that do not behave.
import http2 from "node:http2";
import net from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { KINDS } from "./site.js";

const SPLINTERS = [
  "\r\n",
  "\n",
  "\r",
  "\0",
  " ",
  ":",
  "\xff",
  "-1",
  "99999999999999999999",
  "chunked",
  "0\r\n\r\n",
  "x".repeat(9000),
];

const connect = (port) => net.connect({ port, host: "127.0.0.1" }).on("error", () => {});
const get = (url, more = "") => `GET ${url} HTTP/1.1\r\nHost: a\r\n${more}\r\n`;
/** A multiple of 97 is a body too large for the socket's buffers. */
const largeUrl = ({ below, pick }) => `/${pick(["plain", "chunked", "slow", "private", "esi"])}/${97 * below(30)}`;

async function stall(port, text, milliseconds, leave = "destroy") {
  const socket = connect(port).pause();
  socket.write(text, "latin1");
  await sleep(milliseconds);
  if (!socket.destroyed) socket[leave]();
}

/** A sound exchange, damaged in a few places. */
function garbage({ below, pick }, prefix) {
  let text =
    prefix +
    pick([
      get(
        `/${pick(KINDS)}/${below(50)}`,
        'Range: bytes=1-2\r\nAccept-Encoding: gzip\r\nIf-None-Match: "1-"\r\n',
      ).repeat(2),
      "POST /echo HTTP/1.1\r\nHost: a\r\nTransfer-Encoding: chunked\r\nExpect: 100-continue\r\n\r\n3\r\nabc\r\n0\r\n\r\n",
      `POST /echo HTTP/1.1\r\nHost: a\r\nContent-Length: 3\r\n\r\nabc${get("/plain/1")}`,
      get("/plain/2", "Connection: Upgrade\r\nUpgrade: h2c\r\n") +
        "PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n\0\0\0\x04\0\0\0\0\0",
      "PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n\0\0\0\x04\0\0\0\0\0\0\0\x06\x01\x04\0\0\0\x01\x83\x86\x84\x01\x01a\0\0\x01\0\x01\0\0\0\x01x",
    ]);
  for (let cuts = below(4); cuts > 0; cuts--) {
    const at = below(text.length);
    text = text.slice(0, at) + pick([...SPLINTERS, String.fromCharCode(below(256))]) + text.slice(at + below(3));
  }
  return text;
}

async function resetStreams(port, dice) {
  const session = http2.connect(`http://127.0.0.1:${port}`).on("error", () => {});
  const streams = Array.from({ length: 6 }, () =>
    session.request({ ":path": largeUrl(dice), ":method": dice.pick(["GET", "GET", "POST"]) }).on("error", () => {}),
  );
  await sleep(dice.below(100));
  for (const stream of streams.slice(0, 3)) stream.close(http2.constants.NGHTTP2_CANCEL);
  await sleep(dice.pick([0, 100, 7000]));
  session.destroy();
}

/** Runs until `signal` aborts, and returns how many it made. */
export async function pester({ port, proxyPort }, dice, signal) {
  const { below, pick } = dice;
  const nuisances = [
    () => stall(port, get(largeUrl(dice)).repeat(3), pick([500, 7000])),
    () => stall(port, get(largeUrl(dice)), below(50), "resetAndDestroy"),
    () => stall(port, get(largeUrl(dice), "x-pipe: 1\r\n"), below(2000)),
    () => stall(port, "GET /plain/1 HTTP/1.1\r\nHo", 2000),
    () => stall(port, "POST /echo HTTP/1.1\r\nHost: a\r\nContent-Length: 100\r\n\r\nonly some", below(2000)),
    () => resetStreams(port, dice),
    ...Array(12).fill(() => stall(port, garbage(dice, ""), below(200))),
    ...Array(4).fill(() => stall(proxyPort, garbage(dice, "PROXY TCP6 ::1 ::2 1 2\r\n"), below(200))),
  ];
  const underWay = [];
  while (!signal.aborted) {
    underWay.push(pick(nuisances)());
    await sleep(20);
  }
  return (await Promise.all(underWay)).length;
}

/** Keeps `count` connections open and silent, replacing those that the daemon closes. */
export async function holdIdle(port, count, signal) {
  const sockets = new Set();
  while (!signal.aborted) {
    for (let batch = Math.min(count - sockets.size, 250); batch > 0; batch--) {
      const socket = connect(port).resume();
      sockets.add(socket.on("close", () => sockets.delete(socket)));
    }
    await sleep(100);
  }
  for (const socket of sockets) socket.destroy();
}
