// The steps of a fetch, up to the point where there is something to store.
import { Tag } from "../../../shm/tags.js";
import { withdraw } from "../cache/lookup.js";
import { type CacheObject, Marker } from "../cache/object.js";
import { nextStorage, transientStorage } from "../cache/storage.js";
import { now } from "../clock.js";
import { stats } from "../counters/main.js";
import { httpDate } from "../http/dates.js";
import { NOT_FETCHED, NOT_PASSED } from "../http/forwarding.js";
import { Framing } from "../http/head-parser.js";
import { Message } from "../http/head.js";
import { Header } from "../http/names.js";
import { log } from "../log.js";
import { params } from "../params/params.js";
import type { Action } from "../request/policy.js";
import type { Request } from "../request/request.js";
import { Closing, Exchange } from "./exchange.js";
import { Fetch, type FetchReason } from "./fetch.js";
import { judgeFreshness } from "./freshness.js";
import { Intake } from "./intake.js";
import { addValidators, mergeRevalidated } from "./revalidation.js";

const askFetch = (fetch: Fetch): Action | undefined => fetch.policy.vcl_backend_fetch(fetch);
const askResponse = (fetch: Fetch): Action | undefined => fetch.policy.vcl_backend_response(fetch);
const askError = (fetch: Fetch): Action | undefined => fetch.policy.vcl_backend_error(fetch);

/** Fetches for a request, taking over its placeholder and its stale object. `ready` may be called at once. */
export function startFetch(
  request: Request,
  reason: Exclude<FetchReason, "pipe">,
  ready?: (object: CacheObject | undefined) => void,
): void {
  const fetch = new Fetch(request, reason);
  const { bereq } = fetch;
  fetch.ready = ready;
  fetch.busy = request.busy;
  fetch.stale = request.stale;
  request.busy = request.stale = undefined;
  bereq.assignForwarded(request.req, fetch.isPass ? NOT_PASSED : NOT_FETCHED).logAll();
  if (!fetch.isPass) {
    if (bereq.method !== "GET") bereq.setMethod("GET");
    if (params.http_gzip_support) bereq.ensure(Header.acceptEncoding, "gzip");
  }
  if (bereq.protocol !== "HTTP/1.1") bereq.setProtocol("HTTP/1.1");
  if (fetch.stale?.marker === Marker.None) addValidators(bereq, fetch.stale.head);
  fetch.original = new Message().assign(bereq);
  attempt(fetch);
}

function attempt(fetch: Fetch): void {
  const { bereq, body } = fetch;
  fetch.storage = fetch.isPass ? transientStorage() : nextStorage();
  if (fetch.retries > 0) bereq.unset(Header.varnish);
  bereq.add(Header.varnish, `${fetch.vxid}`);
  const action = fetch.consult("BACKEND_FETCH", askFetch);
  if (action === "error") return makeError(fetch);
  if (action !== "fetch") return abandon(fetch);
  fetch.timestamp("Fetch");
  if (fetch.body !== undefined && body!.taken) {
    fetch.log.text(Tag.FetchError, "Uncached req.body can only be consumed once.");
    return backendError(fetch);
  }
  new Exchange(fetch, (exchange, answered) =>
    answered ? backendResponse(fetch, exchange) : backendError(fetch),
  ).start();
}

function backendResponse(fetch: Fetch, exchange: Exchange): void {
  const { beresp, log } = fetch;
  fetch.respondedAt = fetch.stampedAt;
  if (exchange.framing === Framing.Illegal) {
    exchange.close(Closing.BadBody);
    log.text(Tag.Error, "Body cannot be fetched");
    return backendError(fetch);
  }
  if (!beresp.has(Header.date)) beresp.add(Header.date, httpDate(fetch.respondedAt));
  beresp.collect(Header.cacheControl);
  beresp.collect(Header.vary);
  judgeFreshness(fetch);
  if (beresp.status === 304 && !fetch.isPass && !mergeRevalidated(fetch)) {
    log.text(Tag.Error, "304 response but not conditional fetch");
    exchange.close(Closing.BadResponse);
    return backendError(fetch);
  }
  fetch.hasBody = exchange.hasBody;

  const action = fetch.consult("BACKEND_RESPONSE", askResponse);
  if (action !== "deliver" && action !== "pass") {
    exchange.close();
    if (action === "retry") return retry(fetch, "Too many retries, delivering 503", backendError);
    return action === "error" ? makeError(fetch) : abandon(fetch);
  }
  if (params.http_range_support && isUnaskedPart(fetch)) {
    log.text(Tag.Error, "Unexpected content-range header");
    exchange.close();
    return backendError(fetch);
  }
  fetch.timestamp("Process");
  const intake = new Intake(fetch, backendError);
  if (fetch.was304) intake.takeStaleBody(exchange);
  else intake.takeBody(exchange);
}

function isUnaskedPart({ bereq, beresp }: Fetch): boolean {
  return beresp.status === 206 && beresp.has(Header.contentRange) && !bereq.has(Header.range);
}

function retry(fetch: Fetch, exhausted: string, otherwise: (fetch: Fetch) => void): void {
  if (fetch.retries >= params.max_retries) {
    fetch.log.text(Tag.VCL_Error, exhausted);
    return otherwise(fetch);
  }
  if (fetch.noRetry !== undefined) {
    fetch.log.text(Tag.Error, `Retry not possible, ${fetch.noRetry}`);
    return abandon(fetch);
  }
  fetch.retries++;
  fetch.timestamp("Retry");
  fetch.continueIn(log.backend(log.nextVxid()), "bereq ", "retry");
  fetch.bereq.logAll();
  fetch.forgetResponse();
  attempt(fetch);
}

function backendError(fetch: Fetch): void {
  stats.fetch_failed++;
  makeError(fetch);
}

/** An error that the policy asks for comes straight here: it is no failed fetch. */
function makeError(fetch: Fetch): void {
  const { beresp, errorStatus, errorReason } = fetch;
  fetch.respondedAt = fetch.origin = now();
  fetch.timestamp("Error", fetch.respondedAt);
  fetch.errorStatus = 0;
  fetch.errorReason = undefined;
  fetch.synthetic = "";
  beresp.clear();
  if (errorStatus > 0) beresp.setResponse(errorStatus % 1000 < 100 ? 503 : errorStatus, errorReason);
  else beresp.setResponse(503, "Backend fetch failed");
  beresp.add(Header.date, httpDate(fetch.respondedAt));
  beresp.add(Header.server, "Varnish");
  // Those who wait share the error. Each trying in turn would make the last of them wait for all those timeouts.
  const shared = fetch.busy?.arrival?.hasWaiters === true;
  fetch.ttl = shared ? 1 : 0;
  fetch.grace = fetch.keep = 0;

  const action = fetch.consult("BACKEND_ERROR", askError);
  if (action === "retry") return retry(fetch, "Too many retries, failing", abandon);
  if (action !== "deliver") return abandon(fetch);
  new Intake(fetch, abandon).takeSynthetic(!shared && fetch.ttl > 0);
}

function abandon(fetch: Fetch): void {
  fetch.finish();
  withdraw(fetch);
  fetch.notify(undefined);
}
