import type net from "node:net";
import { Tag } from "../../../shm/tags.js";
import { now } from "../clock.js";
import { stats } from "../counters/main.js";
import type { Sink } from "../filters/sink.js";
import { params } from "../params/params.js";
import { startRequest } from "../request/driver.js";
import { RequestBody } from "../request/request-body.js";
import { Request } from "../request/request.js";
import type { CloseReason, Session } from "../request/session.js";
import type { Transport } from "../request/transport.js";
import { BodyReader } from "./body-reader.js";
import { BodyWriter } from "./body-writer.js";
import { listOf, statedLength } from "./fields.js";
import { BAD_START_LINE, findHeadEnd, Framing, framingOf, parseRequest } from "./head-parser.js";
import { fixedHeader, type Message } from "./head.js";
import { Header } from "./names.js";
import { reasonPhrase } from "./status.js";
import { Wire, type WireListener } from "./wire.js";

/** Takes over a connection that turns to HTTP/2: by its preface, with which `bytes` then start, or by `request`. */
export type Http2Upgrade = (session: Session, socket: net.Socket, bytes: Buffer, request?: Request) => void;

const KEEP_ALIVE = fixedHeader(Header.connection, "keep-alive");
const PREFACE = "PRI * HTTP/2.0\r\n\r\n";
const ABSOLUTE_URL = /^(https?):\/\/([^/?]*)(.*)$/is;
/** Pipelined requests served in one turn, before other connections get theirs. */
const REQUESTS_PER_TURN = 64;

/** Serves HTTP/1 on an accepted socket until either side ends it. `alreadyRead` is what followed a PROXY preamble. */
export function serveHttp1(session: Session, socket: net.Socket, alreadyRead?: Buffer, upgrade?: Http2Upgrade): void {
  new ClientConnection(session, Wire.adopt(socket, alreadyRead), upgrade).awaitRequest(now());
}

class ClientConnection implements Transport, WireListener {
  readonly name = "HTTP/1";
  /** From a request's head until the end of its response, and for good once the connection is closed or given away. */
  private busy = false;
  private reading = false;
  private responding = false;
  private idleSince = 0;
  /** When the first byte of the coming request arrived, or 0. */
  private firstByteAt = 0;
  /** How much of the input is known to hold no end of a head. */
  private scanned = 0;

  constructor(
    private readonly session: Session,
    readonly wire: Wire,
    private readonly upgrade: Http2Upgrade | undefined,
  ) {}

  awaitRequest(since: number): void {
    this.busy = this.responding = false;
    this.idleSince = since;
    this.wire.listener = this;
    this.wire.deadline.set(since + (this.session.timeoutIdle ?? params.timeout_idle));
    this.onInput();
  }

  onInput(): void {
    // A request that ends without waiting comes back here through `finished`; the loop takes the next one.
    if (this.reading) return;
    this.reading = true;
    let served = 0;
    while (!this.busy && this.readRequest()) {
      if (++served < REQUESTS_PER_TURN) continue;
      setImmediate(() => this.onInput());
      break;
    }
    this.reading = false;
  }

  onTimeout(): void {
    if (!this.busy) this.close(this.wire.available > 0 ? "RX_TIMEOUT" : "RX_CLOSE_IDLE");
    else if (this.wire.blocked || this.responding) this.wire.destroy();
  }

  respond(request: Request, sendBody: boolean, done: (request: Request) => void): Sink {
    const { resp } = request;
    const { wire } = this;
    let framing = sendBody ? statedLength(resp) : 0;
    if (framing < 0) framing = request.original.protocol === "HTTP/1.1" ? Framing.Chunked : Framing.UntilClose;
    if (framing === Framing.UntilClose) request.closeReason ??= "TX_EOF";
    const connection = resp.get(Header.connection);
    if (request.closeReason !== undefined) resp.ensure(Header.connection, "close");
    else if (connection === undefined) resp.addFixed(KEEP_ALIVE);
    else if (connection.toLowerCase() === "close") request.closeReason = "RESP_CLOSE";
    // A policy's own idea of the framing could only contradict what is sent.
    resp.unset(Header.transferEncoding);
    if (framing === Framing.Chunked) resp.add(Header.transferEncoding, "chunked");

    this.responding = true;
    wire.deadline.set(request.stampedAt + (this.session.sendTimeout ?? params.send_timeout));
    request.headerBytesOut += wire.putHead(statusLine(resp), resp);
    return new BodyWriter(wire, framing, (writer, whole) => {
      request.bodyBytesOut += writer.sent;
      if (!whole) request.closeReason = wire.closed ? "REM_CLOSE" : (request.closeReason ?? "TX_ERROR");
      done(request);
    });
  }

  sendContinue(request: Request): void {
    // A client that did not wait for it has no use for it.
    if (this.wire.available === 0) this.sendStatus(request, 100);
  }

  refuse(request: Request, status: number): void {
    request.closeReason ??= "RX_JUNK";
    this.sendStatus(request, status);
  }

  finished(request: Request): void {
    const reason = request.closeReason;
    if (reason !== undefined) {
      stats.sess_closed++;
      return this.close(reason, (reason === "REQ_CLOSE" || reason === "REQ_HTTP10") && request.body === undefined);
    }
    if (this.wire.available > 0) stats.sess_readahead++;
    this.awaitRequest(request.stampedAt);
  }

  private sendStatus(request: Request, status: number): void {
    const text = `HTTP/1.1 ${status} ${reasonPhrase(status)}\r\n\r\n`;
    request.resp.setResponse(status);
    request.headerBytesOut += text.length;
    this.wire.putText(text);
    this.wire.flush();
  }

  /** Starts on the next request, if the whole of its head is there. */
  private readRequest(): boolean {
    const { wire } = this;
    // RFC 9112 section 2.2: empty lines before a request are ignored.
    while (wire.available > 0 && (wire.input[wire.start] === 13 || wire.input[wire.start] === 10)) wire.start++;
    const limit = Math.min(wire.end, wire.start + params.http_req_size);
    const end = findHeadEnd(wire.input, wire.start + this.scanned, limit);
    if (end < 0) {
      this.scanned = Math.max(wire.available - 2, 0);
      if (wire.available > 0) this.firstByteAt ||= now();
      if (wire.available >= params.http_req_size) this.close("RX_OVERFLOW");
      else if (wire.ended) this.close("REM_CLOSE");
      else wire.resume();
      return false;
    }
    this.busy = true;
    this.scanned = 0;
    wire.deadline.suspend();
    if (end - wire.start === PREFACE.length && wire.input.toString("latin1", wire.start, end) === PREFACE) {
      if (!this.switchToHttp2()) this.close("REQ_HTTP20");
    } else this.serve(end);
    return true;
  }

  private serve(end: number): void {
    const { wire } = this;
    const request = new Request(this.session, this, undefined, this.firstByteAt);
    if (request.startedAt - this.idleSince > (this.session.timeoutLinger ?? params.timeout_linger)) stats.sess_herd++;
    this.firstByteAt = 0;
    const { req, log } = request;
    const fault = parseRequest(req, wire.input, wire.start, end);
    request.headerBytesIn = end - wire.start;
    wire.start = end;
    const framing = fault === undefined ? requestFraming(request) : Framing.Illegal;
    if (framing === Framing.Illegal) {
      if (fault !== undefined && fault !== BAD_START_LINE) log.text(Tag.BogoHeader, fault);
      if (fault?.startsWith("Too many")) stats.losthdr++;
      log.text(Tag.HttpGarbage, req.method);
      return request.refuse(400);
    }
    if (req.url.charCodeAt(0) !== 47) takeHostFromUrl(request);
    if (framing !== 0) {
      const reader = new BodyReader(wire, framing, this.session.timeoutIdle ?? params.timeout_idle);
      request.body = new RequestBody(reader, framing);
    } else if (req.has(Header.upgrade) && listOf(req.get(Header.upgrade)!).includes("h2c")) {
      req.source = undefined;
      if (this.switchToHttp2(request)) return;
    }
    startRequest(request);
    req.source = undefined;
  }

  private switchToHttp2(request?: Request): boolean {
    if (this.upgrade === undefined || !params.feature.http2) return false;
    const { socket, unread } = this.wire.release();
    this.upgrade(this.session, socket, unread, request);
    return true;
  }

  /** `quiet` says that the client has no more to send. */
  private close(reason: CloseReason, quiet = reason === "RX_CLOSE_IDLE"): void {
    this.busy = true;
    if (quiet && this.wire.available === 0) this.wire.close();
    else this.wire.closeGently();
    this.session.close(reason);
  }
}

function statusLine({ protocol, status, reason }: Message): string {
  if (status === 200 && reason === "OK" && protocol === "HTTP/1.1") return "HTTP/1.1 200 OK";
  return `${protocol} ${status % 1000} ${reason}`;
}

/** RFC 9112 section 6.3: a request has no body unless it says so, and HTTP/1.0 knows no chunks. */
function requestFraming({ req }: Request): number {
  const framing = framingOf(req);
  if (framing >= 0 || framing === Framing.Illegal) return framing;
  if (req.protocol === "HTTP/1.1") return framing === Framing.Chunked ? framing : 0;
  return framing === Framing.Chunked || req.method === "POST" || req.method === "PUT" ? Framing.Illegal : 0;
}

/** RFC 9112 section 3.2.2: the host in an absolute URL overrides the header. */
function takeHostFromUrl({ req }: Request): void {
  const [, scheme, host, rest] = ABSOLUTE_URL.exec(req.url) ?? [];
  if (scheme === undefined || (scheme.length > 4 && !params.feature.https_scheme)) return;
  req.replace(Header.host, host!);
  req.url = rest!.startsWith("/") ? rest! : `/${rest}`;
}
