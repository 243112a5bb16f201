// Gives each request that was not a hit one cause, and learns from every request what later ones will need.
import { Cursor } from "../../../shm/cursor.js";
import { Tag, tagTable } from "../../../shm/tags.js";
import { headerValue, summarize, type Summary } from "../../log/summary.js";
import type { Group, Transaction } from "../../log/transaction.js";
import { finding, type Verdict } from "./causes.js";
import { attemptOf, fetchedBy, type Attempt, type Fetched, type Lifetime } from "./evidence.js";
import { clipped, sectionOf } from "./names.js";
import { Objects, variantOf } from "./objects.js";
import { isRead, Passes } from "./passes.js";
import { leadingParameter, Queries } from "./queries.js";
import { failureOf, refusalOf } from "./response.js";

/** What became of one client request or ESI include. */
export interface Outcome {
  /** The URL as the client sent it, before any restart. */
  readonly asked: string;
  readonly attempt: Attempt;
  readonly transaction: Transaction;
  readonly fetched: Fetched | undefined;
  /** `synthetic`: answered by VCL or refused as malformed, without the cache or a backend. */
  readonly verdict: Verdict | "hit" | "synthetic";
  /** Of the response, if it was stored. */
  readonly stored: Lifetime | undefined;
  readonly backendSeconds: number;
}

const CUT_SHORT = finding("unknown", "its log is incomplete");
const HIT = tagTable([Tag.Hit]);
const cursor = new Cursor();

export class Diagnosis {
  readonly objects = new Objects();
  private readonly passes = new Passes();
  private readonly queries = new Queries();

  /** Takes a group of request grouping, and reports the last try of the request and of each of its ESI includes. */
  examine(group: Group, report: (outcome: Outcome) => void): void {
    if (group.length === 1) return report(this.outcomeOf(group[0]!));
    // Parents come before their children, so a retry finds the try that it replaces.
    const owners = new Map<number, number>();
    const fetches = new Map<number, Transaction>();
    /** For each try that was restarted, the URL that the first one asked for. */
    const restarted = new Map<number, string>();
    for (const transaction of group) {
      const { type, reason, vxid, parentVxid } = transaction;
      if (reason === "restart") restarted.set(parentVxid, "");
      if (type !== "bereq") continue;
      const owner = owners.get(parentVxid) ?? parentVxid;
      owners.set(vxid, owner);
      fetches.set(owner, transaction);
    }
    for (const transaction of group) {
      const { type, reason, vxid, parentVxid } = transaction;
      if (type !== "req") continue;
      const asked = reason === "restart" ? restarted.get(parentVxid) : undefined;
      const outcome = this.outcomeOf(transaction, fetches.get(vxid), asked);
      if (restarted.has(vxid)) restarted.set(vxid, outcome.asked);
      else report(outcome);
    }
  }

  private outcomeOf(transaction: Transaction, fetch?: Transaction, asked?: string): Outcome {
    const attempt = attemptOf(transaction);
    const fetched = fetch && fetchedBy(fetch);
    for (const vxid of fetched?.evicted ?? []) this.objects.noteEviction(vxid);
    const { route } = attempt;
    const forCache = fetched !== undefined && (route === "HIT" || route === "MISS") && !attempt.diverted;
    const refusal = forCache ? this.refusalIn(attempt, fetched) : undefined;
    const verdict = this.judge(transaction, attempt, fetched, refusal);
    const stored = forCache && refusal === undefined ? this.store(attempt, fetched) : undefined;
    // A plain request that is piped keeps the backend busy for as long as it lasts; an upgraded one mostly idles.
    const piped = route === "PIPE" && headerValue(attempt, "upgrade") === undefined;
    const backendSeconds = (piped ? summarize(transaction) : fetched?.summary)?.duration || 0;
    return { asked: asked ?? attempt.asked, attempt, transaction, fetched, verdict, stored, backendSeconds };
  }

  private refusalIn(attempt: Attempt, fetched: Fetched): Verdict | undefined {
    const { forced, handling } = fetched.summary;
    if (forced && handling === undefined) return CUT_SHORT;
    const refusal = failureOf(fetched) ?? refusalOf(attempt, fetched);
    if (refusal !== undefined) this.objects.noteRefusal(attempt, refusal);
    return refusal;
  }

  private judge(transaction: Transaction, attempt: Attempt, fetched?: Fetched, refusal?: Verdict): Outcome["verdict"] {
    const { route } = attempt;
    if (route === "MISS") this.passes.noteLookup(attempt);
    if (route === "HIT" || route === "MISS") this.passes.noteTolerated(attempt);
    if (attempt.diverted) return finding("vcl-pass", `${sectionOf(attempt.path)} (in vcl_${route?.toLowerCase()})`);
    if (route === "HIT") this.noteHit(transaction, attempt);
    // Before 6.3, vcl_hit could turn a hit into a miss.
    if (route === "HIT" && fetched?.summary.reason !== "fetch") return "hit";
    if (route === "PIPE") return finding("pipe", pipeCulprit(attempt));
    if (route === "PURGE") this.objects.notePurge(attempt);
    const client = summarize(transaction);
    // A log that was saved with -c names the backend request, and lacks it.
    const wentOn = transaction.forced || client.links.some(({ type }) => type === "bereq");
    if (route === "PASS" && client.lookup?.kind !== "hitpass") {
      return wentOn ? this.passes.explain(attempt) : "synthetic";
    }
    if (fetched === undefined) {
      if (wentOn) return CUT_SHORT;
      if (route !== "PURGE" && /PURGE|BAN/.test(attempt.method) && client.response.status < 300) {
        this.objects.noteInvalidation(attempt);
      }
      return "synthetic";
    }
    if (route === "PASS") return this.objects.lastRefusal(attempt) ?? refusalOf(attempt, fetched) ?? CUT_SHORT;
    return refusal ?? this.explainStored(client, attempt, fetched);
  }

  private explainStored({ lookup }: Summary, attempt: Attempt, { summary, revalidated }: Fetched): Verdict {
    const parameters = this.queries.note(attempt, summary.response);
    if (lookup?.kind === "hitmiss") {
      return this.objects.lastRefusal(attempt) ?? finding("unknown", "an earlier response was not storable");
    }
    const verdict = this.objects.explain(attempt, summary.vxid);
    if (verdict !== undefined) return verdict;
    if (revalidated) return finding("expired", "fetched before this log");
    return parameters.length > 0
      ? finding("query-string", ...parameters)
      : finding("first-seen", sectionOf(attempt.path) + leadingParameter(attempt));
  }

  private store(attempt: Attempt, { summary, headers, lifetimes }: Fetched): Lifetime | undefined {
    const lifetime = lifetimes.at(-1);
    const since = summary.timeline.find(({ name }) => name === "Beresp")?.time ?? attempt.time;
    const expires = since + (lifetime?.ttl ?? Infinity);
    this.objects.noteCopy(attempt, {
      vxid: summary.vxid,
      since,
      expires,
      lifetime,
      variant: variantOf(attempt, headers),
    });
    return lifetime;
  }

  /** A hit on an object that was fetched before the log began is the only word of it. Most hits need no summary. */
  private noteHit(transaction: Transaction, attempt: Attempt): void {
    const vxid = cursor.open(transaction).next(HIT) ? parseInt(cursor.text(), 10) : 0;
    if (this.objects.noteHit(attempt, vxid)) return;
    this.passes.noteLookup(attempt);
    const { lookup, response, timeline } = summarize(transaction);
    const since = timeline.find(({ name }) => name === "Process")?.time ?? attempt.time;
    const variant = variantOf(attempt, response.headers);
    this.objects.noteCopy(attempt, { vxid, since, expires: since + (lookup?.ttl ?? 0), lifetime: undefined, variant });
    this.queries.note(attempt, response);
  }
}

function pipeCulprit(attempt: Attempt): string {
  const upgrade = headerValue(attempt, "upgrade");
  if (upgrade !== undefined) return clipped(`Upgrade: ${upgrade}`);
  return isRead(attempt) ? sectionOf(attempt.path) : clipped(`method ${attempt.method}`);
}
