import { Tag } from "../../../shm/tags.js";
import { Arrival } from "../cache/arrival.js";
import { BodyFeed } from "../cache/body-feed.js";
import { ObjectWriter } from "../cache/object-writer.js";
import { CacheObject, Marker } from "../cache/object.js";
import { transientStorage } from "../cache/storage.js";
import { publish, remove } from "../cache/store.js";
import { variantOf } from "../cache/vary.js";
import { stats } from "../counters/main.js";
import { buildFetchFilters } from "../filters/fetching.js";
import { type Sink, writeAll } from "../filters/sink.js";
import { NOT_RELAYED, NOT_STORED } from "../http/forwarding.js";
import { Framing } from "../http/head-parser.js";
import { Message } from "../http/head.js";
import { Header } from "../http/names.js";
import { log } from "../log.js";
import { params } from "../params/params.js";
import { Closing, type Exchange } from "./exchange.js";
import type { Fetch } from "./fetch.js";

const NO_STORAGE = "Could not get storage";

/**
 * The last step of a fetch: makes an object of `beresp` and is the sink for its body. The request and the waiting lookups
 * get the object when the body ends or, if it is streamed, when it first has to be waited for.
 *
 * The object is a new one, which takes the placeholder's place. So a body that fails before anyone has seen it leaves
 * the placeholder standing for the error page or a retry.
 */
export class Intake implements Sink {
  private readonly object: CacheObject;
  private readonly arrival: Arrival;
  private readonly writer: ObjectWriter;
  private head: Message | undefined = undefined;
  private exchange: Exchange | undefined = undefined;
  private error: string | undefined = undefined;
  private replacesStale = true;
  /** The body has outgrown its storage, and goes only to those who are waiting for it now. */
  private overflowed = false;
  /** It is larger than the whole storage, so no later fetch need try. */
  private oversized = false;

  /** `failed` takes the fetch back if there turns out to be nothing to deliver. */
  constructor(
    private readonly fetch: Fetch,
    private readonly failed: (fetch: Fetch) => void,
  ) {
    this.object = new CacheObject(fetch.busy?.key ?? "");
    this.arrival = this.object.arrival = new Arrival(this.object);
    this.writer = new ObjectWriter(this.object, fetch.log);
  }

  takeBody(exchange: Exchange): void {
    const { fetch, arrival, object } = this;
    const { framing } = (this.exchange = exchange);
    arrival.expected = Math.max(framing, -1);
    const sink = buildFetchFilters(fetch, object, this);
    if (typeof sink === "string") return this.end(sink);
    if (!this.begin()) return this.end(NO_STORAGE);
    arrival.streaming = fetch.doStream && exchange.hasBody;
    const mode =
      framing > 0 ? "3 length" : framing === 0 ? "0 none" : framing === Framing.Chunked ? "2 chunked" : "4 eof";
    fetch.log.text(Tag.Fetch_Body, `${mode} ${arrival.streaming ? "stream" : "-"}`);
    if (!exchange.hasBody) return sink.end();
    this.makeRoom(1);
    if (this.error === undefined) exchange.readBody(sink);
    else sink.end(this.error);
  }

  /** After a 304, the body is that of the stale object. */
  takeStaleBody(exchange: Exchange): void {
    const { fetch, arrival, object } = this;
    const stale = fetch.stale!;
    this.exchange = exchange;
    object.gzipped = stale.gzipped;
    object.recoded = stale.recoded;
    object.esi = stale.esi;
    if (stale.arrival !== undefined) fetch.log.text(Tag.Notice, "vsl: Conditional fetch wait for streaming object");
    arrival.expected = stale.arrival?.expected ?? stale.length;
    if (this.begin()) new BodyFeed(stale).pipeTo(this);
    else this.end(NO_STORAGE);
  }

  takeSynthetic(replacesStale: boolean): void {
    const text = this.fetch.synthetic;
    this.replacesStale = replacesStale;
    this.arrival.expected = text.length;
    if (!this.begin()) return this.end(NO_STORAGE);
    writeAll(this, Buffer.from(text, "latin1"));
    this.end();
  }

  get closed(): boolean {
    return this.error !== undefined || this.arrival.abandoned;
  }

  write(bytes: Buffer, start: number, end: number): boolean {
    const { arrival, writer } = this;
    this.makeRoom(end - start);
    if (this.error === undefined) writer.append(bytes, start, end, arrival.expected);
    return !arrival.congested;
  }

  flush(): void {
    const { arrival } = this;
    if (!arrival.streaming) return;
    if (arrival.busy) this.reveal();
    else arrival.wakeReaders();
  }

  whenReady(resume: () => void): void {
    this.arrival.whenClear(resume);
  }

  end(sourceError?: string): void {
    const { fetch, arrival, object, exchange } = this;
    const error = this.error ?? sourceError;
    const abandoned = error !== undefined && arrival.abandoned;
    if (error !== undefined && !abandoned) fetch.log.text(Tag.FetchError, error);
    for (const record of fetch.gzipRecords.splice(0)) fetch.log.text(Tag.Gzip, record);
    exchange?.close(error === undefined || abandoned ? undefined : Closing.BadBody);
    this.writer.endBody();
    object.arrival = undefined;
    if (error !== undefined && arrival.busy) {
      object.release();
      return this.failed(fetch);
    }
    if (error === undefined) {
      if (fetch.was304) object.plainLength = fetch.stale!.plainLength;
      if (exchange !== undefined) fetch.timestamp("BerespBody");
      if (fetch.log.open(Tag.Length)) fetch.log.putInteger(object.length).close();
    } else {
      if (!abandoned) stats.fetch_failed++;
      object.failed = true;
      remove(object);
    }
    if (fetch.stale !== undefined && this.replacesStale && (error === undefined || abandoned)) remove(fetch.stale);
    fetch.stale?.release();
    fetch.stale = undefined;
    fetch.finish();
    if (arrival.busy) this.reveal();
    else arrival.wakeReaders();
    object.release();
  }

  private makeRoom(bytes: number): void {
    const { arrival } = this;
    if (this.error !== undefined || this.overflowed || this.writer.reserveBody(bytes, arrival.expected)) return;
    if (arrival.streaming) {
      this.overflowed = true;
      remove(this.object);
    } else this.error = NO_STORAGE;
  }

  /** Settles what the object is and where it goes, and stores its head. */
  private begin(): boolean {
    const { fetch, object } = this;
    const vary = fetch.isPass ? undefined : fetch.beresp.get(Header.vary);
    object.variant = vary === undefined ? undefined : variantOf(vary, fetch.bereq);
    if (vary !== undefined && object.variant === undefined) {
      fetch.log.text(Tag.Error, "Illegal 'Vary' header from backend, making this a pass.");
      fetch.uncacheable = true;
    }
    const head = new Message().assignForwarded(fetch.beresp, fetch.uncacheable ? NOT_RELAYED : NOT_STORED);
    this.head = head;
    object.isPass = fetch.isPass;
    object.uncacheable = fetch.uncacheable;
    const shortLived = fetch.ttl + fetch.grace + fetch.keep < params.shortlived;
    if (fetch.uncacheable) stats.beresp_uncacheable++;
    else if (shortLived) stats.beresp_shortlived++;

    const transient = transientStorage();
    const chosen = fetch.uncacheable || shortLived ? transient : (fetch.storage ?? transient);
    if (!this.writer.writeHead(head, chosen, !fetch.uncacheable)) {
      // Better a short stay in the cache than no answer.
      if (chosen === transient || !this.writer.writeHead(head, transient, true)) return false;
      fetch.ttl = Math.min(fetch.ttl, params.shortlived);
      fetch.grace = fetch.keep = 0;
    }
    const storage = object.storage!;
    // Evicting for a body that can never fit would only empty the cache.
    if (fetch.doStream && !fetch.was304 && this.arrival.expected > storage.limit)
      this.overflowed = this.oversized = true;
    this.describe(object);
    if (fetch.log.open(Tag.Storage)) fetch.log.put("malloc ").put(storage.name).close();
    if (log.wants(Tag.ObjHeader) || log.wants(Tag.ObjStatus)) head.logTo(fetch.log, Tag.ObjMethod);
    return true;
  }

  private describe(object: CacheObject): void {
    const { fetch } = this;
    object.vxid = fetch.vxid;
    object.origin = fetch.origin;
    object.ttl = unboxed(fetch.ttl);
    object.grace = unboxed(fetch.grace);
    object.keep = unboxed(fetch.keep);
  }

  /** Puts the object, or a marker for it, in the placeholder's place, and hands it to whoever waits. */
  private reveal(): void {
    const { fetch, object } = this;
    const { busy } = fetch;
    this.arrival.busy = false;
    fetch.busy = undefined;
    if (busy === undefined) return fetch.notify(object);
    // No lookup would take an object without a TTL, and a failing backend makes thousands a second.
    if (fetch.ttl <= 0) stats.n_expired++;
    else if (fetch.uncacheable || this.oversized) this.leaveMarker();
    else if (!this.overflowed) publish(object, fetch.stampedAt);
    const waiting = busy.arrival!;
    busy.arrival = undefined;
    remove(busy);
    busy.release();
    fetch.notify(object);
    waiting.wakeWaiters();
  }

  /** The marker has the head, for bans to test, but none of the body. */
  private leaveMarker(): void {
    const { fetch, object } = this;
    const marker = new CacheObject(object.key);
    marker.marker = fetch.isHitForPass ? Marker.HitForPass : Marker.HitForMiss;
    marker.variant = object.variant;
    this.describe(marker);
    if (new ObjectWriter(marker, fetch.log).writeHead(this.head!, transientStorage(), true))
      publish(marker, fetch.stampedAt);
    marker.release();
  }
}

/** A whole number that has been kept among fractions is still boxed like one, at 16 bytes in each object. */
function unboxed(seconds: number): number {
  return (seconds | 0) === seconds ? seconds | 0 : seconds;
}
