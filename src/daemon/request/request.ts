import { Tag } from "../../../shm/tags.js";
import type { Director } from "../backend/director.js";
import type { CacheObject } from "../cache/object.js";
import type { Storage } from "../cache/storage.js";
import { now } from "../clock.js";
import { stats } from "../counters/main.js";
import type { Fetch } from "../fetch/fetch.js";
import { acceptsGzip } from "../http/fields.js";
import { checkedReason, Head, Message } from "../http/head.js";
import { log } from "../log.js";
import { activePolicy, type Policy } from "./policy.js";
import type { RequestBody } from "./request-body.js";
import type { CloseReason, Session } from "./session.js";
import { Task } from "./task.js";
import type { Transport } from "./transport.js";

/** The steps of a request. Each is a function that returns the next. */
export enum Step {
  Recv,
  Lookup,
  Miss,
  Pass,
  Pipe,
  Purge,
  Deliver,
  Synth,
  Restart,
  Fail,
  /** Not a step: the request waits for something that will `resume` it, or has ended. */
  Wait,
}

const NO_DRIVER = (): void => {};
const NO_MESSAGE = new Message();

/** One client request, from its head to the end of its response, through any restarts. */
export class Request extends Task {
  readonly req: Head = new Head(this, Tag.ReqMethod);
  readonly resp: Head = new Head(this, Tag.RespMethod);
  /** The request as the policy first saw it, for ESI includes and `rollback`. */
  original: Message = NO_MESSAGE;
  body: RequestBody | undefined = undefined;
  /** The request from the client that this one is part of. */
  readonly top: Request;
  readonly esiLevel: number;
  /** The policy that was active when the request arrived. */
  readonly firstPolicy: Policy;
  /** When the whole head had arrived: the moment by which freshness is judged. */
  readonly receivedAt: number;
  /** When the response was begun: the moment for which the policy is told the age and the TTL of the object. */
  respondedAt = 0;
  restarts = 0;
  /** ESI includes made so far, counted in the top request. */
  includes = 0;

  backendHint: Director | undefined = undefined;
  /** Limits on the age and the grace of a hit; negative for none. */
  ttl = -1;
  grace = -1;
  hashAlwaysMiss = false;
  hashIgnoreBusy = false;
  hashIgnoreVary = false;
  isHitMiss = false;
  isHitPass = false;
  esi = true;
  /** The delivery filters, once the policy has chosen its own. */
  filters: string | undefined = undefined;
  storage: Storage | undefined = undefined;
  /** The client waits for `100 Continue`; with `lateContinue` that is sent only when the body is needed. */
  expectsContinue = false;
  lateContinue = false;

  /** What is being delivered. The request holds a reference to each of these three. */
  object: CacheObject | undefined = undefined;
  /** The placeholder that other requests wait on until this one's fetch fills it, and the object that it replaces. */
  busy: CacheObject | undefined = undefined;
  stale: CacheObject | undefined = undefined;
  isHit = false;
  hits = 0;
  waited = false;
  /** Holds `bereq` during `vcl_pipe`. */
  pipeFetch: Fetch | undefined = undefined;

  closeReason: CloseReason | undefined = undefined;
  headerBytesIn = 0;
  headerBytesOut = 0;
  bodyBytesOut = 0;
  /** Runs the steps. It is handed in because the steps, which it imports, start and resume requests themselves. */
  driver: (request: Request, step: Step) => void = NO_DRIVER;

  /** `parent` is the request whose page includes this one. */
  constructor(
    session: Session,
    public transport: Transport,
    parent?: Request,
    firstByteAt = 0,
  ) {
    const receivedAt = now();
    super(session, log.client(log.nextVxid()), parent?.firstPolicy ?? activePolicy(), firstByteAt || receivedAt);
    this.top = parent?.top ?? this;
    this.esiLevel = parent === undefined ? 0 : parent.esiLevel + 1;
    this.firstPolicy = this.policy;
    this.receivedAt = parent?.receivedAt ?? receivedAt;
    const reason = parent === undefined ? "rxreq" : "esi";
    const origin = parent?.log ?? session.log;
    this.logRelation(Tag.Link, "req ", this.vxid, reason, origin);
    if (parent === undefined) origin.flush();
    this.logRelation(Tag.Begin, "req ", origin.vxid, reason);
    this.timestamp("Start", this.startedAt);
    if (parent === undefined) this.timestamp("Req", receivedAt);
  }

  get canGzip(): boolean {
    return acceptsGzip(this.req);
  }

  resume(step: Step): void {
    this.driver(this, step);
  }

  hashData(text: string): void {
    this.key += `${text}\0`;
    this.log.text(Tag.Hash, text);
  }

  /** The action that answers with a response made by `vcl_synth`. */
  synth(status: number, reason?: string): "synth" {
    this.errorReason = checkedReason(reason);
    this.errorStatus = status;
    return "synth";
  }

  /** The action that hands the request, as it arrived, to another policy. */
  switchTo(policy: Policy, label: string): "vcl" | "synth" {
    if (this.restarts > 0 || this.policy !== this.firstPolicy) {
      const why = this.restarts > 0 ? "Not after restarts" : "Only from active VCL";
      this.log.text(Tag.VCL_Error, `Illegal return(vcl): ${why}`);
      return this.synth(503);
    }
    this.rollback();
    // The first policy stays counted as busy too, since includes start there.
    this.policy = policy;
    policy.busy++;
    this.log.text(Tag.VCL_use, `${policy.name} via ${label}`);
    return "vcl";
  }

  /** Keeps the body, so that it can be sent more than once. False if it is larger than `limit`, or unreadable. */
  cacheBody(limit: number): boolean {
    return this.body?.keep(this, limit) ?? true;
  }

  rollback(): void {
    this.req.assign(this.original);
    this.privates = this.filters = undefined;
  }

  releaseObject(): void {
    this.object?.release();
    this.object = undefined;
  }

  /** Ends a request that cannot be served, with a bare status. */
  refuse(status: 400 | 417): void {
    if (status === 400) stats.client_req_400++;
    else stats.client_req_417++;
    this.transport.refuse(this, status);
    this.finish();
  }

  /** Accounts for the request and ends it. */
  finish(): void {
    const bodyBytesIn = this.body?.received ?? 0;
    this.logAccount(Tag.ReqAcct, this.headerBytesIn, bodyBytesIn, this.headerBytesOut, this.bodyBytesOut);
    if (this.esiLevel === 0) {
      stats.s_req_hdrbytes += this.headerBytesIn;
      stats.s_req_bodybytes += bodyBytesIn;
      stats.s_resp_hdrbytes += this.headerBytesOut;
      stats.s_resp_bodybytes += this.bodyBytesOut;
    }
    this.end();
  }

  end(): void {
    this.log.end();
    this.body?.refund();
    this.releaseObject();
    this.firstPolicy.busy--;
    if (this.policy !== this.firstPolicy) this.policy.busy--;
    this.transport.finished(this);
  }
}
