import { errorCode, errorReason, LacquerError } from "../../shm/errors.js";
import { parseArguments } from "./arguments.js";
import type { Command } from "./command.js";
import { notice } from "./notice.js";

/** Parses `argv`, answers the options that every command has, and otherwise runs the command. */
export async function runCommand(command: Command, argv: readonly string[]): Promise<number> {
  const args = parseArguments(command, argv);
  // varnishd's -h with a value means something else.
  if ((args.has("-h") && args.last("-h") === undefined) || args.has("--help")) {
    const { helpText } = await import("./help.js");
    process.stdout.write(await helpText(command));
  } else if (args.has("-V") || args.has("--version")) {
    const { versionLine } = await import("./version.js");
    (args.has("-V") ? process.stderr : process.stdout).write(versionLine(command.name));
  } else if (args.has("--optstring")) {
    const { optionString } = await import("./help.js");
    process.stdout.write(`${optionString(command)}\n`);
  } else {
    return command.run(args);
  }
  return 0;
}

/** The lines that tell a user about `error`: its cause, then its remedy. */
export function describeFailure(error: unknown): string {
  if (error instanceof LacquerError)
    return error.remedy === undefined ? error.message : `${error.message}\n${error.remedy}`;
  if (process.env["LACQUER_DEBUG"] && error instanceof Error) return error.stack ?? error.message;
  if (errorCode(error) !== undefined && error instanceof Error && "syscall" in error) {
    const subject = "path" in error ? ` ${String(error.path)}` : "";
    return `Cannot ${String(error.syscall)}${subject}: ${errorReason(error)}`;
  }
  return `Internal error: ${errorReason(error)}\nThis is a fault in Lacquer. LACQUER_DEBUG=1 shows where it happened.`;
}

function fail(error: unknown): never {
  // Whoever closed the pipe has seen enough, as with `| head`.
  if (errorCode(error) === "EPIPE") process.exit(0);
  notice(describeFailure(error));
  process.exit(error instanceof LacquerError ? error.status : 1);
}

/** The top level of every executable: the only place that prints a failure and sets the exit status. */
export async function launch(command: Command): Promise<void> {
  // Without a listener, Node answers SIGUSR1 by opening its inspector, and logrotate rules send that signal.
  process.on("SIGUSR1", () => {});
  process.on("uncaughtException", fail);
  try {
    process.exitCode = await runCommand(command, process.argv.slice(2));
  } catch (error) {
    fail(error);
  }
}
