// The filters between the cache and a client.
import { Tag } from "../../../shm/tags.js";
import type { CacheObject } from "../cache/object.js";
import { listOf, weakenEtag } from "../http/fields.js";
import { Header } from "../http/names.js";
import { params } from "../params/params.js";
import type { Request } from "../request/request.js";
import { planRange } from "./range.js";
import type { Sink } from "./sink.js";
import { gzipRecord, ZlibFilter } from "./zlib-filter.js";

/** How a body is to be sent. */
export class DeliveryPlan {
  /** Whether it is put together from its ESI parts. */
  esi = false;
  wrappers: ((next: Sink) => Sink)[] | undefined = undefined;

  /** `length` is what the client will get, or -1 if that is not known. */
  constructor(public length: number) {}

  add(wrapper: (next: Sink) => Sink): void {
    (this.wrappers ??= []).push(wrapper);
  }

  wrap(last: Sink): Sink {
    return this.wrappers?.reduceRight((next, wrap) => wrap(next), last) ?? last;
  }
}

/** The value of `resp.filters`, with a space before each name. */
export function deliveryFilters(request: Request): string {
  const { object } = request;
  if (request.filters !== undefined) return request.filters;
  let names = request.esi && object?.esi !== undefined ? " esi" : "";
  if (params.http_gzip_support && object?.gzipped === true && !request.canGzip) names += " gunzip";
  if (params.http_range_support && request.resp.status === 200 && request.req.has(Header.range)) names += " range";
  return names;
}

/** Changes `resp` to what the filters will make of it. Undefined if the policy named a filter that does not exist. */
export function planDelivery(request: Request, object: CacheObject): DeliveryPlan | undefined {
  const { resp, log } = request;
  const names = deliveryFilters(request);
  const plan = new DeliveryPlan(object.arrival?.expected ?? object.length);
  log.text(Tag.Filters, names);
  if (names === "") return plan;
  let zipped = object.gzipped;
  for (const name of listOf(names)) {
    const first = !plan.esi && plan.wrappers === undefined;
    if (name === "esi") {
      if (object.esi === undefined || !first) continue;
      plan.esi = true;
      plan.length = -1;
      weakenEtag(resp);
    } else if (name === "gunzip") {
      if (!zipped) continue;
      zipped = false;
      resp.unset(Header.contentEncoding);
      plan.length = first && object.arrival === undefined ? object.plainLength : -1;
      const report = (bytesIn: number, bytesOut: number): void =>
        log.text(Tag.Gzip, gzipRecord("U D -", bytesIn, bytesOut));
      plan.add((next) => new ZlibFilter("U", next, { report }));
    } else if (name === "range") planRange(request, plan);
    else {
      log.text(Tag.Error, `Filter '${name}' not found`);
      return undefined;
    }
  }
  return plan;
}
