import { LacquerError } from "../../shm/errors.js";
import { openFiles, openRing } from "../log/sources/open.js";
import type { RingOptions } from "../log/sources/ring-source.js";
import type { LogSource } from "../log/sources/source.js";
import type { Arguments } from "./arguments.js";
import { attachOptions } from "./attach.js";
import { notice } from "./notice.js";

/** Opens the log that `-r`, or `-n`, `-t` and `-d`, ask for. `fixed` is what the command settles for a live one. */
export async function openSource(args: Arguments, fixed: Partial<RingOptions> = {}): Promise<LogSource> {
  const attach = attachOptions(args);
  if (args.has("-r") && args.has("-n")) {
    throw new LacquerError("Only one of -n and -r options may be used", {
      remedy: "-n reads a running daemon, -r a saved log.",
    });
  }
  if (args.has("-r")) return openFiles(args.all("-r"));
  return openRing(attach, {
    from: args.has("-d") || args.has("--since") || args.has("--until") ? "oldest" : "tail",
    follow: !args.has("-d"),
    onEvent: ({ message }) => notice(message),
    ...fixed,
  });
}
