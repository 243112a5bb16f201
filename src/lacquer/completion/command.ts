import { usageError } from "../../cli/arguments.js";
import type { Command } from "../../cli/command.js";
import { loadSubcommands } from "../commands.js";
import { bashScript } from "./bash.js";
import { fishScript } from "./fish.js";
import { zshScript } from "./zsh.js";

const SCRIPTS = new Map([
  ["bash", bashScript],
  ["zsh", zshScript],
  ["fish", fishScript],
]);

export const command: Command = {
  name: "lacquer completion",
  summary: "Print a script that completes Lacquer's commands in a shell",
  description:
    "Prints a completion script for `lacquer` and for each command under its Varnish name, made from their option tables.",
  options: [],
  operands: "bash|zsh|fish",
  examples: [
    { purpose: "In ~/.bashrc", line: "source <(lacquer completion bash)" },
    { purpose: "In ~/.zshrc, after compinit", line: "source <(lacquer completion zsh)" },
    { purpose: "In ~/.config/fish/config.fish", line: "lacquer completion fish | source" },
  ],
  async run({ operands }) {
    const script = operands.length === 1 ? SCRIPTS.get(operands[0]!) : undefined;
    if (script === undefined) throw usageError(command, "name one shell: bash, zsh or fish");
    process.stdout.write(script(await loadSubcommands()));
    return 0;
  },
};
