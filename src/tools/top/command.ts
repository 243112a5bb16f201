import { LacquerError } from "../../../shm/errors.js";
import type { Arguments } from "../../cli/arguments.js";
import type { Command } from "../../cli/command.js";
import { logOptions } from "../../cli/log-options.js";
import { recordFilterOf, selectionOf } from "../../cli/log-selection.js";
import { canShowScreen } from "../../screen/look.js";
import { printRanking } from "./once.js";

const DEFAULT_PERIOD = 60;

function period(text: string): number {
  if (/^\s*\+?\d{1,9}$/.test(text)) return Math.max(1, Number(text));
  throw new LacquerError(`Syntax error, ${text} is not a number`, { remedy: "-p takes whole seconds." });
}

async function run(args: Arguments): Promise<number> {
  const decayPeriod = args.parsed("-p", period) ?? DEFAULT_PERIOD;
  const subject = { filter: recordFilterOf(args), firstField: args.has("-f") };
  const selection = selectionOf(args, { tags: subject.filter.tags });
  if (args.has("-1") || !canShowScreen()) {
    await printRanking(args, selection, subject);
  } else {
    const [{ showLog }, { TopView }] = await Promise.all([import("../../screen/log-screen.js"), import("./view.js")]);
    await showLog(args, selection, ({ live }) => new TopView(subject, live ? decayPeriod : undefined));
  }
  return 0;
}

export const command: Command = {
  name: "varnishtop",
  summary: "Rank the most frequent log records: URLs, headers, statuses",
  description:
    "varnishtop counts the log records that are alike and ranks them, each with its rate, its share and a bar. Choose " +
    "the records with `-i`, `-I` and `-q`. In a live log the counts decay, so the ranking is of about the last " +
    "minute; the ranking of a saved log stays on the screen. `?` lists the keys and `q` quits.\n\n" +
    "With `-1`, or when standard output is no terminal, it prints the ranking of what the log holds, once.",
  options: [
    {
      flag: "-1",
      summary: "Print the ranking once; implies -d",
      manual: "Read what the log holds, print every entry with its count, and exit.",
    },
    {
      flag: "-f",
      summary: "Rank by the first field only",
      manual:
        "Count only the text up to the first colon or white space: a header's name, or the address in `ReqStart`.",
    },
    {
      flag: "-p",
      value: "period",
      summary: "Seconds that live counts stand for (60)",
      manual:
        "Every second takes 1/period off each count, so that a count settles at the number of records in one period. " +
        "The default is 60. It has no effect on a log that ends: with `-1`, `-d` or `-r`.",
    },
    ...logOptions("-b -c -C -d -E -g -i -I -L -m -n -o -O -q -Q -r -t -T -x -X --since --until --dialect"),
  ],
  sections: [
    {
      title: "Memory",
      text:
        "The screen keeps at most 50,000 entries with 8 MB of text, and `-1` at most 400,000 with 24 MB. Up to there " +
        "the counts are exact. Beyond, the rarer half is dropped whenever the table is full; frequent entries stay, " +
        "and `-1` says on standard error by how much a count can be short.",
    },
  ],
  examples: [
    { purpose: "The most requested URLs", line: "varnishtop -i ReqURL" },
    { purpose: "What the backends are asked for most, that is, what misses", line: "varnishtop -i BereqURL" },
    { purpose: "The busiest user agents", line: "varnishtop -C -I ReqHeader:^User-Agent" },
    { purpose: "URLs that failed, once", line: "varnishtop -1 -i ReqURL -q 'RespStatus >= 500'" },
  ],
  run,
};
