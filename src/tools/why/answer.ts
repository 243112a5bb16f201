// The answer as data. `--json` prints it as it is, so its keys are a promise. Logged bytes become text here.
import { asText } from "../../log/bytes.js";
import { fixesFor, personalNote } from "./advice.js";
import type { Cause } from "./causes.js";
import type { Story, StoryEvent } from "./story.js";
import type { CauseTally, Tally } from "./tally.js";

const MAX_CULPRITS = 10;
const MAX_EXAMPLES = 5;

export interface FixAnswer {
  readonly text: string;
  readonly caution: string | null;
  readonly vcl: string | null;
  /** A command that tells more. */
  readonly command: string | null;
  /** How many requests it concerns, if it is a change that would make hits of them. */
  readonly requests: number | null;
}

export interface CauseAnswer {
  readonly cause: Cause;
  readonly requests: number;
  readonly backendSeconds: number;
  readonly culprits: readonly string[];
  /** For each culprit, the requests that had it. One request may have several. */
  readonly culpritRequests: readonly number[];
  readonly examples: readonly string[];
  /** Requests that look personal. */
  readonly personal: number;
  readonly personalNote: string | null;
  /** The note and the fixes as one text. */
  readonly advice: string;
  readonly fixes: readonly FixAnswer[];
}

export interface Answer {
  readonly requests: number;
  readonly hits: number;
  readonly hitRatio: number;
  /** Not among `requests`: these were answered without the cache or a backend. */
  readonly synthetic: number;
  /** About how many requests went by unread. */
  readonly lost: number;
  /** From the first request to the last. */
  readonly seconds: number;
  readonly causes: readonly CauseAnswer[];
  /** Paths that were stored though the response set a cookie or was private. */
  readonly exposed: readonly string[];
  readonly story?: { readonly earlier: number; readonly events: readonly StoryEvent[] };
}

const rounded = (seconds: number): number => Number(seconds.toFixed(6));

function causeAnswer(tally: CauseTally, examples: readonly string[]): CauseAnswer {
  const culprits = tally.culprits.top(MAX_CULPRITS);
  const note = personalNote(tally) ?? null;
  const fixes = fixesFor(tally).map(({ text, caution = null, vcl = null, command = null, requests = null }) => ({
    text: asText(text),
    caution,
    vcl,
    command,
    requests,
  }));
  const paragraphs = fixes.flatMap(({ text, caution, vcl, command }) => [
    caution ? `${text} Caution: ${caution}` : text,
    vcl,
    command,
  ]);
  return {
    cause: tally.cause,
    requests: tally.requests,
    backendSeconds: rounded(tally.backendSeconds),
    culprits: culprits.map(({ name }) => asText(name)),
    culpritRequests: culprits.map(({ count }) => count),
    examples: examples.map(asText),
    personal: tally.personal,
    personalNote: note,
    advice: [note, ...paragraphs].filter((paragraph) => paragraph !== null).join("\n\n"),
    fixes,
  };
}

export function answerOf(tally: Tally, story: Story | undefined, lost: number): Answer {
  const { requests, hits, synthetic, from, to } = tally;
  return {
    requests,
    hits,
    hitRatio: requests === 0 ? 0 : hits / requests,
    synthetic,
    lost,
    seconds: rounded(Math.max(0, to - from)),
    causes: tally.ranked().map((each) => causeAnswer(each, tally.examplesOf(each.urls, MAX_EXAMPLES))),
    exposed: tally.examplesOf(tally.exposed, MAX_EXAMPLES).map(asText),
    ...(story && { story: { earlier: story.earlier, events: story.events() } }),
  };
}
