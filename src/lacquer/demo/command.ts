import type { Arguments } from "../../cli/arguments.js";
import type { Command } from "../../cli/command.js";
import { duration } from "../../cli/values.js";

async function run(args: Arguments): Promise<number> {
  const seconds = args.parsed("--duration", duration);
  const { runDemo } = await import("./demo.js");
  await runDemo({ seconds, name: args.last("-n") || undefined, vclFile: args.last("--vcl") });
  return 0;
}

export const command: Command = {
  name: "lacquer demo",
  summary: "Run a small site behind the cache, with traffic, to try the tools on",
  description:
    "Starts a small shop, varnishd in front of it and about 150 requests a second of visitors, all on free loopback " +
    "ports. It shows varnishstat's dashboard, or without a terminal a line a second, and the lines to paste in a " +
    "second terminal for the other tools. `q` or Ctrl-C ends it, and no process is left behind.\n\n" +
    "The shop makes common mistakes, for `lacquer why` to find: an analytics cookie, campaign parameters in URLs, a " +
    "blog that sets a cookie, a page sent with no-cache, slow searches and a failing review service.",
  options: [
    {
      flag: "--duration",
      value: "seconds",
      summary: "End after this long",
      manual: "End after serving for this long: seconds, or a length of time such as `5m`.",
    },
    {
      flag: "--vcl",
      value: "file",
      complete: "file",
      summary: "Run the cache with this VCL",
      manual:
        "Run the cache with this VCL, to see what it does to the hit ratio. It needs no backend and no version line: " +
        "fetches go to the shop, unless its `vcl_backend_fetch` sends them elsewhere.",
    },
    {
      flag: "-n",
      value: "dir",
      complete: "directory",
      summary: "The daemon's instance name or directory (demo)",
      manual: "The daemon's `-n`. By default it is `demo`, or `demo2` and so on while that one is running.",
    },
  ],
  examples: [
    { purpose: "Watch a cache warm up", line: "lacquer demo" },
    { purpose: "Measure what some VCL gains", line: "lacquer demo --vcl mended.vcl --duration 30" },
  ],
  run,
};
