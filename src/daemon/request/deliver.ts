// The steps that make a response and send it.
import { Tag } from "../../../shm/tags.js";
import { BodyFeed } from "../cache/body-feed.js";
import { objectOfText } from "../cache/object-writer.js";
import type { CacheObject } from "../cache/object.js";
import { now } from "../clock.js";
import { stats } from "../counters/main.js";
import { assemblePage } from "../esi/assembly.js";
import { planDelivery } from "../filters/delivery.js";
import { httpDate } from "../http/dates.js";
import { statedLength, weakenEtag } from "../http/fields.js";
import { START_LINE_SLOTS } from "../http/head-parser.js";
import { fixedHeader } from "../http/head.js";
import { Header } from "../http/names.js";
import { statusAllowsBody } from "../http/status.js";
import { params } from "../params/params.js";
import { isNotModified } from "./conditions.js";
import type { Action } from "./policy.js";
import { detour } from "./recv.js";
import { type Request, Step } from "./request.js";

/** Tools tell the log's dialect, and sites their cache, from this header. */
const VIA = fixedHeader(Header.via, "1.1 varnish (Varnish/7.1)");
const ACCEPT_RANGES = fixedHeader(Header.acceptRanges, "bytes");

const askDeliver = (request: Request): Action | undefined => request.policy.vcl_deliver(request);
const askSynth = (request: Request): Action | undefined => request.policy.vcl_synth(request);

export function deliver(request: Request): Step {
  const { resp } = request;
  const object = request.object!;
  // The fetch can fail while the request's own body is read off.
  if (object.failed) {
    request.releaseObject();
    return detour(request.synth(503));
  }
  object.storage?.touch(object, request.receivedAt);
  const { head } = object;
  resp.assign(head);
  if (head.records === undefined) resp.logAll();
  else request.log.prebuilt(head.records);
  // The limit may have been lowered since the object was stored.
  if (resp.lines.length + START_LINE_SLOTS > params.http_max_hdr) return giveUp(request);
  if (resp.protocol !== "HTTP/1.1") resp.setProtocol("HTTP/1.1");
  resp.add(Header.varnish, request.isHit ? `${request.vxid} ${object.vxid}` : `${request.vxid}`);
  resp.add(Header.age, `${Math.floor(Math.max(request.stampedAt - object.origin, 0))}`);
  resp.addFixed(VIA);
  if (params.http_gzip_support && object.gzipped && !request.canGzip) weakenEtag(resp);
  if (params.http_range_support && resp.status === 200 && !object.isPass) {
    if (resp.has(Header.acceptRanges)) resp.ensure(Header.acceptRanges, "bytes");
    else resp.addFixed(ACCEPT_RANGES);
  }

  request.respondedAt = request.stampedAt;
  const action = request.consult("DELIVER", askDeliver);
  request.timestamp("Process");
  if (action !== "deliver") {
    request.releaseObject();
    return detour(action);
  }
  if (request.esiLevel === 0 && resp.status === 200 && isNotModified(request, object)) resp.setResponse(304);
  return transmit(request, object);
}

export function synth(request: Request): Step {
  const { resp } = request;
  stats.s_synth++;
  request.respondedAt = now();
  request.filters = undefined;
  request.synthetic = "";
  resp.clear();
  resp.setResponse(request.errorStatus % 1000 < 100 ? 501 : request.errorStatus, request.errorReason);
  resp.add(Header.date, httpDate(request.respondedAt));
  resp.add(Header.server, "Varnish");
  resp.add(Header.varnish, `${request.vxid}`);

  const action = request.consult("SYNTH", askSynth);
  request.timestamp("Process");
  if (action === "fail") return giveUp(request);
  if (action === "restart" && request.restarts <= params.max_restarts) return Step.Restart;
  resp.replace(Header.contentLength, `${request.synthetic.length}`);
  request.log.text(Tag.Storage, "malloc Transient");
  request.object = objectOfText(request.synthetic, request.log);
  return request.object === undefined ? giveUp(request) : transmit(request, request.object);
}

/** For when not even an error page can be made. */
function giveUp(request: Request): Step {
  stats.client_resp_500++;
  request.closeReason = "VCL_FAILURE";
  request.transport.refuse(request, 500);
  finish(request);
  return Step.Wait;
}

function transmit(request: Request, object: CacheObject): Step {
  const { resp } = request;
  const plan = planDelivery(request, object);
  if (plan === undefined) return giveUp(request);
  const headOnly = request.original.method === "HEAD";
  const allowsBody = statusAllowsBody(resp.status % 1000);
  if (!allowsBody) resp.unset(Header.contentLength);
  // A passed HEAD has no body to measure, so the backend's word stands.
  else if (!(headOnly && object.uncacheable && plan.length === 0)) stateLength(request, plan.length);

  const sendBody = allowsBody && !headOnly && plan.length !== 0;
  const sink = request.transport.respond(request, sendBody, finish);
  if (!sendBody) sink.end();
  else if (plan.esi) assemblePage(request, object, plan.wrap(sink));
  else new BodyFeed(object).pipeTo(plan.wrap(sink));
  return Step.Wait;
}

function stateLength({ resp }: Request, length: number): void {
  if (length < 0) resp.unset(Header.contentLength);
  else if (statedLength(resp) !== length || resp.isRepeated(Header.contentLength)) {
    resp.replace(Header.contentLength, `${length}`);
  }
}

function finish(request: Request): void {
  request.timestamp("Resp");
  request.finish();
}
