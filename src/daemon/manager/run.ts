import { LacquerError } from "../../../shm/errors.js";
import { AdminError, fromWire } from "../../admin/protocol.js";
import type { Arguments } from "../../cli/arguments.js";
import { inBackground, startInBackground } from "../../cli/daemonize.js";
import { notice } from "../../cli/notice.js";
import { oneOf } from "../../cli/values.js";
import { describeFully } from "../params/describe.js";
import { PARAM_NAMES } from "../params/params.js";
import { COMMANDS, describeCommand } from "./commands/dispatch.js";
import { compile, warningsOf } from "./compile.js";
import { runDaemon } from "./daemon.js";
import { readSettings, type Settings } from "./settings.js";

const FAILURE_STATUS = 2;

function printReference(topic: "parameter" | "cli"): number {
  const entries =
    topic === "cli" ? COMMANDS.map((command) => `${describeCommand(command)}\n`) : PARAM_NAMES.map(describeFully);
  process.stdout.write(entries.join(""));
  return 0;
}

/** `-C`. The result goes to standard error, as Varnish's does. */
async function checkVcl({ vcls, storages }: Settings): Promise<number> {
  for (const source of vcls) {
    const compiled = await compile(source, storages, []);
    process.stderr.write(`${compiled.code}\n`);
    if (compiled.warnings !== "") notice(fromWire(warningsOf(compiled)));
  }
  return 0;
}

async function start(args: Arguments): Promise<number> {
  const topic = args.parsed("-x", oneOf(["parameter", "cli"] as const));
  if (topic !== undefined) return printReference(topic);
  if (args.has("-C")) return checkVcl(readSettings(args));
  if (!args.has("-F") && !args.has("-d") && !inBackground) return startInBackground();
  // Admin connections and timers would keep the process alive.
  process.exit(await runDaemon(args, readSettings(args)));
}

export async function run(args: Arguments): Promise<number> {
  try {
    return await start(args);
  } catch (error) {
    const status = FAILURE_STATUS;
    if (error instanceof AdminError) throw new LacquerError(`Error:\n${fromWire(error.text)}`, { status });
    if (error instanceof LacquerError)
      throw new LacquerError(`Error: ${error.message}`, { remedy: error.remedy, status });
    throw error;
  }
}
