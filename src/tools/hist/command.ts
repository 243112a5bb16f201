import type { Command } from "../../cli/command.js";
import { HISTOGRAM_OPTIONS, PROFILES_SECTION, runHistogram } from "./histogram.js";

export const command: Command = {
  name: "varnishhist",
  summary: "Draw a histogram of response times, with percentiles",
  description:
    "varnishhist draws how long the last 2000 requests took, on a logarithmic scale: `|` for hits, and `#` for misses, " +
    "passes and all others. Under it are the median, p95, p99 and maximum of each. `-P` measures something else. " +
    "`?` lists the keys and `q` quits.\n\n" +
    "With `-1`, or when standard output is no terminal, it prints the histogram of what the log holds, once.",
  options: HISTOGRAM_OPTIONS,
  sections: [PROFILES_SECTION],
  examples: [
    { purpose: "How fast are we answering?", line: "varnishhist" },
    {
      purpose: "How fast is the backend, for one part of the site?",
      line: `varnishhist -P Beresptime -q 'BereqURL ~ "^/api/"'`,
    },
    { purpose: "Percentiles of a saved log, for a script", line: "varnishhist --json -r incident.vsl" },
  ],
  run: (args) => runHistogram(args, "responsetime"),
};
