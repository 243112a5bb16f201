import { Cursor } from "../../../../shm/cursor.js";
import { Tag, tagTable } from "../../../../shm/tags.js";
import { asText } from "../../../log/bytes.js";
import type { ClientRequest } from "../../../log/client-request.js";
import { maskAddresses } from "../../../log/mask-address.js";
import { headerValue } from "../../../log/summary.js";
import type { Transaction } from "../../../log/transaction.js";
import type { Rows } from "../schema.js";
import { redacted } from "./redact.js";

const FETCH_ERRORS = tagTable([Tag.FetchError]);
const LAST_TIME = 2 ** 32 - 1;
const LONGEST_SECONDS = 1e6;
const cursor = new Cursor();

/** A damaged log may hold any number, and both stores must take every row, and take it alike. */
const within = (value: number, most: number): number => (value >= 0 && value <= most ? value : 0);
const whole = (value: number, most: number): number => Math.floor(within(value, most));

/** Only this tag, since the summary's other errors may quote a header, and so a cookie. */
function fetchError(fetch: Transaction): string | null {
  return cursor.open(fetch).next(FETCH_ERRORS) ? asText(cursor.text()) : null;
}

/** Undefined for a request of which the log does not even hold the start. */
export function requestRow(request: ClientRequest, instance: string, maskIp: boolean): Rows["requests"] | undefined {
  const { first, last, fetch, transactions } = request;
  const time = Math.round(first.start * 1e6) / 1e6;
  if (!within(time, LAST_TIME)) return undefined;
  const client = asText(first.peer?.address ?? "");
  // A fetch whose own log is missing is only a name in a Link record.
  const known = fetch !== undefined && fetch.timeline.length > 0;
  const error = known && fetch.errors.length > 0 ? fetchError(transactions.fetch!) : null;
  return [
    time,
    instance,
    whole(first.vxid, Number.MAX_SAFE_INTEGER),
    maskIp ? maskAddresses(client) : client,
    asText(first.request.method),
    redacted(asText(headerValue(first.request, "host") ?? "")).toLowerCase(),
    redacted(asText(first.request.url)),
    whole(last.response.status, 0xffff),
    // A failure of VCL is answered from vcl_synth, and varnishncsa counts it there.
    last.handling === "fail" ? "synth" : (last.handling ?? ""),
    whole(last.response.bodyBytes, 2 ** 48),
    within(last.duration, LONGEST_SECONDS),
    known ? asText(fetch.backend ?? "") : null,
    known ? whole(fetch.response.status, 0xffff) : null,
    known ? within(fetch.duration, LONGEST_SECONDS) : null,
    error,
    first.forced || last.forced || fetch?.forced ? 0 : 1,
    asText(headerValue(first.request, "user-agent") ?? ""),
  ];
}
