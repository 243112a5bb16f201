import { Tag } from "../../../shm/tags.js";
import { stats } from "../counters/main.js";
import { applyConnectionHeader } from "../http/forwarding.js";
import { Header } from "../http/names.js";
import { deliver, synth } from "./deliver.js";
import { lookup, miss, pass, purgeStep } from "./lookup.js";
import { pipe } from "./pipe.js";
import { fail, recv, restart } from "./recv.js";
import { type Request, Step } from "./request.js";

/** Serves a request whose head a transport has filled in. A hit is ready to leave by the time this returns. */
export function startRequest(request: Request): void {
  const { req, body, policy } = request;
  request.log.text(Tag.VCL_use, policy.name);
  const expectation = req.get(Header.expect);
  if (expectation !== undefined) {
    if (expectation.toLowerCase() !== "100-continue") return request.refuse(417);
    req.unset(Header.expect);
    request.expectsContinue = body !== undefined && req.protocol !== "HTTP/1.0";
  }
  const persistence = applyConnectionHeader(req);
  if (persistence === "illegal") {
    request.closeReason = "RX_BAD";
    return request.refuse(400);
  }
  if (persistence !== "keep") request.closeReason = persistence === "close" ? "REQ_CLOSE" : "REQ_HTTP10";
  stats.client_req++;
  request.driver = drive;
  if (body === undefined || policy.bodyLookahead === 0) drive(request, Step.Recv);
  else body.readAhead(request, policy.bodyLookahead, () => drive(request, Step.Recv));
}

function drive(request: Request, first: Step): void {
  for (let step = first; step !== Step.Wait;) step = take(request, step);
}

function take(request: Request, step: Exclude<Step, Step.Wait>): Step {
  switch (step) {
    case Step.Recv:
      return recv(request);
    case Step.Lookup:
      return lookup(request);
    case Step.Miss:
      return miss(request);
    case Step.Pass:
      return pass(request);
    case Step.Pipe:
      return pipe(request);
    case Step.Purge:
      return purgeStep(request);
    case Step.Deliver:
      return afterBody(request, step) ?? deliver(request);
    case Step.Synth:
      return afterBody(request, step) ?? synth(request);
    case Step.Restart:
      return restart(request);
    case Step.Fail:
      return fail(request);
  }
}

/** A body that no fetch took is read off before the response, or it would be mistaken for the next request. */
function afterBody(request: Request, step: Step): Step | undefined {
  if (request.body?.pending !== true) return undefined;
  request.body.discard(request, () => drive(request, step));
  return Step.Wait;
}
