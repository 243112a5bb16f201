import { usageError } from "../cli/arguments.js";
import type { Command } from "../cli/command.js";
import { runCommand } from "../cli/launch.js";
import { loadSubcommands, SUBCOMMANDS } from "./commands.js";

export const command: Command = {
  name: "lacquer",
  summary: "An HTTP cache and the tools that read its log, compatible with Varnish Cache",
  description:
    "Runs any of Lacquer's commands. Those that Varnish has are also installed under its names, and `lacquer log` " +
    "reaches ours even where `varnishlog` is Varnish's. `lacquer COMMAND --help` lists a command's options.",
  options: [],
  operands: "<command> [its options]",
  optionsFirst: true,
  async commands() {
    const entries = await loadSubcommands();
    return entries.map(({ word, command: { name, summary } }) => [
      word,
      name.includes(" ") ? summary : `${summary} (${name})`,
    ]);
  },
  examples: [
    { purpose: "See it all run, on a small site of its own", line: "lacquer demo" },
    { purpose: "Ask a running cache why requests miss", line: "lacquer why -d" },
  ],
  async run({ operands: [word, ...rest] }) {
    if (word === undefined || word === "help") return runCommand(command, [...rest.slice(0, 1), "--help"]);
    if (!Object.hasOwn(SUBCOMMANDS, word)) throw usageError(command, `unknown command '${word}'`);
    return runCommand((await SUBCOMMANDS[word]!()).command, rest);
  },
};
