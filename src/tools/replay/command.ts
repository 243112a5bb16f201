import type { Command, OptionSpec } from "../../cli/command.js";
import { logOptions } from "../../cli/log-options.js";

const SOURCE_OPTIONS: readonly OptionSpec[] = [
  {
    flag: "-r",
    value: "file",
    complete: "file",
    summary: "A Varnish log, access log or URL list, plain or gzip; - is standard input",
    manual:
      "Take the requests from a file: any log that varnishlog reads, an NCSA access log, or a list with one URL a " +
      "line, plain or gzip. `-` is standard input. Repeat it to read several files in turn. Without `-r`, the log " +
      "of a running daemon is followed.",
  },
  ...logOptions("-n").map((spec) => ({
    ...spec,
    summary: "Without -r: follow this daemon (its working directory or name)",
  })),
  ...logOptions("-d").map((spec) => ({
    ...spec,
    summary: "Without -r: take what the daemon's log holds now, then exit",
  })),
  ...logOptions("-t"),
  {
    flag: "-q",
    value: "query",
    summary: "Only requests that match, as in 'ReqURL ~ \"^/shop\"'",
    manual:
      "Take only requests that match a query; lacquer-query(7) has the language. It sees a request with all that " +
      "it caused, as under `-g request`. A line of text has the records `ReqMethod`, `ReqURL`, `ReqHeader`, " +
      "`ReqStart` and `RespStatus`, as far as it holds them. Several `-q` and `-Q` are alternatives.",
  },
  ...logOptions("-Q -C --since --until"),
];

const WARMING_OPTIONS: readonly OptionSpec[] = [
  {
    flag: "--unique",
    summary: "Send each cacheable object once, the most requested first",
    manual:
      "Read the whole source, then ask once for each cacheable object and variant, the most requested first, and say " +
      "what share of the recorded traffic that covers. Of more than 1,048,576 objects, the rarest are left out.",
  },
  {
    flag: "--top",
    value: "N",
    summary: "Like --unique, but only the first N objects",
    manual: "Send only the N most requested objects. It implies `--unique`.",
  },
  {
    flag: "--concurrency",
    value: "N",
    summary: "At most N requests at once (8)",
    manual: "Keep at most N requests under way, each on a connection of its own. The default is 8 and the limit 1000.",
  },
  {
    flag: "--rate",
    value: "N",
    summary: "Send N requests a second (no limit)",
    manual: "Send N requests a second, evenly, as far as `--concurrency` allows.",
  },
  {
    flag: "--speed",
    value: "X",
    summary: "Keep the recorded timing: 1 as it was, 2 twice as fast",
    manual: "Keep the recorded gaps between requests, divided by X, as far as `--concurrency` allows.",
  },
];

const REQUEST_OPTIONS: readonly OptionSpec[] = [
  {
    flag: "--host",
    value: "name",
    summary: "Send this Host with all; needed where the source has only paths",
    manual:
      "Send this `Host` with every request. Otherwise the recorded one is sent, and where there is none, the target's address.",
  },
  {
    flag: "--header",
    value: "'Name: value'",
    summary: "Add or replace a header; 'Name:' removes it; repeatable",
    manual:
      "Send this header in place of any recorded one of its name. With no value, only remove those. It may be repeated.",
  },
  {
    flag: "--methods",
    value: "list",
    summary: "The methods to send, without bodies (GET,HEAD)",
    manual:
      "Send the requests that have one of these methods, parted by commas; the default is `GET,HEAD`. A log holds no " +
      "bodies, so none is sent. A replayed POST, DELETE or PURGE takes effect again.",
  },
  {
    flag: "--credentials",
    summary: "Send the recorded Cookie and Authorization too",
    manual:
      "Send the recorded `Cookie` and `Authorization` headers, and so act as those users. By default they are left out.",
  },
  {
    flag: "--timeout",
    value: "time",
    summary: "How long a request may take (30s)",
    manual:
      "Count a request as failed when its answer is not complete after this long: `30`, `500ms` or `2m`. The default is 30 seconds.",
  },
  {
    flag: "--insecure",
    summary: "Do not check the certificate of an https:// target",
    manual:
      "Accept any certificate. Otherwise it must be valid for the name in `-a` or, if that is an IP address, for " +
      "`--host`. `NODE_EXTRA_CA_CERTS` names a file of further authorities.",
  },
];

export const command: Command = {
  name: "varnishreplay",
  summary: "Warm a cache by sending it recorded or live traffic",
  description:
    "Sends the requests of a saved log, a running daemon, an access log or a list of URLs to the cache that `-a` " +
    "names, and prints a summary at the end or on Ctrl-C. Each request goes out as its client sent it, before VCL " +
    "changed anything, but without credentials and the headers of its connection. It connects to nothing but the " +
    "target, and follows no redirect.\n\n" +
    "Every request carries an `X-Varnishreplay` header, by which a run that follows its own target knows and skips it.",
  options: [
    {
      flag: "-a",
      value: "target",
      summary: "The cache to send to: HOST:PORT, [IPv6]:PORT, http(s)://HOST or /SOCKET",
      manual:
        "Send the requests here: `HOST:PORT`, `[IPv6]:PORT`, `:PORT` on this machine, an `http://` or `https://` URL " +
        "without a path, or the path of a Unix socket. Required, except for a dry run.",
    },
    ...SOURCE_OPTIONS,
    ...WARMING_OPTIONS,
    ...REQUEST_OPTIONS,
    {
      flag: "--dry-run",
      summary: "List the requests instead of sending them",
      manual:
        "Connect to nothing. List the method and URL of each request, in a form that `-r` reads, and print the " +
        "summary to standard error. With `--json`, print only the summary.",
    },
    { flag: "--json", summary: "Print the summary as JSON", manual: "Print the summary as one line of JSON." },
    {
      flag: "-D",
      summary: "Debug: show each request, its answer, and what is skipped",
      manual: "Show on standard error each request with its headers, each answer, and each request that is skipped.",
    },
  ],
  sections: [
    {
      title: "Exit status",
      terms: [
        ["0", "No request failed, whatever the statuses were. The run may have been stopped by a signal."],
        ["1", "A request got no complete answer, the target is down, or the command line or a source is wrong."],
      ],
    },
  ],
  examples: [
    { purpose: "Before a restart, save the traffic that the log holds", line: "varnishlog -d -w traffic.vsl" },
    { purpose: "After it, warm the cache", line: "varnishreplay -a localhost:6081 -r traffic.vsl --unique" },
    {
      purpose: "The 5,000 most requested objects of a web server's log, gently",
      line: "varnishreplay -a :6081 -r access.log.gz --host www.example.com --top 5000 --rate 50",
    },
    {
      purpose: "Keep a standby warm with this machine's live traffic, until Ctrl-C",
      line: "varnishreplay -a standby.example.com:6081",
    },
    { purpose: "See what would be sent", line: "varnishreplay -r urls.txt --dry-run" },
  ],
  run: async (args) => (await import("./varnishreplay.js")).varnishreplay(args),
};
