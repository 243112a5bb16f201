// One range of bytes (RFC 9110 section 14). As in Varnish, a request for several at once is not satisfiable.
import { Header } from "../http/names.js";
import { isRangeCurrent } from "../request/conditions.js";
import type { Request } from "../request/request.js";
import type { DeliveryPlan } from "./delivery.js";
import { Filter, type Sink } from "./sink.js";

const SINGLE_RANGE = /^bytes=(\d{0,15})-(\d{0,15})$/i;

/** Narrows the response to the range that was asked for, or makes it a 416. */
export function planRange(request: Request, plan: DeliveryPlan): void {
  const { resp } = request;
  const asked = request.req.get(Header.range);
  if (asked === undefined || resp.status !== 200 || !isRangeCurrent(request)) return;
  const total = plan.length;
  const range = resolve(asked, total);
  if (range === "whole") return;
  if (range === "unsatisfiable") {
    if (total >= 0) resp.replace(Header.contentRange, `bytes */${total}`);
    resp.setResponse(416);
    plan.length = 0;
    return;
  }
  const [first, last] = range;
  resp.replace(Header.contentRange, `bytes ${first}-${last}/${total < 0 ? "*" : total}`);
  resp.setResponse(206);
  plan.length = last - first + 1;
  plan.add((next) => new RangeFilter(request, first, last + 1, next));
}

/** `total` is -1 if the length is not known, and then no range can be promised. */
function resolve(asked: string, total: number): [number, number] | "whole" | "unsatisfiable" {
  const [, from, to] = SINGLE_RANGE.exec(asked) ?? [];
  if (!from && !to) return "unsatisfiable";
  if (from ? to && Number(to) < Number(from) : Number(to) === 0) return "unsatisfiable";
  if (total < 0) return "whole";
  const first = from ? Number(from) : Math.max(total - Number(to), 0);
  if (first >= total) return "unsatisfiable";
  return [first, from && to ? Math.min(Number(to), total - 1) : total - 1];
}

class RangeFilter extends Filter {
  private position = 0;

  constructor(
    private readonly request: Request,
    private readonly from: number,
    private readonly until: number,
    next: Sink,
  ) {
    super(next);
  }

  override get closed(): boolean {
    return this.position >= this.until || this.next.closed;
  }

  override write(bytes: Buffer, start: number, end: number): boolean {
    const base = start - this.position;
    this.position += end - start;
    const first = Math.max(start, base + this.from);
    const stop = Math.min(end, base + this.until);
    return first >= stop || this.next.write(bytes, first, stop);
  }

  override end(error?: string): void {
    if (this.position >= this.until) return this.next.end();
    if (error === undefined) this.request.closeReason = "RANGE_SHORT";
    this.next.end(error ?? "body shorter than its range");
  }
}
