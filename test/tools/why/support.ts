import type http from "node:http";
import { Reading } from "../../../src/log/reading.js";
import { openRing } from "../../../src/log/sources/open.js";
import type { Answer } from "../../../src/tools/why/answer.js";
import { startDaemon, type Kind } from "../../support/daemon.js";
import { request, startOrigin } from "../../support/http.js";
import { lacks, ours, run } from "../../support/processes.js";
import { until } from "../../support/wait.js";

export const KINDS: Kind[] = lacks("varnishd") ? ["ours"] : ["ours", "real"];

export const why = (...args: string[]) => run(ours("lacquer"), ["why", ...args]);

export async function whyJson(...args: string[]) {
  const { stdout, stderr, status } = await why("--json", ...args);
  if (status !== 0) throw new Error(stderr);
  return JSON.parse(stdout) as Answer;
}

export const countsOf = ({ hits, causes }: Answer) => ({
  ...(hits > 0 && { hit: hits }),
  ...Object.fromEntries(causes.map(({ cause, requests }) => [cause, requests])),
});

export const causeOf = ({ causes }: Answer, name: string) => causes.find(({ cause }) => cause === name)!;

/** How many whole requests a daemon's log holds. */
export async function requestsIn(workdir: string) {
  let count = 0;
  const source = await openRing({ name: workdir }, { from: "oldest", follow: false, onEvent: () => {} });
  const reading = new Reading(source, { grouping: "request" }, () => count++);
  while ((await reading.step()) !== "end");
  source.close();
  return count;
}

/** An origin that answers with the status and headers in the request's X-Reply, and shows what it was sent. */
export const startPuppet = () =>
  startOrigin((req, res) => {
    const reply = JSON.parse(String(req.headers["x-reply"] ?? "{}"));
    const {
      status = 200,
      size = 0,
      body = `page ${req.url!.split("?")[0]}`.padEnd(size),
      delay = 0,
      ...headers
    } = reply;
    if (status === 0) return req.socket.destroy();
    const seen = { "X-Url": req.url, "X-Cookie": req.headers.cookie ?? "none" };
    req.resume();
    setTimeout(() => res.writeHead(status, { "Cache-Control": "max-age=600", ...seen, ...headers }).end(body), delay);
  });

export interface Visit {
  method?: string;
  headers?: http.OutgoingHttpHeaders;
  /** `status` (0 hangs up), `body` or its `size`, `delay`, and response headers. */
  reply?: Record<string, unknown>;
}

/** A cache before a puppet origin, and a record of what each request to it was meant to be. */
export async function startSite(kind: Kind, rules = "", args: string[] = []) {
  const origin = await startPuppet();
  const vcl = `vcl 4.1;\nbackend origin { .host = "127.0.0.1"; .port = "${origin}"; }\n${rules}`;
  const daemon = await startDaemon(kind, { ...(rules ? { vcl } : { origin }), args });
  const planted: Record<string, number> = {};
  let sent = 0;

  /** `expected` is a cause, `hit`, or `synthetic`. */
  function plant(expected: string, url: string, { method, headers, reply = {} }: Visit = {}) {
    if (expected !== "synthetic") planted[expected] = (planted[expected] ?? 0) + 1;
    sent++;
    const all = { Host: "shop.example", "X-Reply": JSON.stringify(reply), ...headers };
    return request(daemon.port, url, { method, headers: all });
  }

  const logged = () => until(`${sent} requests to be logged`, async () => (await requestsIn(daemon.workdir)) >= sent);
  const answer = (...more: string[]) => logged().then(() => whyJson("-n", daemon.workdir, "-d", ...more));
  return { ...daemon, planted, plant, logged, answer };
}

export async function times(count: number, action: (index: number) => Promise<unknown>) {
  for (let index = 0; index < count; index++) await action(index);
}
