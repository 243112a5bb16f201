import http2 from "node:http2";
import type net from "node:net";
import { Duplex } from "node:stream";
import { Tag } from "../../../shm/tags.js";
import { Deadline } from "../clock.js";
import { statedLength } from "../http/fields.js";
import { headerName } from "../http/names.js";
import { params } from "../params/params.js";
import { startRequest } from "../request/driver.js";
import { RequestBody } from "../request/request-body.js";
import { Request } from "../request/request.js";
import type { CloseReason, Session } from "../request/session.js";
import { headBytes, PROTOCOL, readRequestFields } from "./headers.js";
import { StreamBody, StreamTransport } from "./stream.js";
import { openingFirstStream, SWITCHING_PROTOCOLS } from "./upgrade.js";

const UPGRADE_HEADERS = ["Upgrade", "HTTP2-Settings"].map((name) => headerName(name));
/** How long a client that is told to go away has to take that in. */
const FAREWELL_SECONDS = 1;

function serverOptions(): http2.ServerOptions {
  return {
    // A browser sends each cookie as a field of its own.
    maxHeaderListPairs: 4 * params.http_max_hdr,
    // In megabytes. Each stream may have one piece of its body queued, and new streams are refused past this.
    maxSessionMemory: 64,
    settings: {
      headerTableSize: params.h2_header_table_size,
      initialWindowSize: params.h2_initial_window_size,
      maxConcurrentStreams: params.h2_max_concurrent_streams,
      maxFrameSize: params.h2_max_frame_size,
      maxHeaderListSize: Math.min(params.h2_max_header_list_size, 2 * params.http_req_size),
    },
  };
}

/** Given a real socket, node:http2 reads its descriptor itself, and would miss what was read before. */
function streamOver(socket: net.Socket, first: Buffer, filter = (bytes: Buffer): Buffer => bytes): Duplex {
  const duplex = new Duplex({
    read: () => socket.resume(),
    write: (bytes: Buffer, _, done) => socket.write(bytes, () => done()),
    writev: (pieces, done) => socket.write(Buffer.concat(pieces.map(({ chunk }) => chunk as Buffer)), () => done()),
    final: (done) => socket.end(() => done()),
    destroy(error, done) {
      socket.destroy();
      done(error);
    },
  });
  function receive(bytes: Buffer): void {
    const filtered = filter(bytes);
    if (filtered.length > 0 && !duplex.push(filtered)) socket.pause();
  }
  receive(first);
  // After a protocol error node:http2 reads no more, so it cannot be left to notice the end.
  socket.on("data", receive).on("end", () => socket.destroy());
  return duplex.on("error", () => {});
}

function abandon(request: Request): void {
  request.transport = { ...request.transport, finished() {} };
  request.finish();
}

/** A client connection that speaks HTTP/2. Its session ends when it has closed and its last request has ended. */
class Connection {
  private readonly h2: http2.ServerHttp2Session;
  private readonly idle = new Deadline(() => this.sendAway("RX_TIMEOUT"));
  private requests = 0;
  private reason: CloseReason | undefined;
  private closed = false;

  /** `upgraded` is the HTTP/1 request that becomes stream 1. */
  constructor(
    private readonly session: Session,
    private readonly socket: net.Socket,
    first: Buffer,
    private upgraded: Request | undefined,
  ) {
    this.h2 = http2.performServerHandshake(
      streamOver(socket, first, upgraded && openingFirstStream()),
      serverOptions(),
    );
    this.h2.on("stream", (stream, _headers, _flags, fields?: string[]) => this.serve(stream, fields!));
    this.h2.on("error", () => (this.reason ??= "RX_JUNK"));
    this.h2.on("close", () => socket.destroySoon());
    socket.on("close", () => this.onClose());
    this.awaitRequests();
  }

  private serve(stream: http2.ServerHttp2Stream, fields: readonly string[]): void {
    // The request finds out through `close`.
    stream.on("error", () => {});
    // A stream that the client has reset no longer counts for its limit, but its request may still be at work.
    if (this.closed || this.requests >= 2 * params.h2_max_concurrent_streams) {
      return stream.close(http2.constants.NGHTTP2_REFUSED_STREAM);
    }
    this.requests++;
    this.idle.suspend();
    const transport = new StreamTransport(stream, () => this.onFinished());
    const { upgraded } = this;
    if (upgraded) {
      this.upgraded = undefined;
      upgraded.transport = transport;
      return startRequest(upgraded);
    }
    const request = new Request(this.session, transport);
    request.req.setProtocol(PROTOCOL);
    const fault = readRequestFields(request.req, fields);
    request.headerBytesIn = headBytes(request.req);
    if (fault !== undefined) {
      request.log.text(Tag.BogoHeader, fault);
      return request.refuse(400);
    }
    const length = statedLength(request.req);
    if (!stream.endAfterHeaders && length !== 0) request.body = new RequestBody(new StreamBody(stream, length), length);
    startRequest(request);
  }

  private onFinished(): void {
    if (--this.requests > 0) return;
    if (this.closed) this.session.close(this.reason ?? "REM_CLOSE");
    else this.awaitRequests();
  }

  private awaitRequests(): void {
    this.idle.after(this.session.timeoutIdle ?? params.timeout_idle);
  }

  private sendAway(reason: CloseReason): void {
    if (this.reason !== undefined) return void this.socket.destroy();
    this.reason = reason;
    this.idle.after(FAREWELL_SECONDS);
    this.h2.close();
  }

  private onClose(): void {
    this.closed = true;
    this.idle.cancel();
    this.h2.destroy();
    // Its stream never opened, so there is only its log to end.
    if (this.upgraded) abandon(this.upgraded);
    if (this.requests === 0) this.session.close(this.reason ?? "REM_CLOSE");
  }
}

/** Takes over a connection that has sent the HTTP/2 preface, with which `bytes` start, or has asked by `request`. */
export function serveHttp2(session: Session, socket: net.Socket, bytes: Buffer, request?: Request): void {
  if (request) {
    for (const name of UPGRADE_HEADERS) request.req.unset(name);
    request.req.setProtocol(PROTOCOL);
    socket.write(SWITCHING_PROTOCOLS);
  }
  new Connection(session, socket, bytes, request);
}
