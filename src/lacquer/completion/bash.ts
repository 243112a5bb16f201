import { allOptions, type OptionSpec } from "../../cli/command.js";
import { ownNames, quote, type Entry } from "./shell.js";

function valueCase({ flag, complete }: OptionSpec): string {
  const source =
    complete === "file" ? "-f" : complete === "directory" ? "-d" : `-W ${quote(complete?.join(" ") ?? "")}`;
  return `        ${flag}) mapfile -t COMPREPLY < <(compgen ${source} -- "$word"); return ;;`;
}

function commandCase(entry: Entry): string {
  const options = allOptions(entry.command);
  return `    ${[entry.word, ...ownNames(entry)].join(" | ")})
      case $previous in
${options
  .filter(({ value }) => value !== undefined)
  .map(valueCase)
  .join("\n")}
      esac
      offers=${quote(options.map(({ flag }) => flag).join(" "))} ;;`;
}

export function bashScript(entries: readonly Entry[]): string {
  return `_lacquer() {
  local name=\${COMP_WORDS[0]##*/} word=\${COMP_WORDS[COMP_CWORD]} previous=\${COMP_WORDS[COMP_CWORD-1]} offers
  [[ $name == lacquer && $COMP_CWORD -gt 1 ]] && name=\${COMP_WORDS[1]}
  case $name in
    lacquer) offers=${quote(entries.map(({ word }) => word).join(" "))} ;;
${entries.map(commandCase).join("\n")}
  esac
  mapfile -t COMPREPLY < <(compgen -W "$offers" -- "$word")
}
complete -o filenames -F _lacquer lacquer ${entries.flatMap(ownNames).join(" ")}
`;
}
