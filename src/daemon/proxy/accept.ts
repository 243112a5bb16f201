import type net from "node:net";
import { Tag } from "../../../shm/tags.js";
import { Deadline } from "../clock.js";
import { params } from "../params/params.js";
import type { CloseReason, Session } from "../request/session.js";
import { parsePreamble, type Preamble } from "./preamble.js";

function apply({ version, addresses, tlvs, oddity }: Preamble, session: Session): void {
  if (oddity !== undefined) return session.record(Tag.ProxyGarbage, oddity);
  if (addresses === undefined) return session.record(Tag.Proxy, `${version} local local local local`);
  const { client, server } = addresses;
  session.client = client;
  session.server = server;
  session.proxyTlvs = tlvs;
  session.record(Tag.Proxy, `${version} ${client.ip} ${client.port} ${server.ip} ${server.port}`);
}

/** Reads the PROXY preamble of a new connection, then calls `proceed` with what followed it; or ends the session. */
export function readPreamble(session: Session, socket: net.Socket, proceed: (rest: Buffer) => void): void {
  let received: Buffer = Buffer.alloc(0);
  const deadline = new Deadline(() => refuse("RX_TIMEOUT"));
  const onEnd = (): void => refuse("REM_CLOSE");

  function stopReading(): void {
    deadline.cancel();
    socket.off("data", onData).off("end", onEnd).off("close", onEnd).pause();
  }

  function refuse(reason: CloseReason): void {
    stopReading();
    socket.destroy();
    session.close(reason);
  }

  function onData(bytes: Buffer): void {
    received = received.length === 0 ? bytes : Buffer.concat([received, bytes]);
    const result = parsePreamble(received);
    if (result === undefined) return;
    if ("refused" in result) {
      if (result.cause !== undefined) session.record(Tag.ProxyGarbage, result.cause);
      return refuse(result.refused);
    }
    stopReading();
    apply(result, session);
    proceed(received.subarray(result.length));
  }

  deadline.after(params.timeout_idle);
  // An error is followed by `close`.
  socket
    .on("error", () => {})
    .on("data", onData)
    .on("end", onEnd)
    .on("close", onEnd)
    .resume();
}
