// Delivers an ESI document: its own text, and between that the responses to requests of its own making.
import { setImmediate as nextTurn } from "node:timers/promises";
import zlib from "node:zlib";
import { Tag } from "../../../shm/tags.js";
import { BodyFeed } from "../cache/body-feed.js";
import type { CacheObject } from "../cache/object.js";
import { stats } from "../counters/main.js";
import { Filter, type Sink, writeAll } from "../filters/sink.js";
import { ZlibFilter } from "../filters/zlib-filter.js";
import { isGzipped } from "../http/fields.js";
import { Header } from "../http/names.js";
import { params } from "../params/params.js";
import { Request, Step } from "../request/request.js";
import type { Transport } from "../request/transport.js";
import { GZIP_HEADER, gzipTrailer, joinCrc, quickPiece, storedPiece } from "./gzip-pieces.js";
import type { Include } from "./parts.js";

/** Includes for one client request, at all depths together. A page that includes itself often would have billions. */
const INCLUDE_LIMIT = 10_000;
/** Includes made in one turn of the event loop. */
const INCLUDES_PER_TURN = 32;
/** Not passed on to an include, which must come back whole and has no body. */
const PARENT_ONLY = [
  Header.range,
  Header.ifNoneMatch,
  Header.ifModifiedSince,
  Header.contentLength,
  Header.transferEncoding,
];

export function assemblePage(request: Request, object: CacheObject, sink: Sink): void {
  void assemble(request, object, sink).then((error) => sink.end(error));
}

async function assemble(request: Request, object: CacheObject, sink: Sink): Promise<string | undefined> {
  const feed = new BodyFeed(object);
  // What is about to be unzipped again is not worth compressing.
  const zipper = object.gzipped ? new Zipper(sink, request.esiLevel === 0 && request.canGzip) : undefined;
  if (zipper !== undefined) await feed.send(GZIP_HEADER.length, sink);
  for (const part of object.esi!) {
    await feed.send(part.length, part.shown ? sink : undefined);
    if (part.shown) zipper?.count(part.crc, part.plainLength);
    if (sink.closed) return "delivery abandoned";
    if (part.include === undefined) continue;
    const delivered = await include(request, part.include, zipper ?? sink, object.gzipped);
    if (!delivered && params.feature.esi_include_onerror && !part.include.optional) return "ESI include failed";
  }
  zipper?.finish();
  return undefined;
}

/** Runs the request for one include. False if it could not be delivered. */
async function include(parent: Request, { host, url }: Include, sink: Sink, zipped: boolean): Promise<boolean> {
  const count = ++parent.top.includes;
  if (count % INCLUDES_PER_TURN === 0) {
    sink.flush();
    await nextTurn();
  }
  if (count > INCLUDE_LIMIT) {
    if (count === INCLUDE_LIMIT + 1) parent.log.text(Tag.VCL_Error, `ESI include limit reached (${INCLUDE_LIMIT})`);
    return false;
  }
  if (parent.esiLevel >= params.max_esi_depth) {
    parent.log.text(Tag.VCL_Error, `ESI depth limit reached (param max_esi_depth = ${params.max_esi_depth})`);
    return false;
  }
  return new Promise((resolve) => {
    const transport = new Inclusion(sink, resolve);
    const request = new Request(parent.session, transport, parent);
    const { req } = request;
    stats.esi_req++;
    req.assign(parent.original);
    req.setUrl(url);
    if (host !== undefined) req.replace(Header.host, host);
    if (req.method !== "GET") req.setMethod("GET");
    for (const name of PARENT_ONLY) req.unset(name);
    if (zipped) req.ensure(Header.acceptEncoding, "gzip");
    else req.unset(Header.acceptEncoding);
    request.driver = parent.driver;
    request.resume(Step.Recv);
    // The client can have what there is while the include is fetched.
    if (!transport.over) sink.flush();
  });
}

/** Takes the response to an include. Its head is dropped, and its body joins that of the page, unzipped. */
class Inclusion extends Filter implements Transport {
  readonly name = "ESI_INCLUDE";
  over = false;
  private failed = false;
  private bytes = 0;
  private ended: () => void = () => {};

  constructor(
    page: Sink,
    private readonly resolve: (delivered: boolean) => void,
  ) {
    super(page);
  }

  respond(request: Request, sendBody: boolean, done: (request: Request) => void): Sink {
    this.ended = () => {
      request.bodyBytesOut += this.bytes;
      done(request);
    };
    return sendBody && request.object!.gzipped && isGzipped(request.resp) ? new ZlibFilter("U", this) : this;
  }

  override write(bytes: Buffer, start: number, end: number): boolean {
    this.bytes += end - start;
    return super.write(bytes, start, end);
  }

  override end(error?: string): void {
    this.failed = error !== undefined;
    this.ended();
  }

  /** An include has no body to ask for. */
  sendContinue(): void {}

  refuse(): void {
    this.failed = true;
  }

  finished(): void {
    this.over = true;
    // The include may have filled the client's socket.
    this.next.whenReady(() => this.resolve(!this.failed));
  }
}

/** Turns plain bytes into pieces of the page's gzip stream, and keeps its check values. */
class Zipper extends Filter {
  private crc = 0;
  private length = 0;

  constructor(
    next: Sink,
    private readonly compress: boolean,
  ) {
    super(next);
  }

  /** Accounts for a piece that was zipped already. */
  count(crc: number, length: number): void {
    this.crc = joinCrc(this.crc, crc, length);
    this.length += length;
  }

  override write(bytes: Buffer, start: number, end: number): boolean {
    const plain = bytes.subarray(start, end);
    this.crc = zlib.crc32(plain, this.crc);
    this.length += plain.length;
    return writeAll(this.next, this.compress ? quickPiece(plain) : storedPiece(plain));
  }

  finish(): void {
    writeAll(this.next, gzipTrailer(this.crc, this.length));
  }
}
