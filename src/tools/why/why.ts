import { CounterReader } from "../../../shm/counter-reader.js";
import type { Arguments } from "../../cli/arguments.js";
import { runReading } from "../../cli/log-runner.js";
import { selectionOf } from "../../cli/log-selection.js";
import { openSource } from "../../cli/log-source.js";
import { notice } from "../../cli/notice.js";
import { Output } from "../../cli/output.js";
import { ProgressBar } from "../../cli/progress-bar.js";
import { visible } from "../../cli/terminal-text.js";
import { duration } from "../../cli/values.js";
import { Reading } from "../../log/reading.js";
import { RingSource } from "../../log/sources/ring-source.js";
import type { LogSource } from "../../log/sources/source.js";
import { lookOf } from "../../screen/look.js";
import { counted, formatShare } from "../../screen/units.js";
import { answerOf, type Answer } from "./answer.js";
import { Diagnosis, type Outcome } from "./diagnosis.js";
import { pageAt, Story } from "./story.js";
import { Tally } from "./tally.js";
import { TextReport } from "./text-report.js";

const WIDTHS = { least: 60, usual: 100 };
/** setTimeout takes no longer wait than this. */
const LONGEST_WAIT_MS = 2 ** 31 - 1;

export async function why(args: Arguments): Promise<number> {
  const seconds = args.parsed("--duration", duration);
  const page = args.parsed("--url", pageAt);
  const { queries = [], ...selection } = selectionOf(args, { grouping: "request" });
  const story = page && new Story(page);
  const diagnosis = new Diagnosis();
  const tally = new Tally();
  // What the ring already holds is always read, to learn what is cached. Only -d and --since count it too.
  const countsPast = ["-r", "-d", "--since", "--until"].some((flag) => args.has(flag));
  const countFrom = countsPast ? -Infinity : performance.timeOrigin / 1000;
  const source = await openSource(args, {
    from: "oldest",
    follow: !args.has("-d") || seconds !== undefined,
    onEvent: ({ kind, message }) => {
      if (kind === "abandoned") diagnosis.objects.noteRestart(Date.now() / 1000);
      // Overruns are summed up at the end.
      if (kind !== "overrun") notice(message);
    },
  });

  function count(outcome: Outcome): void {
    if (outcome.attempt.time < countFrom || (outcome.transaction.level > 1 && !selection.esi)) return;
    if (story?.concerns(outcome) === false) return;
    story?.add(outcome);
    tally.add(outcome);
  }

  // Queries choose what is counted, not what is learned from: a purge explains a miss whether or not it matches.
  const reading = new Reading(source, selection, (group) =>
    diagnosis.examine(group, queries.every((query) => query(group)) ? count : () => {}),
  );
  diagnosis.objects.evicting = hasEvicted(source);
  try {
    await (source.live ? watch(reading, tally, seconds) : readAll(reading, args.has("-r")));
    diagnosis.objects.evicting ||= hasEvicted(source);
  } finally {
    // A log that is cut off or damaged has still said all that came before.
    await print(answerOf(tally, story, source.lost?.requests ?? 0), args);
  }
  return 0;
}

function hasEvicted(source: LogSource): boolean {
  const counters = source instanceof RingSource ? new CounterReader(source.instance).read() : [];
  return counters.some(({ name, value }) => name === "MAIN.n_lru_nuked" && value > 0n);
}

/** Requests that a saved log holds only part of are counted too: they are mostly misses, so the ratio would flatter. */
async function readAll(reading: Reading, saved: boolean): Promise<void> {
  await runReading(reading, { afterStep: (state) => void (saved && state === "end" && reading.flush()) });
}

async function watch(reading: Reading, tally: Tally, seconds: number | undefined): Promise<void> {
  const bar = new ProgressBar();
  const startedAt = performance.now();
  const limit = seconds === undefined ? undefined : Math.min(Math.ceil(seconds * 1000), LONGEST_WAIT_MS);
  const progress = (): string =>
    `${counted(tally.requests, "request")}, ${formatShare(tally.hits / tally.requests)} hits`;
  const running = runReading(reading, {
    signal: limit === undefined ? undefined : AbortSignal.timeout(limit),
    afterStep: () => bar.update(limit && (performance.now() - startedAt) / limit, progress),
  });
  // Only now is Ctrl-C sure to bring the answer.
  if (limit === undefined) notice("Watching requests. Press Ctrl-C for the answer.");
  await running.finally(() => bar.clear());
}

function nothingSeen(args: Arguments): string {
  const url = args.last("--url");
  const what =
    url !== undefined ? `for ${visible(url)}` : args.has("-q") || args.has("-Q") ? "that match the query" : "";
  const hint = args.has("-r") || args.has("-d") ? "" : " Watch for longer, or add -d for what the log already holds.";
  return `No requests${what && ` ${what}`} were logged.${hint}\n`;
}

async function print(answer: Answer, args: Arguments): Promise<void> {
  const output = new Output();
  const terminal = output.isTerminal ? process.stdout : undefined;
  const width = Math.max(WIDTHS.least, Math.min(terminal?.columns || WIDTHS.usual, WIDTHS.usual));
  if (args.has("--json")) output.utf8(`${JSON.stringify(answer, undefined, 2).replace(/[^\n -~]/g, jsonEscape)}\n`);
  else if (answer.requests + answer.synthetic === 0) output.utf8(nothingSeen(args));
  else
    output.utf8(
      new TextReport(answer, lookOf(terminal ?? {}), width, terminal?.rows || Infinity).render(
        args.has("--all") || args.has("--url"),
      ),
    );
  await output.close();
}

/** JSON may hold C1 controls and bidirectional marks as they are, and a terminal would obey them. */
const jsonEscape = (character: string): string => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;
