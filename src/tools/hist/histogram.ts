// What varnishhist and varnishsizes have in common, which is all but the default profile.
import { LacquerError } from "../../../shm/errors.js";
import type { Arguments } from "../../cli/arguments.js";
import type { ManualSection, OptionSpec } from "../../cli/command.js";
import { logOptions } from "../../cli/log-options.js";
import { selectionOf } from "../../cli/log-selection.js";
import { invalidValue, positiveInteger } from "../../cli/values.js";
import { canShowScreen } from "../../screen/look.js";
import { printHistogram } from "./once.js";
import { CUSTOM_SYNTAX, parseProfile, PROFILES } from "./profile.js";

/** As in Varnish. */
const LAST_LIVE = 2000;
/** Each takes 25 bytes. */
const LAST_MAX = 1_000_000;

export const HISTOGRAM_OPTIONS: readonly OptionSpec[] = [
  {
    flag: "-1",
    summary: "Print the histogram once; implies -d",
    manual: "Read what the log holds, print the histogram and its percentiles, and exit.",
  },
  {
    flag: "-B",
    value: "factor",
    summary: "Play a saved log at this many times its own pace",
    manual:
      "Play a saved log on the screen at this many times the pace at which it was written; `<` halves it and `>` " +
      "doubles it. It has no effect on a live log, or when printing once.",
  },
  {
    flag: "-g",
    value: "request|vxid",
    complete: ["request", "vxid"],
    summary: "What a query looks at (vxid)",
    manual: "What is queried as one: each transaction by itself (`vxid`), or a client request with all that it caused.",
  },
  {
    flag: "-p",
    value: "period",
    summary: "Seconds between refreshes (1)",
    manual: "Refresh the screen at this interval, from 0.1 to 3600 seconds. The default is 1.",
  },
  {
    flag: "-P",
    value: "profile",
    complete: PROFILES.map(({ name }) => name),
    summary: `What to measure: a name, or ${CUSTOM_SYNTAX}`,
    manual: "What to measure of each request. See PROFILES.",
  },
  ...logOptions("-C -d -L -m -n -q -Q -r -t -T --since --until --dialect"),
  {
    flag: "--json",
    summary: "Print buckets and percentiles once, as JSON",
    manual: "As `-1`, but print one JSON object with the percentiles and ten buckets for each power of ten.",
  },
  {
    flag: "--last",
    value: "count",
    summary: "How many requests to show (live: 2000; else all)",
    manual:
      "Show the last so many requests: by default 2000 of a log that is playing, and otherwise the most, 1,000,000.",
  },
];

export const PROFILES_SECTION: ManualSection = {
  title: "Profiles",
  text: "Times count from the start of the client's or the backend's request.",
  terms: [
    ...PROFILES.map(({ name, title }) => [name, `${title}.`] as const),
    [
      CUSTOM_SYNTAX,
      "A field, counting from 1, of the record with this tag that starts with the prefix, in client requests (`c`, the " +
        "default), backend requests (`b`), or client requests with their ESI includes (`E`). The axis runs from " +
        "10^min to 10^max, by default -6 and 3. `Timestamp:Resp:3` is the time until the last byte is sent.",
    ],
  ],
};

function aboveZero(text: string, flag: string): number {
  if (Number(text) > 0 && Number.isFinite(Number(text))) return Number(text);
  throw new LacquerError(`${flag}: invalid '${text}'`, { remedy: `${flag} takes a number above 0.` });
}

function requestCount(text: string, flag: string): number {
  if (positiveInteger(text, flag) <= LAST_MAX) return Number(text);
  throw invalidValue(flag, text, `at most ${LAST_MAX}`);
}

export async function runHistogram(args: Arguments, defaultProfile: string): Promise<number> {
  const profile = parseProfile(args.last("-P") ?? defaultProfile);
  const period = args.parsed("-p", aboveZero) ?? 1;
  const speed = args.parsed("-B", aboveZero);
  const last = args.parsed("--last", requestCount);
  const { side } = profile;
  const selection = selectionOf(args, { client: side !== "b", backend: side === "b", esi: side === "E" });
  if (selection.grouping !== "vxid" && selection.grouping !== "request") {
    throw new LacquerError(`Invalid grouping mode: ${selection.grouping} (only vxid and request are supported)`, {
      remedy: "Leave -g out, or give -g request to query a request together with its fetches.",
    });
  }
  if (args.has("-1") || args.has("--json") || !canShowScreen()) {
    await printHistogram(args, selection, profile, last ?? LAST_MAX);
    return 0;
  }
  const [{ showLog }, { HistogramView }] = await Promise.all([
    import("../../screen/log-screen.js"),
    import("./view.js"),
  ]);
  await showLog(args, selection, ({ live }) => {
    const shown = last ?? (live || speed !== undefined ? LAST_LIVE : LAST_MAX);
    return new HistogramView({
      name: args.command.name,
      profile,
      period,
      last: shown,
      speed: live ? undefined : speed,
    });
  });
  return 0;
}
