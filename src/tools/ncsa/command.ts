import type { Command, ManualSection } from "../../cli/command.js";
import { logOptions, SIGNALS_SECTION } from "../../cli/log-options.js";

const FORMAT_SECTION: ManualSection = {
  title: "Format",
  text:
    'The default is `%h %l %u %t "%r" %s %b "%{Referer}i" "%{User-agent}i"`. `\\n` and `\\t` are a newline and a tab. ' +
    "A value that the log does not have is `-`. Quotes, backslashes and unprintable bytes in a value are escaped. " +
    "With `-b` the daemon is the client: the request is what it sent to the backend, and the response what came back.",
  terms: [
    ["%b", "Bytes of the response's body."],
    ["%{name}C", "The value of this cookie of the request."],
    ["%D", "How long the request took, in microseconds."],
    ["%H", "The request's protocol."],
    ["%h", "The client's address; with `-b`, the backend's."],
    ["%I, %O", "All bytes of the request, and of the response."],
    [
      "%{name}i, %{name}o",
      "A header of the request, or of the response. `name:first` and `name:last` choose among all its values, VCL's included.",
    ],
    ["%l", "Always `-`."],
    ["%m", "The method."],
    ["%q", "The query string with its `?`, or nothing."],
    ["%r", "The request line, with `http://` and the Host header before the URL."],
    ["%s, %>s", "The status."],
    ["%t", "When the request began, as Apache writes it, in the zone that `TZ` gives."],
    [
      "%{format}t",
      "That time by a strftime(3) format, or as `sec`, `msec` or `usec` since 1970, or its fraction as `msec_frac` or `usec_frac`.",
    ],
    ["%T, %{unit}T", "How long the request took, in whole seconds, or in `s`, `ms` or `us`."],
    ["%U", "The URL without its query string."],
    ["%u", "The user name of basic authentication."],
    ["%v", "The Host header without its port."],
    [
      "%{Varnish:handling}x",
      "`hit`, `miss`, `pass`, `pipe` or `synth`; in the 8.0 dialect also `hitmiss` and `hitpass`.",
    ],
    ["%{Varnish:hitmiss}x", "`hit`, or `miss` for every other handling."],
    ["%{Varnish:time_firstbyte}x", "Seconds until the response began."],
    ["%{Varnish:side}x, %{Varnish:vxid}x", "`c` or `b`, and the transaction's id."],
    ["%{Varnish:default_format}x", "The default format, to add to."],
    ["%{VCL_Log:key}x", 'The first value logged with `std.log("key:value")`.'],
    [
      "%{VSL:tag:prefix[field]}x",
      "The first record with this tag; with `:prefix`, the first that starts so; with `[field]`, that word of it.",
    ],
    ["%%", "A percent sign."],
  ],
};

export const command: Command = {
  name: "varnishncsa",
  summary: "Write the cache's access log, in Apache's combined format or your own",
  description:
    "Writes one line for each client request, or with `-b` for each backend request, from a running cache or a " +
    "saved log. A request that was restarted has one line, for the try that answered it.",
  options: [
    ...logOptions("-a -b -c -C -d -D -E"),
    {
      flag: "-f",
      value: "formatfile",
      optional: true,
      complete: "file",
      summary: "Read the format from a file; alone, prefer X-Forwarded-For",
      manual:
        "Take the format from the first line of this file. With no file after it, as in Varnish 3, `%h` is the first address of `X-Forwarded-For`.",
    },
    {
      flag: "-F",
      value: "format",
      summary: "The format of a line",
      manual: "The format of a line, as described below.",
    },
    {
      flag: "-g",
      value: "request|vxid",
      complete: ["request", "vxid"],
      summary: "How transactions are grouped (vxid)",
      manual:
        "With `request`, a query sees a client request together with its backend requests and ESI includes, and each of them gets a line, whatever `-b`, `-c` and `-E` say. The default is `vxid`.",
    },
    ...logOptions("-i -I"),
    {
      flag: "-j",
      summary: "Escape values for JSON",
      manual:
        "Escape values so that a format can put them in JSON strings; the result is always valid UTF-8. A missing text is then empty, and a missing number 0.",
    },
    ...logOptions("-k -L -m -n -P -q -Q -r -R -t -T -w -x -X --since --until --dialect"),
    {
      flag: "--mask-ip",
      summary: "Cut addresses down to /24 and /48",
      manual:
        "Cut IPv4 addresses down to /24 and IPv6 addresses to /48: in `%h`, in every header but Host, Referer and " +
        "User-Agent, and in `VSL:` and `VCL_Log:` values.",
    },
  ],
  sections: [FORMAT_SECTION, SIGNALS_SECTION],
  examples: [
    {
      purpose: "An access log, as a service",
      line: "varnishncsa -D -a -w /var/log/varnish/varnishncsa.log -P /run/varnishncsa.pid",
    },
    { purpose: "Hit or miss, and how long each took", line: "varnishncsa -F '%{Varnish:handling}x %{ms}T ms %s %U%q'" },
    { purpose: "Server errors in a saved log", line: "varnishncsa -r varnish.log -q 'RespStatus >= 500'" },
    {
      purpose: "JSON lines, without visitors' addresses",
      line: `varnishncsa -j --mask-ip -F '{"ip":"%h","url":"%U%q","status":%s}'`,
    },
  ],
  run: async (args) => (await import("./varnishncsa.js")).varnishncsa(args),
};
