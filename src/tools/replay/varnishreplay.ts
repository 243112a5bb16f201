import v8 from "node:v8";
import { errorCode } from "../../../shm/errors.js";
import type { Arguments } from "../../cli/arguments.js";
import { selectionOf } from "../../cli/log-selection.js";
import { notice } from "../../cli/notice.js";
import { Output } from "../../cli/output.js";
import { Replay } from "./replay.js";
import { reportText } from "./report-text.js";
import { settingsOf } from "./settings.js";
import { Sources } from "./sources.js";
import { connect } from "./target.js";

const INTERRUPTED = "interrupted";

export async function varnishreplay(args: Arguments): Promise<number> {
  // Where memory is plenty, V8 lets garbage grow to several times what is live. The cache beside us has more use for it.
  v8.setFlagsFromString("--heap-growing-percent=50");
  const settings = settingsOf(args);
  const selection = selectionOf(args, { grouping: "request", sessions: false, lenient: true });
  const stopper = new AbortController();
  const sources = new Sources(args, selection, stopper.signal);
  // Before anything is read: counting a large log takes a while, and a live one may be quiet.
  if (settings.target) (await connect(settings.target, settings)).destroy();
  // Once only: a second signal ends the process there and then.
  for (const name of ["SIGINT", "SIGTERM", "SIGHUP"]) process.once(name, () => stopper.abort(INTERRUPTED));

  const output = new Output();
  const replay = new Replay(settings, sources, output, stopper);
  const thrown = await replay.run().catch((error: unknown) => error);
  const failure: unknown = thrown ?? stopper.signal.reason;
  const report = replay.report();
  const failed = failure instanceof Error;
  if (!failed || (report.sent > 0 && errorCode(failure) !== "EPIPE")) {
    if (settings.json) output.utf8(`${JSON.stringify(report)}\n`);
    // The list of a dry run stays a list that -r can read.
    else if (report.dryRun) await output.drain(0).then(() => notice(reportText(report).trimEnd()));
    else output.utf8(reportText(report));
  }
  await output.close();
  if (failed) throw failure;
  // A stop may leave requests hanging, or a daemon still being waited for.
  process.exit(report.failed > 0 ? 1 : 0);
}
