import os from "node:os";
import { LacquerError } from "../../../../shm/errors.js";
import type { Arguments } from "../../../cli/arguments.js";
import { announceReady, holdPidFile, inBackground, startInBackground } from "../../../cli/daemonize.js";
import { runReading } from "../../../cli/log-runner.js";
import { selectionOf } from "../../../cli/log-selection.js";
import { whileStarting } from "../../../cli/log-service.js";
import { openSource } from "../../../cli/log-source.js";
import { notice } from "../../../cli/notice.js";
import { duration, invalidValue } from "../../../cli/values.js";
import { Reading } from "../../../log/reading.js";
import { RingSource } from "../../../log/sources/ring-source.js";
import type { SourceEvent } from "../../../log/sources/source.js";
import { counted } from "../../../screen/units.js";
import { openWriter, type WriterOptions } from "../store.js";
import { targetOf } from "../target.js";
import { Recorder, type RecorderOptions } from "./recorder.js";

/** Strict, since `7` meant as days or `1m` meant as a month would wipe the history. */
function retention(text: string, flag: string): number {
  const seconds = /[a-z]$/.test(text) ? duration(text, flag) : 0;
  if (seconds < 3600) throw invalidValue(flag, text, "an hour or more, with its unit, such as 36h, 7d or 4w");
  return seconds;
}

function size(text: string, flag: string): number {
  const [, number, unit = ""] = /^(\d+\.?\d*) ?([kmgt]?)b?$/i.exec(text) ?? [];
  const bytes = Number(number) * 1024 ** ["", "k", "m", "g", "t"].indexOf(unit.toLowerCase());
  if (!(bytes >= 4096)) throw invalidValue(flag, text, "a size of 4k or more, such as 500M or 2G");
  return bytes;
}

function instanceName(text: string, flag: string): string {
  if (!/^\P{Cc}{1,255}$/u.test(text)) throw invalidValue(flag, text, "a name of 1 to 255 characters");
  return text;
}

function settingsOf(args: Arguments): Omit<WriterOptions & RecorderOptions, "live" | "instance"> {
  return {
    maskIp: args.has("--mask-ip"),
    keep: args.parsed("--keep", retention) ?? Infinity,
    sampleInterval: args.parsed("--interval", duration) ?? 60,
    patience: args.parsed("--wait", duration) ?? 30,
    spoolDir: args.last("--spool"),
    spoolBytes: args.parsed("--spool-size", size) ?? 1 << 30,
  };
}

function account({ requests, tooOld, unfinished }: Recorder["counts"], repeats: number, name: string): string {
  return [
    `Recorded ${counted(requests - repeats, "request")} in ${name}.`,
    repeats > 0 && `There already: ${counted(repeats, "request")}.`,
    tooOld > 0 && `Older than --keep, and left out: ${counted(tooOld, "request")}.`,
    unfinished > 0 && `Only partly in the log, and left out: ${counted(unfinished, "request")}.`,
  ]
    .filter(Boolean)
    .join(" ");
}

export async function record(args: Arguments): Promise<number> {
  const target = targetOf(args);
  const settings = settingsOf(args);
  const givenName = args.parsed("--instance", instanceName);
  const selection = selectionOf(args, { grouping: "request", sessions: false });
  if (args.has("-D") && args.all("-r").includes("-")) {
    throw new LacquerError("Daemon cannot read from stdin", { remedy: "Give -r a file, or leave out -D." });
  }
  if (args.has("-D") && !inBackground) return startInBackground();
  if (args.has("-P")) holdPidFile(args.last("-P")!);

  let note: ((event: SourceEvent) => void) | undefined = undefined;
  function onEvent(event: SourceEvent): void {
    notice(event.message);
    note?.(event);
  }
  // The log first, so that a mistake in -r or -n leaves no empty history behind. Always from the oldest record: what
  // is there already does no harm, and what happened while no recorder ran is not lost.
  const { source, writer } = await whileStarting(args, async () => {
    const source = await openSource(args, { from: "oldest", onEvent });
    return { source, writer: await openWriter(target, { ...settings, live: source.live }) };
  });
  const daemon = source instanceof RingSource ? source.instance : undefined;
  const instance = givenName ?? (daemon?.argument("-i") || os.hostname());
  const recorder = new Recorder(writer, daemon, { ...settings, instance });
  note = (event) => recorder.note(event);

  const reading = new Reading(source, selection, (group) => recorder.take(group));
  // A request that has ended is stored even if the log of its fetch has not come, or has been overwritten.
  function takeTheRest(): void {
    recorder.closing = true;
    reading.flush();
  }
  function afterStep(state: string): Promise<void> {
    if (state === "end") takeTheRest();
    return recorder.keepUp();
  }
  const run = runReading(reading, { afterStep });
  announceReady(args.command.name);
  // Whatever ends the run, such as a file that is cut short, what has been read is stored.
  const reachedEnd = await run.finally(async () => {
    takeTheRest();
    await recorder.finish(source.live);
  });
  notice(account(recorder.counts, writer.repeats ?? 0, target.name));
  if (daemon === undefined && givenName === undefined) {
    notice(
      `A saved log names no cache, so it is filed under ${instance}. --instance gives the name that it has when live.`,
    );
  }
  if (reachedEnd || source.live) return 0;
  throw new LacquerError("Stopped before the end of the log.", {
    remedy: "Run this again: nothing will be counted twice.",
  });
}
