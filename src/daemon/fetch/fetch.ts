import { Tag } from "../../../shm/tags.js";
import type { Backend } from "../backend/backend.js";
import type { Director } from "../backend/director.js";
import type { CacheObject } from "../cache/object.js";
import type { Storage } from "../cache/storage.js";
import { now } from "../clock.js";
import { checkedReason, Head, Message } from "../http/head.js";
import { Header } from "../http/names.js";
import { log } from "../log.js";
import type { RequestBody } from "../request/request-body.js";
import type { Request } from "../request/request.js";
import { Task } from "../request/task.js";

/** Why a fetch was made, as its `Begin` record says. */
export type FetchReason = "fetch" | "bgfetch" | "pass" | "pipe";

const NO_MESSAGE = new Message();

/** One request to a backend, through any retries, until its body is stored. */
export class Fetch extends Task {
  readonly bereq: Head = new Head(this, Tag.BereqMethod);
  readonly beresp: Head = new Head(this, Tag.BerespMethod);
  /** The backend request as it was before the policy saw it. */
  original: Message = NO_MESSAGE;
  body: RequestBody | undefined;
  readonly isBackground: boolean;
  readonly isPass: boolean;
  readonly isHitMiss: boolean;
  readonly isHitPass: boolean;
  retries = 0;
  /** Why it cannot be tried again, if it cannot. */
  noRetry: string | undefined = undefined;

  backend: Director | undefined;
  /** The backend that `backend` led to, and the address at which it was reached. */
  chosen: Backend | undefined = undefined;
  chosenIp: string | undefined = undefined;
  connectTimeout: number | undefined = undefined;
  firstByteTimeout: number | undefined = undefined;
  betweenBytesTimeout: number | undefined = undefined;

  /** When the response's head arrived, and when the origin made the response. The lifetimes count from `origin`. */
  respondedAt = 0;
  origin = 0;
  ttl = 0;
  grace = 0;
  keep = 0;
  uncacheable: boolean;
  isHitForPass = false;
  was304 = false;
  hasBody = false;
  doEsi = false;
  doGzip = false;
  doGunzip = false;
  doStream = true;
  /** The fetch filters, once the policy has chosen its own. */
  filters: string | undefined = undefined;
  /** What the filters have to report, once the body has ended. */
  readonly gzipRecords: string[] = [];
  storage: Storage | undefined = undefined;

  /** The placeholder that it is to fill and the object that this replaces. It holds a reference to each. */
  busy: CacheObject | undefined = undefined;
  stale: CacheObject | undefined = undefined;
  /** Tells the request what to deliver, or that there is nothing. Called once. */
  ready: ((object: CacheObject | undefined) => void) | undefined = undefined;

  headerBytesOut = 0;
  bodyBytesOut = 0;
  headerBytesIn = 0;
  bodyBytesIn = 0;

  constructor(
    readonly request: Request,
    reason: FetchReason,
  ) {
    super(request.session, log.backend(log.nextVxid()), request.policy, now());
    this.key = request.key;
    this.identity = request.identity;
    this.backend = request.backendHint;
    this.isBackground = reason === "bgfetch";
    this.isPass = this.uncacheable = reason === "pass";
    this.isHitMiss = request.isHitMiss;
    this.isHitPass = request.isHitPass;
    // A fetch in the background outlasts its request, and so cannot read from the client.
    this.body = this.isBackground && request.body?.kept !== true ? undefined : request.body;
    request.logRelation(Tag.Link, "bereq ", this.vxid, reason);
    this.logRelation(Tag.Begin, "bereq ", request.vxid, reason);
    if (reason !== "pipe") this.log.text(Tag.VCL_use, this.policy.name);
    this.timestamp("Start", this.startedAt);
  }

  /** The value of `beresp.ttl`: what is left of the TTL now. */
  get remainingTtl(): number {
    return Math.max(this.ttl, 0) + (this.origin - this.respondedAt);
  }

  setTtl(remaining: number): void {
    this.ttl = Math.max(remaining + (this.respondedAt - this.origin), 0);
    this.logLifetimes("VCL");
  }

  setGrace(seconds: number): void {
    this.grace = Math.max(seconds, 0);
    this.logLifetimes("VCL");
  }

  setKeep(seconds: number): void {
    this.keep = Math.max(seconds, 0);
    this.logLifetimes("VCL");
  }

  setUncacheable(): void {
    this.uncacheable = true;
    this.logLifetimes("VCL");
  }

  /** The action that makes requests for this object pass, for a while. */
  hitForPass(seconds: number): "pass" {
    this.ttl = seconds + (this.respondedAt - this.origin);
    this.grace = this.keep = 0;
    this.uncacheable = this.isHitForPass = true;
    this.logLifetimes("HFP");
    return "pass";
  }

  /** The action that goes to `vcl_backend_error`. */
  error(status = 0, reason?: string): "error" {
    this.errorReason = checkedReason(reason);
    this.errorStatus = status;
    return "error";
  }

  /** Sends the request without the client's body. */
  dropBody(): void {
    this.body = undefined;
    this.bereq.unset(Header.contentLength);
  }

  rollback(): void {
    this.bereq.assign(this.original);
    this.privates = this.filters = undefined;
  }

  /** Readies it for another attempt. */
  forgetResponse(): void {
    this.uncacheable = this.isPass;
    this.isHitForPass = this.was304 = this.doEsi = this.doGzip = this.doGunzip = false;
    this.doStream = true;
    this.filters = this.chosen = undefined;
  }

  /** Hands the request its object, or undefined if there will be none. */
  notify(object: CacheObject | undefined): void {
    const { ready } = this;
    this.ready = undefined;
    ready?.(object);
  }

  finish(): void {
    this.logAccount(Tag.BereqAcct, this.headerBytesOut, this.bodyBytesOut, this.headerBytesIn, this.bodyBytesIn);
    this.log.end();
    this.policy.busy--;
  }

  /** `details` are the fields that only the `RFC` record has. */
  logLifetimes(source: "RFC" | "VCL" | "HFP", details?: readonly number[]): void {
    const { log } = this;
    if (!log.open(Tag.TTL)) return;
    log.put(source);
    for (const value of [this.ttl, this.grace, this.keep]) log.putSpace().putInteger(Math.round(value));
    for (const value of details ?? [this.origin]) log.putSpace().putInteger(Math.round(value));
    log.put(this.uncacheable ? " uncacheable" : " cacheable").close();
  }
}
