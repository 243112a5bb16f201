import type { Command, OptionSpec } from "../cli/command.js";

const OPTIONS: readonly OptionSpec[] = [
  {
    flag: "-a",
    value: "[name=]address[,PROXY]",
    summary: "Where to listen for HTTP; repeatable (:80)",
    manual:
      "Listen on `host:port`, on `:port` for every interface, or on a Unix socket given by its absolute path. Add " +
      "`,PROXY` when a TLS terminator or load balancer starts each connection with the PROXY protocol, version 1 or 2. " +
      "A Unix socket also takes `,user=NAME`, `,group=NAME` and `,mode=660`. The name is what the log and " +
      "`local.socket` show: by default `a0`, `a1` and so on.",
  },
  {
    flag: "-b",
    value: "host[:port]|path|none",
    summary: "Cache this one origin, with the default policy",
    manual:
      "Use this origin server and no VCL of your own. The port is 80 unless given. An absolute path is a Unix socket.",
  },
  {
    flag: "-f",
    value: "file",
    complete: "file",
    summary: "The VCL to start with",
    manual:
      "Load this VCL file under the name `boot`. A relative name is looked for in the current directory, then along " +
      "`vcl_path`. Of several, all are loaded and the last is used. With `-f ''` the daemon waits for `vcl.load` and `start`.",
  },
  {
    flag: "-n",
    value: "dir",
    complete: "directory",
    summary: "The working directory, or an instance name",
    manual:
      "Keep the shared log and the counters here, for the tools to find with the same `-n`. A name without a leading " +
      "slash is a directory under `/var/lib/varnish`, or for a user who may not write there under `/tmp/lacquer-UID`. " +
      "The default is `VARNISH_DEFAULT_N`, or else `varnishd`. It is best on a tmpfs.",
  },
  {
    flag: "-F",
    summary: "Stay in the foreground",
    manual: "Do not go to the background. Use this under systemd and in a container.",
  },
  {
    flag: "-d",
    summary: "Take admin commands on standard input",
    manual:
      "Stay in the foreground and read admin commands from standard input, ending when it does. The worker waits for `start`.",
  },
  {
    flag: "-C",
    summary: "Check the VCL and exit",
    manual:
      "Compile the VCL of `-f` or `-b`, print the JavaScript that it becomes to standard error, and exit: with 0 if it is sound, else with 2.",
  },
  {
    flag: "-s",
    value: "[name=]malloc[,size]",
    summary: "A store for objects; repeatable (malloc,100m)",
    manual:
      "Cache up to this much in memory, evicting what was used least recently. With no size there is no limit. " +
      "`default` and `umem` mean `malloc`, and `file,path,size` is served from memory too, with a warning. " +
      "The store named `Transient` holds short-lived objects, and has no limit unless given one.",
  },
  {
    flag: "-p",
    value: "name=value",
    summary: "Set a parameter; repeatable",
    manual: "Set a parameter. `varnishd -x parameter` describes them all.",
  },
  { flag: "-t", value: "seconds", summary: "The default TTL (120)", manual: "The same as `-p default_ttl=SECONDS`." },
  {
    flag: "-l",
    value: "size",
    summary: "The size of the shared log (80m)",
    manual: "The same as `-p vsl_space=SIZE`.",
  },
  {
    flag: "-r",
    value: "name[,name...]",
    summary: "Make parameters read-only",
    manual: "Refuse `param.set` and `param.reset` for these parameters.",
  },
  {
    flag: "-T",
    value: "address:port|none",
    summary: "The admin port (a free one on localhost)",
    manual: "Take admin commands here. The protocol is not encrypted, so keep it on loopback or a trusted network.",
  },
  {
    flag: "-S",
    value: "file|none",
    complete: "file",
    summary: "The secret that admin clients must know",
    manual:
      "Admit only admin clients that can read this file. It is read again for each login. By default a random one is " +
      "made in the working directory. `none` admits anyone who can connect.",
  },
  {
    flag: "-M",
    value: "address:port",
    summary: "Connect to this address for admin commands",
    manual: "Connect to this address and take admin commands from it, connecting again whenever that ends.",
  },
  {
    flag: "-I",
    value: "file",
    complete: "file",
    summary: "Admin commands to run at the start",
    manual:
      "Run these admin commands before the worker starts. If one fails the daemon exits, unless it was written with a leading `-`.",
  },
  {
    flag: "-j",
    value: "none|unix[,user=NAME]",
    complete: ["none", "unix"],
    summary: "Whether to give up root",
    manual:
      "With `unix`, give up root once the ports are bound. VCL is then read as `user` (`varnish`), and requests are " +
      "served as `workuser` (`vcache` if it is in the same group, else `user`). That group may read the log. " +
      "It is the default for root on a machine that has the user `varnish`. `ccgroup` is accepted and has no effect.",
  },
  {
    flag: "-P",
    value: "file",
    complete: "file",
    summary: "Write the manager's pid to this file",
    manual: "Write the manager's process id to this file, and lock it against a second daemon.",
  },
  {
    flag: "-i",
    value: "identity",
    summary: "This server's name (the host name)",
    manual: "Set `server.identity`, which the tools also show.",
  },
  {
    flag: "--access-log",
    value: "format",
    optional: true,
    summary: "Print an access log to standard output",
    manual:
      "With `-F`, run a varnishncsa that writes to standard output, in its default format or in this one. For containers.",
  },
  {
    flag: "-x",
    value: "parameter|cli",
    complete: ["parameter", "cli"],
    summary: "Describe the parameters or the admin commands",
    manual: "Describe every parameter, or every admin command, and exit.",
  },
  {
    flag: "-h",
    value: "kind",
    optional: true,
    summary: "Alone, show this help; with a hash kind, no effect",
    manual: "On its own, the same as `--help`. Varnish's `-h critbit` and the like are accepted and have no effect.",
  },
  {
    flag: "-W",
    value: "waiter",
    summary: "Accepted, with no effect",
    manual: "Accepted for Varnish's sake. It has no effect.",
  },
];

export const command: Command = {
  name: "varnishd",
  summary: "Cache HTTP responses in front of origin servers",
  description:
    "An HTTP cache that takes Varnish 7.1's command line and VCL, and writes its shared log and counters. A manager " +
    "process holds the ports, the VCL and the admin interface; it starts a worker process that serves the traffic, " +
    "and starts another if that one dies.\n\n" +
    "It needs an origin (`-b`) or a VCL file (`-f`). It speaks HTTP/1, and HTTP/2 with `-p feature=+http2`. For HTTPS, " +
    "put a TLS terminator such as hitch in front, and listen with `,PROXY`.",
  options: OPTIONS,
  usageStatus: 2,
  sections: [
    {
      title: "Signals",
      terms: [
        ["SIGTERM, SIGINT", "Stop the worker, remove the shared memory, and exit."],
        ["SIGHUP", "Ignored. VCL is reloaded with varnishadm."],
      ],
    },
    {
      title: "Exit status",
      terms: [
        ["0", "The daemon has gone to the background, or has ended as asked."],
        ["2", "The command line or the VCL is wrong, or the daemon could not start."],
      ],
    },
  ],
  examples: [
    { purpose: "Cache a local site on port 6081", line: "varnishd -F -a :6081 -b localhost:8080" },
    { purpose: "Run your own VCL with a 1 GB cache", line: "varnishd -a :80 -f /etc/varnish/default.vcl -s malloc,1g" },
    {
      purpose: "Take HTTPS and HTTP/2 from hitch",
      line: "varnishd -a :80 -a 127.0.0.1:8443,PROXY -p feature=+http2 -f site.vcl",
    },
    { purpose: "Check a VCL file", line: "varnishd -C -f site.vcl 2>/dev/null && echo sound" },
  ],
  run: async (args) => (await import("./manager/run.js")).run(args),
};
