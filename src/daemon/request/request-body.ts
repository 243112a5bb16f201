import { Tag } from "../../../shm/tags.js";
import { ObjectWriter } from "../cache/object-writer.js";
import { CacheObject } from "../cache/object.js";
import { transientStorage } from "../cache/storage.js";
import { type BodySource, copyOf, type Sink, writeAll } from "../filters/sink.js";
import type { Request } from "./request.js";

/**
 * The body of a client request. It is read once, as late as possible: into a fetch, into memory for a policy that wants
 * to keep it, or into nothing so that the connection can go on.
 */
export class RequestBody implements Sink {
  readonly closed = false;
  received = 0;
  /** Whether it is all in memory, to be sent any number of times. */
  kept = false;
  /** Whether some of it is gone for good. */
  taken = false;
  error: string | undefined = undefined;
  private request: Request | undefined = undefined;
  private ended = false;
  /** What was read ahead, and how far that may go. */
  held: Buffer[] = [];
  private holdLimit = 0;
  /** Books a kept body to a storage. */
  private account: CacheObject | undefined = undefined;
  private target: Sink | undefined = undefined;
  private resumeSource: (() => void) | undefined = undefined;
  private then: (() => void) | undefined = undefined;

  /** `length` is negative if it is not known in advance. */
  constructor(
    private readonly source: BodySource,
    readonly length: number,
  ) {}

  /** Reads until the body ends or has proved larger than `limit`. */
  readAhead(request: Request, limit: number, then: () => void): void {
    if (this.length > limit) return then();
    this.holdLimit = limit;
    this.then = then;
    this.flow(request);
  }

  /** Keeps the body if `readAhead` got all of it, and it is no larger than `limit`. */
  keep(request: Request, limit: number): boolean {
    if (this.kept) return true;
    if (this.error !== undefined) return false;
    if (this.ended && !this.taken && this.received <= limit) {
      this.account = new CacheObject("");
      this.account.storage = request.storage ?? transientStorage();
      this.kept = new ObjectWriter(this.account, request.log).reserve(this.received);
    }
    if (!this.kept) this.fail(request, this.account ? "Could not get storage" : "Request body too big to cache");
    return this.kept;
  }

  /** Gives back the storage that `keep` has booked. */
  refund(): void {
    this.account?.release();
    this.account = undefined;
  }

  sendTo(request: Request, sink: Sink): void {
    for (const bytes of this.held) writeAll(sink, bytes);
    if (!this.kept) this.giveUp();
    if (this.ended || this.error !== undefined) return sink.end(this.error);
    this.target = sink;
    sink.flush();
    this.flow(request);
  }

  get started(): boolean {
    return this.request !== undefined;
  }

  /** Whether the connection has more of this body to deal with before a response. */
  get pending(): boolean {
    return !this.ended && this.error === undefined;
  }

  /** Reads and drops what is `pending`. */
  discard(request: Request, then: () => void): void {
    this.giveUp();
    if (request.expectsContinue) {
      // The client was never asked for the body, and nobody can tell whether it will come.
      request.closeReason ??= "REQ_CLOSE";
      this.ended = true;
      return then();
    }
    this.then = then;
    this.flow(request);
  }

  write(bytes: Buffer, start: number, end: number): boolean {
    this.received += end - start;
    if (this.target !== undefined) return this.target.write(bytes, start, end);
    if (this.taken) return true;
    this.held.push(copyOf(bytes, start, end));
    return this.received <= this.holdLimit;
  }

  flush(): void {
    const { target } = this;
    target?.flush();
    if (target?.closed !== true) return;
    this.target = undefined;
    target.end("backend stopped reading");
  }

  whenReady(resume: () => void): void {
    if (this.target !== undefined) return this.target.whenReady(resume);
    if (this.taken) return resume();
    this.resumeSource = resume;
    this.proceed();
  }

  end(error?: string): void {
    const { request, target } = this;
    this.ended = true;
    this.target = undefined;
    if (error !== undefined) this.fail(request!, error);
    request!.timestamp("ReqBody");
    target?.end(error);
    this.proceed();
  }

  private giveUp(): void {
    this.taken = true;
    this.held = [];
  }

  private flow(request: Request): void {
    if (this.request === undefined) {
      this.request = request;
      request.log.text(Tag.Storage, `malloc ${request.storage?.name ?? "Transient"}`);
      sendContinue(request);
      return this.source.pipeTo(this);
    }
    const resume = this.resumeSource;
    this.resumeSource = undefined;
    resume?.();
  }

  private proceed(): void {
    const { then } = this;
    this.then = undefined;
    then?.();
  }

  private fail(request: Request, error: string): void {
    this.error = error;
    request.log.text(Tag.FetchError, error);
    request.closeReason = "RX_BODY";
  }
}

/** Tells a client that waits for it to send its body (RFC 9110 section 10.1.1). */
export function sendContinue(request: Request): void {
  if (!request.expectsContinue) return;
  request.expectsContinue = false;
  request.transport.sendContinue(request);
}
