import type { Command, ManualSection } from "../../cli/command.js";
import { logOptions, SIGNALS_SECTION } from "../../cli/log-options.js";

const QUERY_SECTION: ManualSection = {
  title: "Queries",
  text:
    "A test is `{level}tags:prefix[field] operator operand`, of which only the tags are required. It holds when any " +
    "record of the group passes it. Tests combine with `not`, `and`, `or` and parentheses. Each line of a query is an " +
    "alternative, `#` starts a comment, and a backslash at the end of a line continues it.",
  terms: [
    ["{2}, {2+}, {2-}", "Only transactions at this depth of the group, or at least or at most this deep."],
    [
      "ReqURL, *Header, RespStatus,BerespStatus",
      "The tags of the records to look at: names or globs, parted by commas.",
    ],
    [":prefix", "Only records that start with this name and a colon, such as a header; the test sees what follows."],
    ["[field]", "Only this word of the record, counting from 1."],
    ["== != < <= > >=", "Compare as numbers. With a whole operand, the record's fraction is dropped."],
    ["eq ne", "Compare as text."],
    [
      "~ !~",
      "Match a PCRE pattern. Inside quotes a backslash escapes the next character, so write `\\\\d` for the pattern's `\\d`.",
    ],
    ["vxid == 32770", "The transaction's id, with any numeric operator."],
  ],
};

export const command: Command = {
  name: "varnishlog",
  summary: "Show or save everything that the cache logs",
  description:
    "Prints the records of a running cache, or of a saved log, grouped into transactions: each client request, " +
    "backend request and connection. `-q` chooses the transactions and `-i`, `-I`, `-x` and `-X` the records shown " +
    "of them. With `-w` it saves records in binary, for any of the tools to read later with `-r`.\n\n" +
    "On a terminal the output is in colour, unless `NO_COLOR` is set, and control characters are made visible.",
  options: [
    ...logOptions("-a"),
    {
      flag: "-A",
      summary: "With -w, write text rather than binary",
      manual: "Make `-w` write the usual text rather than binary records.",
    },
    ...logOptions("-b -c -C -d -D -E -g -i -I -k -L -m -n -o -O -P -q -Q -r -R -t -T"),
    {
      flag: "-u",
      summary: "With -w, write without delay",
      manual:
        "Write after every piece of the log that is read. Without it, output waits until the log is quiet for a moment or 256 KB have gathered.",
    },
    {
      flag: "-v",
      summary: "The vxid and side on every line",
      manual: "Put the vxid and the side on every line, not only in each transaction's heading.",
    },
    ...logOptions("-w -x -X --since --until --dialect"),
    {
      flag: "--json",
      summary: "One JSON object for each request",
      manual:
        "Print each client and backend request as one line of JSON, with the keys of Varnish's varnishlog-json; under " +
        "`-g request` or `-g session`, an array for each group; under `-g raw`, an object for each record.",
    },
  ],
  sections: [QUERY_SECTION, SIGNALS_SECTION],
  examples: [
    {
      purpose: "Requests that failed, each with its backend requests",
      line: "varnishlog -g request -q 'RespStatus >= 500'",
    },
    { purpose: "The URL and status of what the ring still holds", line: "varnishlog -d -c -i ReqURL,RespStatus" },
    {
      purpose: "Save the log as a service",
      line: "varnishlog -D -a -w /var/log/varnish/varnish.log -P /run/varnishlog.pid",
    },
    {
      purpose: "A saved log's last quarter of an hour, as JSON",
      line: "varnishlog -r varnish.log.gz --since 15m --json",
    },
  ],
  run: async (args) => (await import("./varnishlog.js")).varnishlog(args),
};
