import { createHash, randomBytes } from "node:crypto";
import { once } from "node:events";
import http from "node:http";
import { WebSocket } from "undici";
import { expect, test } from "vitest";
import { adminOf } from "../../support/admin.js";
import { listen } from "../../support/http.js";
import { connect, startCache, statusesIn, talk, vclFor } from "../../support/site.js";

/** Echoes a short WebSocket text frame (RFC 6455 section 5.2), or under any other protocol every byte. */
const server = http.createServer().on("upgrade", ({ headers }, socket, early) => {
  const key = `${headers["sec-websocket-key"]}258EAFA5-E914-47DA-95CA-C5AB0DC85B11`;
  const accept = `Sec-WebSocket-Accept: ${createHash("sha1").update(key).digest("base64")}`;
  socket.on("error", () => {});
  socket.write(
    `HTTP/1.1 101 Switching Protocols\r\nConnection: Upgrade\r\nUpgrade: ${headers.upgrade}\r\n${accept}\r\n\r\n`,
  );
  socket.write(early);
  if (headers.upgrade !== "websocket") return void socket.pipe(socket);
  socket.on("end", () => socket.end());
  socket.on("data", (frame: Buffer) => {
    const payload = frame.subarray(6).map((byte, index) => byte ^ frame[2 + (index % 4)]!);
    socket.write(Buffer.from([frame[0]!, payload.length, ...payload]));
    if (frame[0] === 0x88) socket.end();
  });
});
const cache = await startCache(
  vclFor(
    await listen(server),
    `sub vcl_recv { if (req.http.Upgrade) { return (pipe); } }
     sub vcl_pipe { set bereq.http.Upgrade = req.http.Upgrade; set bereq.http.Connection = req.http.Connection; }`,
  ),
);
const UPGRADE = "GET / HTTP/1.1\r\nHost: h\r\nConnection: Upgrade\r\nUpgrade: echo\r\n\r\n";

test("a WebSocket echoes through a pipe", async () => {
  const socket = new WebSocket(`ws://127.0.0.1:${cache.port}/chat`);
  await once(socket, "open");
  for (const text of ["hello", "again"]) {
    socket.send(text);
    expect((await once(socket, "message"))[0].data).toBe(text);
  }
  socket.close();
  await cache.counterReaches("sc_tx_pipe", 1);
});

test("megabytes flow both ways at once, and the end of one direction does not cut the other", async () => {
  const data = randomBytes(20_000_000).toString("latin1");
  const before = cache.counter("s_pipe_in");
  const client = connect(cache.port);
  client.socket.end(UPGRADE + data);
  expect((await client.closed).endsWith(`\r\n\r\n${data}`)).toBe(true);
  await cache.counterReaches("s_pipe_in", before + data.length);
});

test("pipe_sess_max refuses one pipe too many, and pipe_timeout ends a silent one", async () => {
  const admin = await adminOf(cache);
  await admin.tell("param.set pipe_sess_max 1");
  const first = connect(cache.port);
  first.socket.write(UPGRADE);
  await first.received("101");
  expect(statusesIn(await talk(cache.port, UPGRADE.replace("Upgrade\r", "close\r")))).toEqual([503]);
  await admin.tell("param.set pipe_timeout 0.2");
  first.socket.write("last words");
  expect(await first.closed).toMatch(/last words$/);
  await cache.counterReaches("n_pipe", 0);
});
