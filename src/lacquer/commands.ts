import type { Command } from "../cli/command.js";

type Loader = () => Promise<{ command: Command }>;

/** What `lacquer NAME` runs, in the order that its help lists them. Each is loaded only when wanted. */
export const SUBCOMMANDS: Readonly<Record<string, Loader>> = {
  demo: () => import("./demo/command.js"),
  log: () => import("../tools/log/command.js"),
  ncsa: () => import("../tools/ncsa/command.js"),
  stat: () => import("../tools/stat/command.js"),
  replay: () => import("../tools/replay/command.js"),
  top: () => import("../tools/top/command.js"),
  hist: () => import("../tools/hist/command.js"),
  sizes: () => import("../tools/hist/sizes-command.js"),
  why: () => import("../tools/why/command.js"),
  metrics: () => import("../tools/metrics/command.js"),
  record: () => import("../tools/history/record-command.js"),
  report: () => import("../tools/history/report-command.js"),
  sql: () => import("../tools/history/sql-command.js"),
  adm: () => import("../tools/adm/command.js"),
  daemon: () => import("../daemon/command.js"),
  completion: () => import("./completion/command.js"),
};

export function loadSubcommands(): Promise<{ word: string; command: Command }[]> {
  return Promise.all(
    Object.entries(SUBCOMMANDS).map(async ([word, load]) => ({ word, command: (await load()).command })),
  );
}
