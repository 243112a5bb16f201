import { allOptions, type OptionSpec } from "../../cli/command.js";
import { ownNames, type Entry } from "./shell.js";

const quote = (text: string): string => `'${text.replace(/['\\]/g, "\\$&")}'`;

function optionWords({ flag, value, complete, summary }: OptionSpec): string {
  const name = flag.startsWith("--") ? `-l ${flag.slice(2)}` : `-s ${flag.slice(1)}`;
  const offers =
    complete === "directory" ? "(__fish_complete_directories)" : complete === "file" ? "" : (complete?.join(" ") ?? "");
  const argument = value === undefined ? "" : complete === "file" ? " -r -F" : ` -x -a ${quote(offers)}`;
  return `${name}${argument} -d ${quote(summary)}`;
}

function linesFor(entry: Entry): string[] {
  const { word, command } = entry;
  const scopes = [`lacquer -n '__fish_seen_subcommand_from ${word}'`, ...ownNames(entry)];
  return [
    `complete -c lacquer -f -n __fish_use_subcommand -a ${word} -d ${quote(command.summary)}`,
    ...scopes.flatMap((scope) => allOptions(command).map((option) => `complete -c ${scope} ${optionWords(option)}`)),
  ];
}

export function fishScript(entries: readonly Entry[]): string {
  return `${entries.flatMap(linesFor).join("\n")}\n`;
}
