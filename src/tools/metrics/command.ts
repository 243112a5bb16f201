import { INSTANCE_OPTION } from "../../cli/attach.js";
import type { Command } from "../../cli/command.js";

export const command: Command = {
  name: "lacquer metrics",
  summary: "Serve counters and latency histograms to Prometheus",
  description:
    "Serves `/metrics` in Prometheus's text format. Every counter has the name, labels and type that " +
    "prometheus-varnish-exporter gives it, so dashboards written for that exporter work unchanged. From the log it " +
    "adds what no counter has: how long requests and backends take.\n\n" +
    "It may start before the daemon and outlives its restarts. `varnish_up` is 0 while the daemon is away.",
  options: [
    INSTANCE_OPTION,
    {
      flag: "--listen",
      value: "address:port",
      summary: "Where to serve (127.0.0.1:9131)",
      manual:
        "Serve on this address: `127.0.0.1:9131`, which is the default, `[::1]:9131`, or `:9131` for every interface. " +
        "Port 0 takes a free one. There is no TLS and no password.",
    },
    {
      flag: "--no-log",
      summary: "Counters only",
      manual: "Leave the log unread, and so serve no histograms. The process is then idle between scrapes.",
    },
  ],
  sections: [
    {
      title: "Series of its own",
      terms: [
        [
          "varnish_request_duration_seconds",
          "A histogram of client requests, from first byte in to last byte out, by `handling` and `status` class.",
        ],
        [
          "varnish_backend_latency_seconds",
          "A histogram of the wait for response headers, or a failure, by `backend`.",
        ],
        ["varnish_log_lost_bytes_total", "Log that was overwritten before it was read."],
        ["varnish_log_lost_requests_total", "About how many requests that was. The histograms lack them."],
        ["varnish_worker_up", "1 while the process that serves traffic is running."],
      ],
    },
  ],
  examples: [
    { purpose: "Serve the running daemon's metrics on loopback", line: "lacquer metrics --listen 127.0.0.1:9131" },
    { purpose: "One instance of several, for a Prometheus elsewhere", line: "lacquer metrics -n shop --listen :9132" },
  ],
  run: async (args) => (await import("./metrics.js")).metrics(args),
};
