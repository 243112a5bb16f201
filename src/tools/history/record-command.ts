import type { Command } from "../../cli/command.js";
import { logOptions } from "../../cli/log-options.js";
import { DB_OPTION, ENVIRONMENT_SECTION } from "./options.js";

export const command: Command = {
  name: "lacquer record",
  summary: "Keep every request in SQLite or ClickHouse",
  description:
    "The log's ring holds minutes. This keeps one row for each client request, with samples of the counters and a " +
    "note of every gap, for `lacquer report` and `lacquer sql`. It starts with what the ring still holds, and follows " +
    "the log until it is stopped.\n\n" +
    "A request is known by its time, instance and vxid, so recording or importing anything twice doubles nothing. " +
    "Of the headers only Host and User-Agent are kept, and passwords and tokens in URLs are blanked.",
  options: [
    DB_OPTION,
    ...logOptions("-C -d"),
    {
      flag: "-D",
      summary: "Run in the background",
      manual:
        "Go to the background once the log and the history are open. Messages then go to the system log, unless standard error is a file.",
    },
    ...logOptions("-L -n -P -q -Q -r -t -T --since --until"),
    {
      flag: "--instance",
      value: "name",
      summary: "This cache's name in the history (its -i, or the host name)",
      manual:
        "Store rows under this name. The default is the daemon's `-i`, or else the host name. Give each cache its own, " +
        "and import a saved log under the name that it was, or would have been, recorded with.",
    },
    {
      flag: "--keep",
      value: "age",
      summary: "Remove what is older, such as 7d (keep everything)",
      manual:
        "Remove rows of every instance that are older than this, such as `36h` or `7d`, and do not store any that " +
        "are. It needs a unit, and is at least `1h`. ClickHouse removes whole days of UTC. Without it nothing is removed.",
    },
    {
      flag: "--mask-ip",
      summary: "Store only the network of a client's address",
      manual: "Zero the end of each client's address before it is stored, as varnishncsa's `--mask-ip` does.",
    },
    {
      flag: "--interval",
      value: "duration",
      summary: "Time between samples of the counters (60s)",
      manual:
        "Sample the counters this often, and at the start and the end. The default is `60s`. A saved log has none.",
    },
    {
      flag: "--spool",
      value: "dir",
      complete: "directory",
      summary: "Where rows wait for ClickHouse (~/.local/state/lacquer/spool)",
      manual:
        "Keep rows here until ClickHouse has them. The default is `spool` in `$STATE_DIRECTORY`, or else in " +
        "`$XDG_STATE_HOME/lacquer` or `~/.local/state/lacquer`. It has no effect with SQLite.",
    },
    {
      flag: "--spool-size",
      value: "size",
      summary: "The most that may wait there (1G)",
      manual:
        "Let the spool grow to this size, such as `500M`; the default is `1G`. When it is full, an import waits, and a " +
        "live recorder drops new requests and records them as a gap. It has no effect with SQLite.",
    },
    {
      flag: "--wait",
      value: "duration",
      summary: "How long to wait for a store that is away or locked (30s)",
      manual:
        "Fail after waiting this long for a lock on the SQLite file or, with `-r` or `-d`, for ClickHouse. The default " +
        "is `30s`. A live recorder outlasts any absence of ClickHouse.",
    },
  ],
  sections: [ENVIRONMENT_SECTION],
  examples: [
    { purpose: "Keep a week of this machine's requests", line: "lacquer record --db history.db --keep 7d --mask-ip" },
    { purpose: "Import a saved log", line: "lacquer record --db history.db -r varnish.log.gz" },
    {
      purpose: "One cache of a fleet",
      line: "lacquer record --db http://recorder@clickhouse.example:8123/cdn --instance edge-1",
    },
  ],
  run: async (args) => (await import("./record/record.js")).record(args),
};
