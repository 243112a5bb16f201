// What only the log knows: how long requests and backends take.
import { asText } from "../../log/bytes.js";
import { clientRequest } from "../../log/client-request.js";
import type { Loss } from "../../log/sources/source.js";
import { OUTCOME, summarize, type Summary } from "../../log/summary.js";
import type { Group } from "../../log/transaction.js";
import { backendLabel } from "./counter-series.js";
import type { Exposition, Family } from "./exposition.js";
import { Histogram } from "./histogram.js";

/** Backends made at run time can have new names without end. Those past this many share one label. */
const MAX_BACKENDS = 200;
const MAX_LABEL_LENGTH = 128;
/** In brackets, which no name in VCL can be. */
const OTHER_BACKENDS = "(other)";
const NO_BACKEND = "(none)";

const REQUEST_DURATION: Family = {
  name: "varnish_request_duration_seconds",
  type: "histogram",
  help: "Time from the first byte of a client's request to the last byte of its response",
};
const BACKEND_LATENCY: Family = {
  name: "varnish_backend_latency_seconds",
  type: "histogram",
  help: "Time from the start of a backend request to its response headers, or to its failure",
};
const LOST_BYTES: Family = {
  name: "varnish_log_lost_bytes_total",
  type: "counter",
  help: "Bytes of log that were overwritten before they were read",
};
const LOST_REQUESTS: Family = {
  name: "varnish_log_lost_requests_total",
  type: "counter",
  help: "Estimate of the client requests in the lost log, which the histograms lack",
};

export class LogSeries {
  private readonly requests = new Map<string, Histogram>();
  private readonly backends = new Map<string, Histogram>();

  /** Takes a group of request grouping. */
  observe(group: Group): void {
    const { last, fetch } = clientRequest(group, OUTCOME);
    this.observeRequest(last);
    for (const transaction of group) {
      if (transaction.type !== "bereq") continue;
      this.observeFetch(transaction.vxid === fetch?.vxid ? fetch : summarize(transaction, undefined, OUTCOME));
    }
  }

  addTo(page: Exposition, lost: Loss | undefined): void {
    for (const histogram of this.requests.values()) histogram.addTo(page, REQUEST_DURATION);
    for (const histogram of this.backends.values()) histogram.addTo(page, BACKEND_LATENCY);
    page.add(LOST_BYTES, {}, lost?.bytes ?? 0);
    page.add(LOST_REQUESTS, {}, lost?.requests ?? 0);
  }

  private observeRequest({ handling = "synth", response, duration, forced }: Summary): void {
    if (forced || !Number.isFinite(duration)) return;
    // VCL may put digits of its own before the three that are sent.
    const hundreds = Math.floor((response.status % 1000) / 100);
    const status = hundreds >= 1 && hundreds <= 5 ? `${hundreds}xx` : "none";
    const key = handling + status;
    let histogram = this.requests.get(key);
    if (histogram === undefined) this.requests.set(key, (histogram = new Histogram({ handling, status })));
    histogram.observe(duration);
  }

  private observeFetch(fetch: Summary): void {
    const { timeline } = fetch;
    const answered = timeline.find(({ name }) => name === "Beresp" || name === "Error");
    // Not `sinceStart`, which after a retry includes the time that another backend took.
    const seconds = answered ? answered.time - timeline[0]!.time : NaN;
    if (!Number.isFinite(seconds)) return;
    let backend = backendLabel(asText(fetch.backend ?? NO_BACKEND).replace(/(?<=.)\(.*/, "")).slice(
      0,
      MAX_LABEL_LENGTH,
    );
    if (!this.backends.has(backend) && this.backends.size >= MAX_BACKENDS) backend = OTHER_BACKENDS;
    let histogram = this.backends.get(backend);
    if (histogram === undefined) this.backends.set(backend, (histogram = new Histogram({ backend })));
    histogram.observe(seconds);
  }
}
