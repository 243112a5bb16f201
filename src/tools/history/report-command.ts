import type { Command } from "../../cli/command.js";
import { DB_OPTION, ENVIRONMENT_SECTION } from "./options.js";

export const command: Command = {
  name: "lacquer report",
  summary: "What happened last night, from the recorded history",
  description:
    "Sums up what `lacquer record` has kept: spells of errors, restarts and gaps; charts of traffic, hit ratio, errors " +
    "and latency; percentiles, statuses and backends; and the URLs that failed, were slowest or missed most.\n\n" +
    "Times are local, as `TZ` says. The report is as wide as the terminal or `COLUMNS`, and in colour unless " +
    "`NO_COLOR` is set.",
  options: [
    DB_OPTION,
    {
      flag: "--since",
      value: "time",
      summary: "Only requests from this time on (12h, 23:10)",
      manual:
        "Count only requests that started at this time or later: an age such as `12h`, a time of day, an ISO 8601 date " +
        "and time (local unless it names a zone), or Unix seconds. The default is the start of the history.",
    },
    {
      flag: "--until",
      value: "time",
      summary: "Only requests before this time",
      manual: "Count only requests that started before this time, written as for `--since`.",
    },
    {
      flag: "--instance",
      value: "name",
      summary: "Only this cache",
      manual: "Count only what was recorded under this name.",
    },
    {
      flag: "--host",
      value: "name",
      summary: "Only this site",
      manual: "Count only requests with this Host header, in any case. Gaps and counters are those of the whole cache.",
    },
    {
      flag: "--top",
      value: "num",
      summary: "Lines in each list (10)",
      manual: "Show this many lines in each list, up to 1000. The default is 10.",
    },
    {
      flag: "--json",
      summary: "Print JSON",
      manual: "Print the report as one JSON object, with times in Unix seconds.",
    },
  ],
  sections: [ENVIRONMENT_SECTION],
  examples: [
    { purpose: "Last night", line: "lacquer report --db history.db --since 12h" },
    { purpose: "A closer look", line: "lacquer report --db history.db --since 03:00 --until 03:45" },
    {
      purpose: "A fleet's hour, for a script",
      line: "lacquer report --db http://localhost:8123/cdn --since 1h --json",
    },
  ],
  run: async (args) => (await import("./report/report.js")).report(args),
};
