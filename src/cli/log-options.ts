// The options that the log tools share. Each tool picks its own with `logOptions`.
import { INSTANCE_OPTIONS } from "./attach.js";
import type { ManualSection, OptionSpec } from "./command.js";

const TABLE: readonly OptionSpec[] = [
  ...INSTANCE_OPTIONS,
  {
    flag: "-a",
    summary: "With -w, append to the file",
    manual: "Keep what the `-w` file already holds. Without `-w` it has no effect.",
  },
  {
    flag: "-b",
    summary: "Backend requests",
    manual: "Take the daemon's requests to backends. With `-c` as well, both sides.",
  },
  { flag: "-c", summary: "Client requests", manual: "Take the requests of clients. With `-b` as well, both sides." },
  {
    flag: "-C",
    summary: "Ignore case in patterns and strings",
    manual: "Ignore the case of ASCII letters in every pattern and string comparison.",
  },
  {
    flag: "-d",
    summary: "Read what the ring holds, then exit",
    manual: "Start at the oldest intact record of the live log rather than at its end, and exit on reaching the end.",
  },
  {
    flag: "-D",
    summary: "Run in the background",
    manual:
      "Go to the background once the log and the `-w` file are open. Messages then go to the system log, unless standard error is a file.",
  },
  {
    flag: "-E",
    summary: "ESI subrequests too; implies -c",
    manual: "Take the requests that ESI includes make, along with those of clients. It implies `-c`.",
  },
  {
    flag: "-g",
    value: "session|request|vxid|raw",
    complete: ["session", "request", "vxid", "raw"],
    summary: "How records are grouped (vxid)",
    manual:
      "What is reported, and queried, as one: each transaction by itself (`vxid`, the default), a client request with " +
      "all that it caused (`request`), a whole connection (`session`), or each record as it comes (`raw`).",
  },
  {
    flag: "-i",
    value: "taglist",
    summary: "Include records with these tags",
    manual:
      "Include records with these tags: names or globs such as `Req*`, parted by commas. If the first of `-i`, `-I`, " +
      "`-x` and `-X` includes, everything else is left out. Varnish 3's tag names work too.",
  },
  {
    flag: "-I",
    value: "[taglist:]regex",
    summary: "Include records that match",
    manual: "Include records that match a PCRE pattern; with a tag list, only among those tags.",
  },
  {
    flag: "-k",
    value: "num",
    summary: "Exit after this many groups",
    manual: "Exit once this many groups have matched.",
  },
  {
    flag: "-L",
    value: "limit",
    summary: "Unfinished transactions to keep (1000)",
    manual:
      "Keep at most this many unfinished transactions (1000 by default), in at most 64 MB. Beyond that the oldest is reported as it stands, with a `VSL` record.",
  },
  {
    flag: "-m",
    value: "tag:regex",
    summary: "Varnish 3's query; repeats must all match",
    manual: "Varnish 3's form of the query `tag ~ regex`. When it is repeated, all must match.",
  },
  {
    flag: "-o",
    summary: "No effect (Varnish 3)",
    manual: "Accepted without effect: it asked Varnish 3 to group records, which is now the default.",
  },
  { flag: "-O", summary: "The same as -g raw (Varnish 3)", manual: "Varnish 3's spelling of `-g raw`." },
  {
    flag: "-P",
    value: "file",
    complete: "file",
    summary: "Write the process id to this file",
    manual: "Write the process id to this file, hold a lock on it, and remove it at exit.",
  },
  {
    flag: "-q",
    value: "query",
    summary: "Only groups that match this query",
    manual:
      "Take only groups that match a query such as `RespStatus >= 500`; varnishlog(1) has the language. Several `-q` and `-Q` are alternatives.",
  },
  {
    flag: "-Q",
    value: "file",
    complete: "file",
    summary: "Read queries from a file",
    manual: "Read queries from a file of at most 1 MB, one a line. They are alternatives.",
  },
  {
    flag: "-r",
    value: "filename",
    complete: "file",
    summary: "Read a saved log; - is standard input",
    manual:
      "Read a saved log rather than the live one: what `varnishlog -w` of any release wrote, or the text that " +
      "varnishlog prints, plain or gzip. `-` is standard input. Repeat it to read several files in turn.",
  },
  {
    flag: "-R",
    value: "limit[/duration]",
    summary: "At most this many groups a second, or a duration",
    manual:
      "Pass at most this many groups a second, or in a duration as in `10/m` or `5/30s`. How many were left out is told at exit.",
  },
  {
    flag: "-T",
    value: "seconds",
    summary: "How long a transaction may stay open (120)",
    manual:
      "In a live log, report a transaction as it stands when it has not ended after this long. The default is 120.",
  },
  {
    flag: "-w",
    value: "filename",
    complete: "file",
    summary: "Write to this file; - is standard output",
    manual:
      "Write to this file, replacing its content unless `-a` is given. A new file is not readable by others. SIGHUP opens the name afresh.",
  },
  {
    flag: "-x",
    value: "taglist",
    summary: "Exclude records with these tags",
    manual: "Leave out records with these tags, named as for `-i`.",
  },
  {
    flag: "-X",
    value: "[taglist:]regex",
    summary: "Exclude records that match",
    manual: "Leave out records that match a PCRE pattern; with a tag list, only among those tags.",
  },
  {
    flag: "--since",
    value: "time",
    summary: "Only what started at this time or later (15m, 23:10)",
    manual:
      "Take only groups that started at this time or later: an age such as `15m`, a time of day, an ISO 8601 date and " +
      "time (local unless it names a zone), or Unix seconds. A live log is then read from its oldest record.",
  },
  {
    flag: "--until",
    value: "time",
    summary: "Only what started before this time",
    manual:
      "Take only groups that started before this time, written as for `--since`. A live log is left once the time has passed.",
  },
  {
    flag: "--dialect",
    value: "7.1|8.0",
    complete: ["7.1", "8.0"],
    summary: "Print as this Varnish release does",
    manual:
      "Behave as the tools of this release where they differ. By default a log of Varnish 7.3 or later gets `8.0`, and any other `7.1`.",
  },
];

/** Rows of the shared table, such as `logOptions("-b -c -n --since")`. */
export function logOptions(flags: string): OptionSpec[] {
  return flags.split(" ").map((flag) => {
    const spec = TABLE.find((each) => each.flag === flag);
    if (spec === undefined) throw new Error(`${flag} is no shared option`);
    return spec;
  });
}

export const SIGNALS_SECTION: ManualSection = {
  title: "Signals",
  terms: [
    [
      "SIGHUP",
      "Open the `-w` file afresh, for log rotation; no line is lost or doubled. Without `-w`, exit as for SIGTERM.",
    ],
    ["SIGUSR1", "Report unfinished transactions as they stand, and write out what is buffered."],
    [
      "SIGTERM, SIGINT",
      "Read what has been logged so far, write everything out, remove the pid file and exit. A second one ends the process at once.",
    ],
  ],
};
