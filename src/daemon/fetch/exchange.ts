// One request and its response, on a connection to a backend.
import { Tag } from "../../../shm/tags.js";
import { Backend } from "../backend/backend.js";
import type { BackendConnection } from "../backend/pool.js";
import { stats } from "../counters/main.js";
import type { Sink } from "../filters/sink.js";
import { BodyReader } from "../http/body-reader.js";
import { BodyWriter } from "../http/body-writer.js";
import { listOf } from "../http/fields.js";
import { applyConnectionHeader } from "../http/forwarding.js";
import { BAD_START_LINE, findHeadEnd, Framing, framingOf, parseResponse } from "../http/head-parser.js";
import type { Message } from "../http/head.js";
import { Header } from "../http/names.js";
import type { Wire, WireListener } from "../http/wire.js";
import { params } from "../params/params.js";
import { PolicyFailure } from "../request/failure.js";
import type { Fetch } from "./fetch.js";

/** Why a backend connection is closed, in the words of `BackendClose`. */
export enum Closing {
  Requested = "Backend/VCL requested close",
  RequestedByUs = "Client requested close",
  OldProtocol = "Proto < HTTP/1.1",
  BadResponse = "Received bad req/resp",
  BadBody = "Failure receiving req.body",
  Junk = "Received junk data",
  Overflow = "Received buffer overflow",
  Timeout = "Receive timeout",
  SendError = "Error transaction",
}

/** Directors that lead to directors are followed this far. */
const DIRECTOR_DEPTH = 32;
/** Interim responses that are skipped before the backend is given up on. */
const INTERIM_LIMIT = 16;

/** Follows a fetch's director to a backend, and gets a connection there. A failure has been logged. */
export function connectFetch(
  fetch: Fetch,
  fresh: boolean,
  done: (connection: BackendConnection | undefined) => void,
): void {
  const backend = fresh ? fetch.chosen : (fetch.chosen = chooseBackend(fetch));
  if (backend === undefined) {
    fetch.log.text(Tag.FetchError, "No backend");
    return done(undefined);
  }
  if (!fetch.bereq.has(Header.host)) fetch.bereq.add(Header.host, backend.spec.hostHeader);
  backend.acquire(fetch, fresh, done);
}

function chooseBackend(fetch: Fetch): Backend | undefined {
  let director = fetch.backend;
  try {
    for (let depth = 0; director !== undefined && depth < DIRECTOR_DEPTH; depth++) {
      if (director instanceof Backend) return director;
      const { name } = director;
      director = director.resolve(fetch);
      if (director === undefined) fetch.log.text(Tag.FetchError, `Director ${name} returned no backend`);
    }
  } catch (error) {
    if (!(error instanceof PolicyFailure)) throw error;
    fetch.log.text(Tag.VCL_Error, error.message);
  }
  return undefined;
}

/** Gathers the backend request's head, and returns its size. */
export function sendHead({ bereq }: Fetch, wire: Wire): number {
  stats.backend_req++;
  // A policy may have decoded the URL, and a blank in it would let its author write the rest of the line.
  const unbroken = (text: string): string => (/[ \t]/.test(text) ? text.replace(/[ \t]/g, encodeURI) : text);
  return wire.putHead(`${unbroken(bereq.method)} ${unbroken(bereq.url)} ${bereq.protocol}`, bereq);
}

export class Exchange implements WireListener {
  /** The length of the response's body, or its `Framing`. */
  framing = 0;
  private connection: BackendConnection | undefined = undefined;
  private closing: Closing | undefined = undefined;
  private reader: BodyReader | undefined = undefined;
  private scanned = 0;
  private interims = 0;

  /** `done` is told whether `fetch.beresp` holds a response. If so, the connection stays taken until `close`. */
  constructor(
    private readonly fetch: Fetch,
    private readonly done: (exchange: Exchange, answered: boolean) => void,
  ) {}

  start(fresh = false): void {
    connectFetch(this.fetch, fresh, (connection) => {
      this.connection = connection;
      if (connection === undefined) this.fail(undefined);
      else this.send(connection);
    });
  }

  /** Whether the response has body bytes still to be read. */
  get hasBody(): boolean {
    return this.framing !== 0;
  }

  readBody(sink: Sink): void {
    this.reader = new BodyReader(this.connection!.wire, this.framing, this.betweenBytesTimeout);
    this.reader.pipeTo(sink);
  }

  /** Gives the connection back. It is kept only if the whole response was read, and neither side wants it closed. */
  close(reason?: Closing): void {
    const { fetch, connection, reader } = this;
    if (connection === undefined) return;
    this.connection = undefined;
    const unread = this.hasBody && reader?.complete !== true;
    fetch.bodyBytesIn += reader?.received ?? 0;
    fetch.chosen!.counters.beresp_bodybytes += reader?.received ?? 0;
    // A policy closes the connection by setting the header in the response.
    const requested = unread || asksToClose(fetch.beresp);
    fetch.chosen!.release(connection, fetch.log, reason ?? this.closing ?? (requested ? Closing.Requested : undefined));
  }

  onInput(): void {
    const { wire } = this.connection!;
    for (;;) {
      const end = findHeadEnd(
        wire.input,
        wire.start + this.scanned,
        Math.min(wire.end, wire.start + params.http_resp_size),
      );
      if (end < 0) break;
      this.scanned = 0;
      if (this.takeHead(wire, end)) return;
    }
    this.scanned = Math.max(wire.available - 2, 0);
    if (wire.available >= params.http_resp_size) return this.fail(Closing.Overflow, "overflow");
    if (wire.ended) return this.endedEarly(wire);
    if (wire.available > 0) wire.deadline.after(this.betweenBytesTimeout);
  }

  onTimeout(): void {
    this.fail(Closing.Timeout, this.connection!.wire.available > 0 ? "timeout" : "first byte timeout");
  }

  private get betweenBytesTimeout(): number {
    const { fetch } = this;
    return fetch.betweenBytesTimeout ?? fetch.chosen!.spec.betweenBytesTimeout ?? params.between_bytes_timeout;
  }

  private send({ wire, remoteIp }: BackendConnection): void {
    const { fetch } = this;
    const { body, bereq } = fetch;
    fetch.chosenIp = remoteIp;
    // Whatever the policy did to these headers, they must describe what follows, or the rest would pass for a request.
    const length = body === undefined ? 0 : body.kept ? body.received : body.length;
    bereq.unset(Header.transferEncoding);
    if (length < 0) {
      bereq.unset(Header.contentLength);
      bereq.add(Header.transferEncoding, "chunked");
    } else if (body !== undefined || bereq.has(Header.contentLength)) bereq.ensure(Header.contentLength, `${length}`);
    const size = sendHead(fetch, wire);
    fetch.headerBytesOut += size;
    fetch.chosen!.counters.bereq_hdrbytes += size;
    if (body === undefined) {
      wire.flush();
      return this.awaitHead(wire);
    }

    if (!body.kept) fetch.noRetry = "req.body not cached";
    // A slow client has a timeout of its own; this one is for a backend that stops reading.
    let progress = -1;
    const watch = (): void => {
      if (wire.blocked && writer.sent === progress) return wire.destroy();
      progress = writer.sent;
      wire.deadline.after(this.betweenBytesTimeout);
    };
    const writer = new BodyWriter(wire, length < 0 ? Framing.Chunked : length, (_, whole) => {
      fetch.bodyBytesOut += writer.sent + writer.overhead;
      fetch.chosen!.counters.bereq_bodybytes += writer.sent + writer.overhead;
      if (!whole) this.closing = Closing.SendError;
      // A backend that stopped reading may have answered all the same.
      if (whole || (wire.closed && body.error === undefined)) return this.awaitHead(wire);
      fetch.log.text(Tag.FetchError, `req.body read error: ${body.error}`);
      fetch.timestamp("Bereq");
      this.fail(Closing.SendError);
    });
    wire.listener = { onInput() {}, onTimeout: watch };
    watch();
    body.sendTo(fetch.request, writer);
  }

  private awaitHead(wire: Wire): void {
    const { fetch } = this;
    fetch.timestamp("Bereq");
    wire.listener = this;
    wire.deadline.after(fetch.firstByteTimeout ?? fetch.chosen!.spec.firstByteTimeout ?? params.first_byte_timeout);
    wire.resume();
    if (wire.available > 0 || wire.ended) this.onInput();
  }

  /** False for an interim response, which is skipped. */
  private takeHead(wire: Wire, end: number): boolean {
    const { fetch } = this;
    const { beresp, log } = fetch;
    const { input, start } = wire;
    beresp.clear();
    const fault = parseResponse(beresp, input, start, end);
    wire.start = end;
    fetch.headerBytesIn += end - start;
    fetch.chosen!.counters.beresp_hdrbytes += end - start;
    if (fault !== undefined) {
      if (fault !== BAD_START_LINE) log.text(Tag.BogoHeader, fault);
      log.bytes(Tag.HttpGarbage, input, start, end);
      beresp.setStatus(503);
      this.fail(Closing.Junk, "http format error");
      return true;
    }
    // RFC 9110 section 15.2.
    if (beresp.status < 200 && beresp.status !== 101 && ++this.interims <= INTERIM_LIMIT) {
      stats.fetch_1xx++;
      return false;
    }
    wire.ignore();
    fetch.timestamp("Beresp");
    beresp.logAll();
    const persistence = applyConnectionHeader(beresp);
    this.framing = persistence === "illegal" ? Framing.Illegal : responseFraming(fetch);
    if (persistence === "close" || this.framing === Framing.UntilClose) this.closing ??= Closing.Requested;
    else if (persistence === "old-protocol") this.closing ??= Closing.OldProtocol;
    else if (asksToClose(fetch.bereq)) this.closing ??= Closing.RequestedByUs;
    this.done(this, true);
    return true;
  }

  private endedEarly(wire: Wire): void {
    const { fetch } = this;
    // The backend may have closed an idle connection just as it was taken. That is no fault, and is tried once more.
    const again = this.connection!.reused && wire.available + this.interims === 0 && fetch.noRetry === undefined;
    if (!again) return this.fail(Closing.BadResponse, "HTC eof (-1)");
    fetch.log.text(Tag.FetchError, "HTC eof (-1)");
    this.close(Closing.BadResponse);
    this.closing = undefined;
    stats.backend_retry++;
    this.start(true);
  }

  private fail(reason: Closing | undefined, error?: string): void {
    if (error !== undefined) this.fetch.log.text(Tag.FetchError, error);
    this.close(reason);
    this.fetch.timestamp("Beresp");
    this.done(this, false);
  }
}

function asksToClose(head: Message): boolean {
  const options = head.get(Header.connection);
  return options !== undefined && options !== "keep-alive" && listOf(options.toLowerCase()).includes("close");
}

/** RFC 9112 section 6.3. Also counts the fetch by its kind. */
function responseFraming({ bereq, beresp }: Fetch): number {
  const { status } = beresp;
  if (bereq.method === "HEAD" || status === 304) {
    stats[status === 304 ? "fetch_304" : "fetch_head"]++;
    return 0;
  }
  const framing = status < 200 || beresp.isRepeated(Header.contentLength) ? Framing.Illegal : framingOf(beresp);
  if (status === 204) {
    stats.fetch_204++;
    return framing === 0 || framing === Framing.UntilClose ? 0 : Framing.Illegal;
  }
  if (framing > 0) stats.fetch_length++;
  else if (framing === Framing.Chunked) stats.fetch_chunked++;
  else stats[framing === 0 ? "fetch_none" : framing === Framing.UntilClose ? "fetch_eof" : "fetch_bad"]++;
  return framing;
}
