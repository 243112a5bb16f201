// The requests for one page, in order, for --url.
import { asLogged, asText } from "../../log/bytes.js";
import { summarize } from "../../log/summary.js";
import { invalidValue } from "../../cli/values.js";
import { settled, type Cause } from "./causes.js";
import type { Outcome } from "./diagnosis.js";
import { clipped, LONGEST_URL } from "./names.js";

const MAX_EVENTS = 50;

export interface Page {
  readonly host: string | undefined;
  /** With or without a query. */
  readonly url: string;
}

/** A run of requests that fared alike. */
export interface StoryEvent {
  readonly time: number;
  readonly vxid: number;
  readonly method: string;
  readonly host: string;
  readonly url: string;
  readonly status: number;
  readonly handling: string;
  readonly cause: Cause | null;
  readonly culprits: readonly string[];
  /** Seconds for which the response was stored. */
  readonly ttl: number | null;
  readonly requests: number;
}

type Told = Omit<StoryEvent, "cause" | "culprits" | "requests"> & { verdict: Outcome["verdict"]; requests: number };

/** Takes `/path`, `/path?query`, or either with a host before it, as pasted from a browser. */
export function pageAt(text: string, flag: string): Page {
  const match = /^(?:https?:\/\/)?([^/?#\s]*)([/?][^#\s]*)?(?:#.*)?$/i.exec(asLogged(text.trim()));
  const [, host = "", url = "/"] = match ?? [];
  if (!match || (host === "" && match[2] === undefined)) {
    throw invalidValue(flag, text, "a path such as /products/7, or a whole URL");
  }
  return { host: host.toLowerCase() || undefined, url: url.startsWith("/") ? url : `/${url}` };
}

export class Story {
  /** Requests before the first event that is still kept. */
  earlier = 0;
  private readonly told: Told[] = [];

  constructor(readonly page: Page) {}

  /** Without a query, the page is the path under any query. The URL may be the client's or what VCL made of it. */
  concerns({ asked, attempt }: Outcome): boolean {
    const { host, url } = this.page;
    const bare = (name: string): string => name.toLowerCase().replace(/^www\.|:(80|443)$/g, "");
    if (host !== undefined && bare(host) !== bare(attempt.host)) return false;
    return [asked, attempt.url].some((each) => each === url || each.split("?", 1)[0] === url);
  }

  add({ asked, attempt, transaction, verdict, stored }: Outcome): void {
    const { response, handling = "synth", vxid } = summarize(transaction);
    const event: Told = {
      time: attempt.time,
      vxid,
      method: asText(clipped(attempt.method)),
      host: asText(clipped(attempt.host)),
      url: asText(clipped(asked, LONGEST_URL)),
      status: response.status,
      handling: attempt.route === "PURGE" ? "purge" : handling,
      ttl: stored?.ttl ?? null,
      verdict,
      requests: 1,
    };
    const last = this.told.at(-1);
    if (last && likenessOf(last) === likenessOf(event)) return void last.requests++;
    if (this.told.push(event) > MAX_EVENTS) this.earlier += this.told.shift()!.requests;
  }

  events(): StoryEvent[] {
    return this.told.map(({ verdict, ...event }) => {
      const found = typeof verdict === "string" ? undefined : settled(verdict);
      return { ...event, cause: found?.cause ?? null, culprits: found?.culprits.map(asText) ?? [] };
    });
  }
}

function likenessOf({ method, host, status, handling, ttl, verdict }: Told): string {
  return JSON.stringify([method, host, status, handling, ttl, verdict]);
}
