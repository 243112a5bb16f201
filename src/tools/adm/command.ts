import { INSTANCE_OPTION, PATIENCE_OPTION } from "../../cli/attach.js";
import type { Command } from "../../cli/command.js";

export const command: Command = {
  name: "varnishadm",
  summary: "Send commands to a running daemon",
  description:
    "Sends one command to the admin port of a daemon, Lacquer's or Varnish's, and prints the answer. The words of the " +
    "command are joined with spaces and sent as they are, so quotes meant for the daemon must get past the shell.\n\n" +
    "With no command it reads commands from standard input. On a terminal there is a prompt with history, and Tab " +
    "completes commands and the names of parameters, VCLs and backends. `help` lists the commands.",
  operands: "[command [argument...]]",
  optionsFirst: true,
  options: [
    { ...INSTANCE_OPTION, manual: `${INSTANCE_OPTION.manual} The daemon's own \`-T\` and \`-S\` are then used.` },
    {
      flag: "-T",
      value: "address:port",
      summary: "The admin port to connect to, in place of -n",
      manual: "Connect to this admin port rather than look for a daemon on this machine.",
    },
    {
      flag: "-S",
      value: "file",
      complete: "file",
      summary: "The file that holds the secret",
      manual: "Prove to the daemon that you can read this file, which must hold the same bytes as the daemon's own.",
    },
    {
      ...PATIENCE_OPTION,
      summary: "How long to wait for the daemon and for each answer (5)",
      manual:
        "Wait this long for the daemon to appear, and then for each answer. `off` waits for ever. The default is 5.",
    },
    {
      flag: "-p",
      summary: "Print each answer's status line too",
      manual: "Put the protocol's line of status and length before each answer, for a program to read.",
    },
  ],
  sections: [
    {
      title: "Exit status",
      terms: [
        ["0", "The command succeeded, or standard input was read to its end."],
        ["1", "The daemon refused the command, or the connection broke."],
        ["2", "No daemon could be reached, or it did not accept the secret."],
      ],
    },
  ],
  examples: [
    {
      purpose: "Load a changed VCL and switch to it",
      line: "varnishadm vcl.load new /etc/varnish/default.vcl && varnishadm vcl.use new",
    },
    { purpose: "Drop every cached image", line: "varnishadm ban obj.http.content-type '~' ^image/" },
    { purpose: "See which backends are healthy", line: "varnishadm backend.list" },
    { purpose: "Open a prompt on a given admin port", line: "varnishadm -T localhost:6082 -S /etc/varnish/secret" },
  ],
  run: async (args) => (await import("./run.js")).run(args),
};
