import { CounterReader } from "../../../shm/counter-reader.js";
import { LacquerError } from "../../../shm/errors.js";
import type { Arguments } from "../../cli/arguments.js";
import { attach, INSTANCE_OPTIONS } from "../../cli/attach.js";
import type { Command } from "../../cli/command.js";
import { notice } from "../../cli/notice.js";
import { Output } from "../../cli/output.js";
import { visible } from "../../cli/terminal-text.js";
import { canShowScreen } from "../../screen/look.js";
import { compileFilter, type CounterFilter } from "./filter.js";
import { fieldList, jsonReport, textReport, xmlReport, type Report } from "./reports.js";

/** Of several given, the first here wins, as in Varnish. */
const REPORTS: readonly (readonly [flag: string, report: Report])[] = [
  ["-x", xmlReport],
  ["-j", jsonReport],
  ["-1", textReport],
  ["-l", fieldList],
];

async function print(reader: CounterReader, report: Report, raw: boolean, filter?: CounterFilter): Promise<void> {
  const all = reader.read({ raw });
  const chosen = filter ? all.filter(filter) : all;
  const output = new Output();
  output.utf8(report(chosen, Number(all.find(({ name }) => name === "MAIN.uptime")?.value ?? 0)));
  await output.close();
  if (reader.damage.length > 0) {
    throw new LacquerError(`Some counters are damaged, and were left out:\n${reader.damage.map(visible).join("\n")}`, {
      remedy: "If this is a copy of a working directory, copy it again. Otherwise restart the daemon.",
    });
  }
  if (filter && chosen.length === 0) notice("No counter matches. `varnishstat -l` lists their names.");
}

async function run(args: Arguments): Promise<number> {
  const filter = compileFilter(args.given);
  const raw = args.given.filter(({ flag }) => flag === "-r").length % 2 === 1;
  const reader = new CounterReader(await attach(args));
  const report = REPORTS.find(([flag]) => args.has(flag))?.[1];
  if (report === undefined && (args.has("-c") || canShowScreen())) {
    const { showCounters } = await import("./screen.js");
    await showCounters(reader, { filter, raw });
  } else {
    await print(reader, report ?? textReport, raw, filter);
  }
  return 0;
}

export const command: Command = {
  name: "varnishstat",
  summary: "Show a cache's counters: a live dashboard, or text, JSON or XML",
  description:
    "On a terminal, varnishstat opens a dashboard: the hit ratio, traffic, storage, backends, and a warning when a " +
    "counter that should stay at zero moves. Tab switches to the table of all counters, `?` lists the keys and `q` " +
    "quits. With a filter it opens on the table.\n\n" +
    "With `-1`, `-j`, `-x` or `-l`, or when standard output is no terminal, it prints the counters once. " +
    "It reads Lacquer's varnishd and Varnish Cache 6.0 to 8.0 alike.",
  options: [
    {
      flag: "-1",
      summary: "Print the counters once, as text",
      manual: "Print each counter's name, value, average per second since the worker started, and description.",
    },
    {
      flag: "-c",
      summary: "Show the screen even without a terminal",
      manual: "Show the live screen even when standard output is no terminal.",
    },
    {
      flag: "-f",
      value: "glob",
      summary: "Show these counters; with ^ in front, hide them",
      manual: "The same as `-I`, or as `-X` when the glob starts with `^`.",
    },
    {
      flag: "-I",
      value: "glob",
      summary: "Show these counters",
      manual: "Show the counters whose names match, and hide those that no filter matches. See FILTERS.",
    },
    { flag: "-j", summary: "Print the counters once, as JSON", manual: "Print the counters once, as a JSON object." },
    {
      flag: "-l",
      summary: "List the counters' names",
      manual: "Print the name and description of each counter, without values.",
    },
    ...INSTANCE_OPTIONS,
    {
      flag: "-r",
      summary: "Show gauges raw",
      manual:
        "A gauge can dip below zero for a moment, and is then shown as 0. Show the huge number that it wraps to " +
        "instead. A second `-r` undoes the first.",
    },
    {
      flag: "-X",
      value: "glob",
      summary: "Hide these counters",
      manual: "Hide the counters whose names match. See FILTERS.",
    },
    { flag: "-x", summary: "Print the counters once, as XML", manual: "Print the counters once, as an XML document." },
  ],
  sections: [
    {
      title: "Filters",
      text:
        "`-f`, `-I` and `-X` may be repeated and mixed; the first one that matches a counter decides. Globs are the " +
        "shell's: `*`, `?`, `[a-z]`, and a backslash to escape. Commas separate several globs. A glob without a dot " +
        "also matches the last part of a name (`cache_hit`) or names a group (`SMA`).",
    },
    {
      title: "Columns of the counter table",
      terms: [
        ["Current", "The value now."],
        ["Change", "The change per second between the last two samples."],
        ["Average", "The change per second since the worker started."],
        [
          "Avg 10, Avg 100, Avg 1000",
          "Moving averages over about that many samples: of a counter's change, and of a gauge's value.",
        ],
      ],
    },
  ],
  examples: [
    { purpose: "Is the cache healthy?", line: "varnishstat" },
    { purpose: "Hits and misses, once", line: "varnishstat -1 -f cache_hit,cache_miss" },
    { purpose: "Everything but lock statistics, for a monitoring agent", line: "varnishstat -j -X 'LCK.*'" },
  ],
  run,
};
