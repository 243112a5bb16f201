import { summarize, type Detail, type Summary } from "./summary.js";
import type { Group, Transaction } from "./transaction.js";

/** One request of a client from arrival to answer, through any restarts and retries. */
export interface ClientRequest {
  /** The request as it arrived. */
  readonly first: Summary;
  /** The try that answered it, with the handling and response. It is `first` unless the request was restarted. */
  readonly last: Summary;
  /** The last backend request made for it, in the background too, if any. Those of its ESI includes do not count. */
  readonly fetch: Summary | undefined;
  /** The transactions behind those, for a reader that needs more of their records. */
  readonly transactions: {
    readonly first: Transaction;
    readonly last: Transaction;
    readonly fetch: Transaction | undefined;
  };
}

/** Sums up a group of request grouping. */
export function clientRequest(group: Group, detail?: Detail): ClientRequest {
  const root = group[0]!;
  let last = root;
  let fetch: Transaction | undefined;
  // Parents come before their children, so one pass follows both chains.
  for (const transaction of group) {
    const { type, reason, parentVxid, level } = transaction;
    if (type === "req" && reason === "restart" && parentVxid === last.vxid) last = transaction;
    else if (type === "bereq" && (level === 2 || (reason === "retry" && parentVxid === fetch?.vxid)))
      fetch = transaction;
  }
  const first = summarize(root, undefined, detail);
  return {
    first,
    last: last === root ? first : summarize(last, undefined, detail),
    fetch: fetch && summarize(fetch, undefined, detail),
    transactions: { first: root, last, fetch },
  };
}
