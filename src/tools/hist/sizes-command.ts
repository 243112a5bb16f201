import type { Command } from "../../cli/command.js";
import { HISTOGRAM_OPTIONS, PROFILES_SECTION, runHistogram } from "./histogram.js";

export const command: Command = {
  name: "varnishsizes",
  summary: "Draw a histogram of response sizes, with percentiles",
  description:
    "varnishsizes is `varnishhist -P size`: it draws the body sizes of the last 2000 responses on a logarithmic " +
    "scale, `|` for hits and `#` for all others, with the median, p95, p99 and maximum of each.",
  options: HISTOGRAM_OPTIONS,
  sections: [PROFILES_SECTION],
  examples: [
    { purpose: "How large are the responses?", line: "varnishsizes" },
    { purpose: "Of images only, once", line: `varnishsizes -1 -q 'RespHeader:Content-Type ~ "^image/"'` },
  ],
  run: (args) => runHistogram(args, "size"),
};
