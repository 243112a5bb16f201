import { once } from "node:events";
import net from "node:net";
import { errorCode, errorReason } from "../../../shm/errors.js";
import { Tag } from "../../../shm/tags.js";
import { stats } from "../counters/main.js";
import { serveHttp1 } from "../http/client-connection.js";
import { serveHttp2 } from "../http2/connection.js";
import { log } from "../log.js";
import type { ListenerSetup } from "../messages.js";
import { params } from "../params/params.js";
import { readPreamble } from "../proxy/accept.js";
import { cannot } from "../replies.js";
import { Session } from "../request/session.js";

const FAILURE_COUNTERS = {
  ECONNABORTED: "sess_fail_econnaborted",
  EINTR: "sess_fail_eintr",
  EMFILE: "sess_fail_emfile",
  ENFILE: "sess_fail_emfile",
  EBADF: "sess_fail_ebadf",
  ENOMEM: "sess_fail_enomem",
  ENOBUFS: "sess_fail_enomem",
} as const;

function accept(socket: net.Socket, listener: ListenerSetup): void {
  stats.sess_conn++;
  const session = new Session(socket, listener, listener.proxy ? "PROXY" : "HTTP/1");
  if (listener.proxy) readPreamble(session, socket, (rest) => serveHttp1(session, socket, rest, serveHttp2));
  else serveHttp1(session, socket, undefined, serveHttp2);
}

function countFailure(error: Error, { name, endpoint }: ListenerSetup): void {
  stats.sess_fail++;
  stats[FAILURE_COUNTERS[errorCode(error) as keyof typeof FAILURE_COUNTERS] ?? "sess_fail_other"]++;
  log.record(Tag.SessError, `${name} ${endpoint} "${errorReason(error)}"`);
}

/** Starts to serve on a socket that the manager has bound. */
export async function listen(listener: ListenerSetup): Promise<void> {
  const server = net.createServer({ allowHalfOpen: true, pauseOnConnect: true, noDelay: true }, (socket) =>
    accept(socket, listener),
  );
  try {
    await once(server.listen({ fd: listener.fd }, Math.min(params.listen_depth, 0xffff)), "listening");
  } catch (error) {
    throw cannot(`Listen failed on socket '${listener.endpoint}' (${errorReason(error)})`);
  }
  server.on("error", (error) => countFailure(error, listener));
}
