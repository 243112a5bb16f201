import { tagName } from "../../../shm/tags.js";
import type { Arguments } from "../../cli/arguments.js";
import { runReading } from "../../cli/log-runner.js";
import { openSource } from "../../cli/log-source.js";
import { notice } from "../../cli/notice.js";
import { Output } from "../../cli/output.js";
import { visible } from "../../cli/terminal-text.js";
import { Reading, type Selection } from "../../log/reading.js";
import { collectInto, type Subject } from "./collect.js";
import { Tally, type TallyLimits } from "./tally.js";

const LIMITS: TallyLimits = { entries: 400_000, bytes: 24 << 20 };
const BACKLOG_BYTES = 1 << 20;

async function print(tally: Tally): Promise<void> {
  const output = new Output();
  const { isTerminal } = output;
  let count = 0;
  let figure = "";
  for (const entry of tally.ranked()) {
    if (tally.counts[entry] !== count) figure = `${String((count = tally.counts[entry]!)).padStart(6)}.00 `;
    output.latin1(figure);
    output.latin1(tagName(tally.tagOf(entry))!);
    output.latin1(" ");
    if (isTerminal) output.utf8(visible(tally.textOf(entry).toString()));
    else tally.copyText(entry, output);
    output.latin1("\n");
    output.commit();
    if (output.backlog > BACKLOG_BYTES) await output.drain(0);
  }
  await output.close();
  if (tally.error > 0) {
    notice(
      `Too many different entries to keep them all: those seen ${tally.error} times or fewer may be missing, and a ` +
        `count may be short by that much.\n-i, -I, -f or -q make for fewer.`,
    );
  }
}

/** Ranks all that the log holds now. What was read before a failure is printed too. */
export async function printRanking(args: Arguments, selection: Selection, subject: Subject): Promise<void> {
  const source = await openSource(args, { from: "oldest", follow: false });
  const tally = new Tally(LIMITS);
  await runReading(new Reading(source, selection, collectInto(tally, subject))).finally(() => print(tally));
}
