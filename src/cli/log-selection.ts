// From the shared options to what src/log takes. Nothing here opens the log or the output, so a mistake costs nothing.
import { LacquerError } from "../../shm/errors.js";
import { asLogged } from "../log/bytes.js";
import { compileQuery, type Query } from "../log/query/query.js";
import { compileMatchOption } from "../log/query/varnish3.js";
import type { Rate } from "../log/rate-limit.js";
import { DIALECTS, type Selection } from "../log/reading.js";
import { FILTER_FLAGS, RecordFilter } from "../log/record-filter.js";
import { timeWindow } from "../log/time-window.js";
import { GROUPINGS, type Grouping } from "../log/transaction.js";
import type { Arguments } from "./arguments.js";
import { notice } from "./notice.js";
import { readTypedFile } from "./text-file.js";
import { oneOf, pointInTime, secondsIn } from "./values.js";

const YEAR = 365 * 86_400;

function grouping(text: string): Grouping {
  const [match, ...others] = GROUPINGS.filter((name) => name.startsWith(text.toLowerCase()));
  if (match !== undefined && others.length === 0) return match;
  const message = `${match === undefined ? "Unknown" : "Ambiguous"} grouping type: ${text}`;
  throw new LacquerError(message, { remedy: `-g takes ${GROUPINGS.join(", ")}.` });
}

function wholeNumber(text: string, flag: string): number {
  if (/^\s*\+?\d{1,15}$/.test(text) && Number(text) > 0) return Number(text);
  const message = flag === "-k" ? `Invalid number '${text}'` : /^-?\d+$/.test(text) ? "Range error" : "Syntax error";
  throw new LacquerError(`${flag}: ${message}`, { remedy: `${flag} takes a whole number, 1 or more.` });
}

function timeout(text: string, flag: string): number {
  if (text.trim() !== "" && Number(text) >= 0) return Number(text);
  throw new LacquerError(`${flag}: ${Number(text) < 0 ? "Range" : "Syntax"} error`, {
    remedy: `${flag} takes seconds.`,
  });
}

function rate(text: string, flag: string): Rate {
  const [count = "", period = "s", ...more] = text.split("/").map((part) => part.trim());
  const length = /^[a-z]/.test(period) ? `1${period}` : period;
  const seconds = length.endsWith("y") ? Number(length.slice(0, -1)) * YEAR : secondsIn(length);
  if (!seconds || seconds < 0 || more.length > 0 || !/[a-z]$/.test(period)) {
    throw new LacquerError(`${flag}: Syntax error: Invalid duration`, {
      remedy: `${flag} takes a rate such as 100, 10/m or 5/30s.`,
    });
  }
  return { count: wholeNumber(count, flag), seconds };
}

function queries(args: Arguments): Query[] {
  const options = { caseless: args.has("-C"), warn: notice };
  const texts = args.given.flatMap(({ flag, value = "" }) =>
    flag === "-q" ? [asLogged(value)] : flag === "-Q" ? [readTypedFile(value, `-Q ${value}`)] : [],
  );
  const matches = args.all("-m").map((text) => compileMatchOption(asLogged(text), options));
  return texts.length > 0 ? [compileQuery(texts, options), ...matches] : matches;
}

/** What the shared options select. `fixed` is what the command settles for itself. */
export function selectionOf(args: Arguments, fixed: Partial<Selection> = {}): Selection {
  const since = args.parsed("--since", pointInTime) ?? -Infinity;
  const until = args.parsed("--until", pointInTime) ?? Infinity;
  if (since >= until)
    throw new LacquerError("--since is not before --until.", {
      remedy: "Ages count back from now: --since 1h --until 10m.",
    });
  return {
    grouping: args.parsed("-g", grouping) ?? (args.has("-O") ? "raw" : "vxid"),
    client: args.has("-c"),
    backend: args.has("-b"),
    esi: args.has("-E"),
    // The window comes first, since it has to see every group to keep its clock.
    queries: [...(args.has("--since") || args.has("--until") ? [timeWindow(since, until)] : []), ...queries(args)],
    limit: args.parsed("-L", wholeNumber),
    timeout: args.parsed("-T", timeout),
    rate: args.parsed("-R", rate),
    count: args.parsed("-k", wholeNumber),
    until,
    dialect: args.parsed("--dialect", oneOf(DIALECTS)),
    ...fixed,
  };
}

/** The records that `-i`, `-I`, `-x` and `-X` select. */
export function recordFilterOf(args: Arguments): RecordFilter {
  const rules = args.given.flatMap((option) => {
    const flag = FILTER_FLAGS.find((each) => each === option.flag);
    return flag === undefined ? [] : [{ flag, value: option.value ?? "" }];
  });
  return new RecordFilter(rules, args.has("-C"));
}
