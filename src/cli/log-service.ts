import fs from "node:fs";
import { LacquerError } from "../../shm/errors.js";
import { Reading, type Consumer, type Selection } from "../log/reading.js";
import type { Layout } from "../../shm/layout.js";
import type { Arguments } from "./arguments.js";
import { runReading } from "./log-runner.js";
import { openSource } from "./log-source.js";
import { Output } from "./output.js";

export interface Printer {
  readonly print: Consumer;
  /** Told when the log's layout is known, and when it changes. */
  readonly use?: (layout: Layout) => void;
}

function checkService(args: Arguments): void {
  const file = args.last("-w");
  const remedy = "In the background there is no terminal or pipe: give -w a file, and -r a file or nothing.";
  if (args.has("-D") && file === undefined) throw new LacquerError("Missing -w option", { remedy });
  if (args.has("-D") && file === "-") throw new LacquerError("Daemon cannot write to stdout", { remedy });
  if (args.has("-D") && args.all("-r").includes("-"))
    throw new LacquerError("Daemon cannot read from stdin", { remedy });
  const target = file === undefined || file === "-" ? undefined : identity(file);
  if (target !== undefined && args.all("-r").some((name) => identity(name === "-" ? "/dev/stdin" : name) === target)) {
    throw new LacquerError(`-w ${file} is the file being read.`, {
      remedy: "Write to another file; this one has not been touched.",
    });
  }
}

function identity(file: string): string | undefined {
  try {
    const stat = fs.statSync(file);
    return stat.isFile() ? `${stat.dev} ${stat.ino}` : undefined;
  } catch {
    return undefined;
  }
}

/** Runs a tool that prints a log as it comes, with `-w`, `-a`, `-D` and `-P`. The output is opened last of all. */
export async function serveLog(
  args: Arguments,
  selection: Selection,
  printerFor: (output: Output) => Printer,
): Promise<number> {
  checkService(args);
  const service = args.has("-D") || args.has("-P") ? await import("./daemonize.js") : undefined;
  if (service && args.has("-D") && !service.inBackground) return service.startInBackground();
  const pidFile = args.last("-P");
  if (pidFile !== undefined) service?.holdPidFile(pidFile);
  const source = await whileStarting(args, () => openSource(args));
  const output = new Output({ file: args.last("-w"), append: args.has("-a"), patient: !source.live });
  const printer = printerFor(output);
  const reading = new Reading(source, selection, printer.print);
  reading.onLayout = printer.use;
  const run = runReading(reading, { output, eager: args.has("-u") });
  service?.announceReady(args.command.name);
  await run;
  return 0;
}

/** The wait for a daemon may be long. A rotation must not end it, and a stop must still remove the pid file. */
export async function whileStarting<T>(args: Arguments, work: () => Promise<T>): Promise<T> {
  const stop = (): never => process.exit(0);
  const hangUp = args.has("-w") ? (): void => {} : stop;
  process.on("SIGTERM", stop).on("SIGINT", stop).on("SIGHUP", hangUp);
  try {
    return await work();
  } finally {
    // Not before the runner has its own listeners: for a moment without any, a signal would kill the process.
    setImmediate(() => process.off("SIGTERM", stop).off("SIGINT", stop).off("SIGHUP", hangUp));
  }
}
