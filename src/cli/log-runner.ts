import v8 from "node:v8";
import { abandonedMatches } from "../log/patterns.js";
import type { Reading } from "../log/reading.js";
import { surviveLostTerminal } from "./lost-terminal.js";
import { notice } from "./notice.js";
import type { Output } from "./output.js";
import { ProgressBar } from "./progress-bar.js";

/** Output that may wait for a stalled consumer while the ring is still drained. Beyond it, loss is counted. */
const LIVE_BACKLOG = 64 << 20;
/** A file can wait, so its output need not. */
const FILE_BACKLOG = 1 << 20;
/** After a request to stop, a live log is still read up to its end, for this long at most. */
const LAST_READ_MS = 1000;
const MEGABYTE = 1e6;

export interface RunOptions {
  /** Flushed when the log is quiet, reopened on SIGHUP, and closed at the end. */
  readonly output?: Output | undefined;
  /** Flush after every piece of the log too. */
  readonly eager?: boolean | undefined;
  /** Ends the run as SIGTERM does. */
  readonly signal?: AbortSignal | undefined;
  /** Awaited after each piece of the log, and whenever it is quiet: the place for back-pressure and timed work. */
  readonly afterStep?: ((state: "more" | "idle" | "end") => void | Promise<void>) | undefined;
  /** Takes the closing account of what was lost or left out, which otherwise goes to standard error. */
  readonly tell?: ((text: string) => void) | undefined;
  /** False where the caller has the terminal, or a bar of its own. */
  readonly progress?: boolean | undefined;
}

/** Runs a reading to its end or to a signal, and closes it. Resolves to whether the end was reached. */
export async function runReading(reading: Reading, options: RunOptions = {}): Promise<boolean> {
  compileSooner();
  const { source } = reading;
  const { output, signal, afterStep, tell = notice } = options;
  const bar = options.progress === false || output?.isTerminal ? undefined : new ProgressBar();
  let stopAt = Infinity;
  const stop = (): void => void (stopAt = Math.min(stopAt, performance.now() + (source.live ? LAST_READ_MS : 0)));
  const stopListening = listen(reading, output, stop);
  let state: "more" | "idle" | "end" = "more";
  try {
    while (state !== "end" && performance.now() < stopAt) {
      if (signal?.aborted) stop();
      const stopping = stopAt < Infinity;
      state = await reading.step();
      if (state === "idle" || options.eager) output?.flush();
      await output?.drain(source.live ? LIVE_BACKLOG : FILE_BACKLOG);
      await afterStep?.(state);
      if (state === "idle" && stopping) break;
      const { progress } = source;
      if (progress) bar?.update(progress.done / progress.total, () => `of ${Math.ceil(progress.total / MEGABYTE)} MB`);
    }
  } finally {
    bar?.clear();
    source.close();
    for (const line of shortfalls(reading, state === "end")) tell(line);
    // Whatever ended the run, what has been read is written out.
    await output?.close().finally(stopListening);
    stopListening();
  }
  return state === "end";
}

/**
 * Node 20 inlines the same callees into every function above them, and spends a quarter of a short run compiling them
 * over and over. Later releases have a quicker compiler for that stage.
 */
function compileSooner(): void {
  if (process.versions.node.startsWith("20.")) v8.setFlagsFromString("--max-inlined-bytecode-size-cumulative=400");
}

function listen(reading: Reading, output: Output | undefined, stop: () => void): () => void {
  const handlers = {
    SIGHUP: (): void => (output?.file === undefined ? stop() : output.reopen()),
    SIGUSR1: (): void => {
      reading.flush();
      output?.flush();
    },
  };
  surviveLostTerminal();
  // Once only: the second one is Node's to handle, which ends a process that a stalled output is holding up.
  process.once("SIGTERM", stop).once("SIGINT", stop).on("SIGHUP", handlers.SIGHUP).on("SIGUSR1", handlers.SIGUSR1);
  return () => {
    process.off("SIGTERM", stop).off("SIGINT", stop).off("SIGHUP", handlers.SIGHUP).off("SIGUSR1", handlers.SIGUSR1);
  };
}

/** Everything that was in the log, or should have been, and is not in the result. */
function shortfalls({ source, grouper, rateLimit, satisfied }: Reading, ended: boolean): string[] {
  const { lost } = source;
  const unfinished = ended && !satisfied && lost === undefined ? grouper.unfinishedRequests : 0;
  const lines = [
    lost?.bytes &&
      `Lost in all: about ${lost.requests} requests (${lost.bytes} bytes of log). A larger vsl_space gives a reader more time.`,
    grouper.crowdedOut && `${grouper.crowdedOut} requests were reported before they ended, to keep within -L or -T.`,
    unfinished &&
      `${unfinished} transactions were left out: the log holds only part of them, or of their group. -g raw shows every record.`,
    rateLimit?.suppressed && `${rateLimit.suppressed} groups were left out by -R.`,
    abandonedMatches.count &&
      `A pattern took too many steps on ${abandonedMatches.count} records, which counted as no match.`,
  ];
  return lines.filter((line) => typeof line === "string");
}
