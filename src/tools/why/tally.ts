// Sums outcomes up by cause.
import { headerValue } from "../../log/summary.js";
import { detached, Ranking } from "./bounded.js";
import { CAUSES, type Cause, type Doubt, type Finding } from "./causes.js";
import type { Outcome } from "./diagnosis.js";
import type { Fetched } from "./evidence.js";
import { clipped, isTrackingCookie, isTrackingParameter, LONGEST_URL, sectionOf, staticExtension } from "./names.js";
import { cookiesSetBy, personalSign } from "./response.js";

const MAX_DOUBTS = 10_000;

/** Requests that are alike in all that the report needs. */
interface Batch {
  /** As `addressOf` gives it. */
  readonly url: string;
  readonly section: string;
  /** For a static file: its name and its Content-Type both say so. */
  readonly extension: string | undefined;
  readonly personal: string | undefined;
  requests: number;
  backendSeconds: number;
}

export class CauseTally {
  requests = 0;
  backendSeconds = 0;
  /** Requests that look personal, and the signs of it. */
  personal = 0;
  readonly personalSigns = new Ranking();
  /** Requests whose every culprit is a known tracking cookie or parameter. */
  onlyTracking = 0;
  readonly culprits = new Ranking();
  readonly urls = new Ranking();
  /** Static files that do not look personal, by extension. */
  readonly extensions = new Ranking();
  private readonly sharedSections = new Ranking();
  private readonly personalSections = new Ranking();

  constructor(readonly cause: Cause) {}

  add(culprits: readonly string[], { url, section, extension, personal, requests, backendSeconds }: Batch): void {
    this.requests += requests;
    this.backendSeconds += backendSeconds;
    this.urls.add(url, requests);
    for (const culprit of culprits) this.culprits.add(culprit, requests);
    const isTracking = this.cause === "query-string" ? isTrackingParameter : isTrackingCookie;
    if (personal === undefined) {
      if (culprits.every(isTracking)) this.onlyTracking += requests;
      if (extension !== undefined) this.extensions.add(extension, requests);
      // An error or a redirect is not mended by storing it.
      if (!culprits[0]?.startsWith("status ")) this.sharedSections.add(section, requests);
    } else {
      this.personal += requests;
      this.personalSigns.add(personal, requests);
      this.personalSections.add(section, requests);
    }
  }

  /** The busiest parts of the site in which no response of this cause looked personal. */
  safeSections(limit: number): { name: string; count: number }[] {
    const safe = this.sharedSections.top().filter(({ name }) => !this.personalSections.has(name));
    return safe.slice(0, limit);
  }
}

export class Tally {
  requests = 0;
  hits = 0;
  synthetic = 0;
  from = Infinity;
  to = -Infinity;
  /** Paths whose response went into the cache though it set a cookie or was marked private. */
  readonly exposed = new Ranking();
  private readonly hosts = new Ranking();
  private readonly causes = new Map<Cause, CauseTally>();
  private readonly doubts = new Map<string, { doubt: Doubt; batch: Batch }>();

  add(outcome: Outcome): void {
    const { verdict, attempt, fetched, stored } = outcome;
    if (attempt.time < this.from) this.from = attempt.time;
    if (attempt.time > this.to) this.to = attempt.time;
    if (verdict === "synthetic") return void this.synthetic++;
    this.requests++;
    this.hosts.add(clipped(attempt.host));
    if (stored && fetched && isExposed(fetched)) this.exposed.add(addressOf(attempt.host, attempt.path));
    if (verdict === "hit") this.hits++;
    else if ("settle" in verdict) this.defer(verdict, batchOf(outcome));
    else this.count(verdict, batchOf(outcome));
  }

  /** Most requests first; then the most backend time. */
  ranked(): CauseTally[] {
    this.settle();
    const order = Object.keys(CAUSES);
    return [...this.causes.values()].sort(
      (a, b) =>
        b.requests - a.requests ||
        b.backendSeconds - a.backendSeconds ||
        order.indexOf(a.cause) - order.indexOf(b.cause),
    );
  }

  /** The commonest of these URLs. Only those on another host than the busiest name theirs. */
  examplesOf(urls: Ranking, limit: number): string[] {
    const usual = `${this.hosts.top(1)[0]?.name}\n`;
    return urls
      .top(limit)
      .map(({ name }) => (name.startsWith(usual) ? name.slice(usual.length) : name.replace("\n", "")));
  }

  private defer(doubt: Doubt, batch: Batch): void {
    const key = `${doubt.key} ${batch.personal} ${batch.extension}`;
    const waiting = this.doubts.get(key)?.batch;
    if (waiting !== undefined) {
      waiting.requests++;
      waiting.backendSeconds += batch.backendSeconds;
      return;
    }
    if (this.doubts.size >= MAX_DOUBTS) this.settle();
    this.doubts.set(key, { doubt, batch: { ...batch, url: detached(batch.url), section: detached(batch.section) } });
  }

  private settle(): void {
    for (const { doubt, batch } of this.doubts.values()) this.count(doubt.settle(), batch);
    this.doubts.clear();
  }

  private count({ cause, culprits }: Finding, batch: Batch): void {
    if (!this.causes.has(cause)) this.causes.set(cause, new CauseTally(cause));
    this.causes.get(cause)!.add(culprits, batch);
  }
}

/** Host and URL, parted by a line break, which neither can hold. */
const addressOf = (host: string, url: string): string => `${clipped(host)}\n${clipped(url, LONGEST_URL)}`;

function batchOf({ asked, attempt, fetched, backendSeconds }: Outcome): Batch {
  // A page may answer to /account/x.css as well as to /account.
  const type = (fetched && headerValue(fetched, "content-type")) ?? "";
  return {
    url: addressOf(attempt.host, asked),
    section: sectionOf(attempt.path),
    extension: /html|json/i.test(type) ? undefined : staticExtension(attempt.path),
    personal: personalSign(attempt, fetched),
    requests: 1,
    backendSeconds,
  };
}

function isExposed(fetched: Fetched): boolean {
  // With Surrogate-Control the backend speaks to this cache apart, and Cache-Control is for browsers.
  const control = headerValue(fetched, "surrogate-control") ?? headerValue(fetched, "cache-control") ?? "";
  return cookiesSetBy(fetched).length > 0 || /\bprivate\b/i.test(control);
}
