// The steps that begin a request, or begin it again.
import { Tag } from "../../../shm/tags.js";
import { Message } from "../http/head.js";
import { Header } from "../http/names.js";
import { log } from "../log.js";
import { params } from "../params/params.js";
import type { Action } from "./policy.js";
import { sendContinue } from "./request-body.js";
import { type Request, Step } from "./request.js";

const askRecv = (request: Request): Action | undefined => request.policy.vcl_recv(request);
const askHash = (request: Request): Action | undefined => request.policy.vcl_hash(request);

/** Where the actions that every step may take lead. */
export function detour(action: Action): Step {
  if (action === "synth") return Step.Synth;
  if (action === "restart") return Step.Restart;
  return action === "pass" ? Step.Pass : Step.Fail;
}

export function recv(request: Request): Step {
  const { req, log, session } = request;
  if (log.open(Tag.ReqStart)) {
    log.put(session.client.ip).putSpace().putInteger(session.client.port).putSpace().put(session.listener.name).close();
  }
  req.logAll();
  if (request.restarts === 0) {
    if (request.esiLevel === 0 && !admit(request)) return Step.Wait;
    request.original = new Message().assign(req);
    request.backendHint = request.policy.defaultBackend;
  }
  request.isHit = request.isHitMiss = request.isHitPass = false;
  request.hits = 0;

  let action = request.consult("RECV", askRecv);
  if (action === "vcl") {
    request.backendHint = request.policy.defaultBackend;
    action = request.consult("RECV", askRecv);
  }
  if (action === "fail") return Step.Fail;
  if (!request.lateContinue) sendContinue(request);
  if (request.body?.error !== undefined) {
    // The body could not be kept as the policy asked. Like Varnish, close without an answer.
    request.finish();
    return Step.Wait;
  }
  if (params.http_gzip_support && action !== "pipe" && action !== "pass") {
    // The cache keeps one coding of each object, so the many ways of asking for it become one.
    if (request.canGzip) req.ensure(Header.acceptEncoding, "gzip");
    else req.unset(Header.acceptEncoding);
  }

  request.key = "";
  if (request.consult("HASH", askHash) === "fail") return Step.Fail;
  if (action === "hash") return Step.Lookup;
  if (action === "purge") return Step.Purge;
  if (action !== "pipe") return detour(action);
  if (request.transport.wire !== undefined) return Step.Pipe;
  const kind = request.esiLevel > 0 ? "ESI included object" : "HTTP/2 request";
  request.log.text(Tag.VCL_Error, `vcl_recv{} returns pipe for ${kind}.  Doing pass.`);
  return Step.Pass;
}

/** Refuses a request that could be read in two ways; otherwise notes who sent it. */
function admit(request: Request): boolean {
  const { req } = request;
  const repeated = req.isRepeated(Header.host) ? "Host" : req.isRepeated(Header.contentLength) && "Content-Length";
  if (repeated) {
    request.log.text(Tag.BogoHeader, `Multiple ${repeated}: headers`);
    request.closeReason = "RX_BAD";
    request.refuse(400);
    return false;
  }
  req.collect(Header.cacheControl);
  req.collect(Header.forwardedFor);
  const earlier = req.get(Header.forwardedFor);
  const { ip } = request.session.client;
  if (earlier === undefined) req.add(Header.forwardedFor, ip);
  else req.replace(Header.forwardedFor, `${earlier}, ${ip}`);
  return true;
}

export function restart(request: Request): Step {
  if (++request.restarts > params.max_restarts) {
    request.log.text(Tag.VCL_Error, "Too many restarts");
    request.synth(503);
    return Step.Synth;
  }
  request.timestamp("Restart");
  request.continueIn(log.client(log.nextVxid()), "req ", "restart");
  request.filters = undefined;
  return Step.Recv;
}

export function fail(request: Request): Step {
  request.rollback();
  request.synth(503, "VCL failed");
  request.closeReason = "VCL_FAILURE";
  return Step.Synth;
}
