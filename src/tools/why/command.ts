import type { Command } from "../../cli/command.js";
import { logOptions } from "../../cli/log-options.js";
import { CAUSES } from "./causes.js";

export const command: Command = {
  name: "lacquer why",
  summary: "Say why requests miss the cache, and what would mend it",
  description:
    "Gives every request that was not a hit one cause, from the evidence in the log, and ranks the causes. Each comes " +
    "with the backend time that it cost, its culprits, example URLs, and the VCL or header that mends it. What looks " +
    "personal is marked as such.\n\n" +
    "It watches the running daemon until Ctrl-C, and then answers. `-d` and `-r` answer at once from the past. `-q`, " +
    "`--since`, `--until` and `--url` choose what is counted; all of the log still serves as evidence.",
  options: [
    ...logOptions("-C -d"),
    {
      flag: "-E",
      summary: "Count ESI includes too",
      manual: "Count each ESI include as a request of its own. Without it, only what clients asked for counts.",
    },
    ...logOptions("-L -n -q -Q -r -t -T --since --until"),
    {
      flag: "--duration",
      value: "time",
      summary: "Answer after watching this long",
      manual:
        "Watch for this long, such as `30` (seconds) or `5m`, then answer. With `-d`, the past counts as well. With `-r` it has no effect.",
    },
    {
      flag: "--url",
      value: "url",
      summary: "Tell one page's story",
      manual:
        "Show what became of each request for one page, and explain only those. A path stands for itself with any " +
        "query and on any host; a query or a host narrows it.",
    },
    {
      flag: "--all",
      summary: "Explain minor causes too",
      manual: "Explain every cause. Without it, one past the third that is under 5% of the misses is only listed.",
    },
    { flag: "--json", summary: "Answer in JSON", manual: "Print the whole answer as one JSON object." },
  ],
  sections: [{ title: "Causes", terms: Object.entries(CAUSES).map(([cause, { meaning }]) => [cause, meaning]) }],
  examples: [
    { purpose: "Explain the misses that the log still holds", line: "lacquer why -d" },
    { purpose: "Watch one site for a minute", line: `lacquer why --duration 1m -q 'ReqHeader:Host eq "shop.example"'` },
    { purpose: "What happened to one page", line: "lacquer why -d --url /products/1" },
    { purpose: "A saved log, for a script", line: "lacquer why -r varnish.log --json" },
  ],
  run: async (args) => (await import("./why.js")).why(args),
};
