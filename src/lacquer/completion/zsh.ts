import { allOptions, type OptionSpec } from "../../cli/command.js";
import { ownNames, quote, type Entry } from "./shell.js";

/** `_arguments` and `_describe` give these characters meanings of their own. */
const plain = (text: string): string => text.replace(/[\\[\]:]/g, "\\$&");

function specification({ flag, value, optional, complete, summary }: OptionSpec): string {
  const action =
    complete === "file"
      ? "_files"
      : complete === "directory"
        ? "_files -/"
        : complete
          ? `(${complete.join(" ")})`
          : " ";
  const argument = value === undefined ? "" : `${optional ? "::" : ":"}${plain(value)}:${action}`;
  return quote(`*${flag}[${plain(summary)}]${argument}`);
}

function commandCase(entry: Entry): string {
  const specifications = allOptions(entry.command).map(specification).join(" \\\n      ");
  return `    ${[entry.word, ...ownNames(entry)].join("|")}) _arguments \\\n      ${specifications} ;;`;
}

export function zshScript(entries: readonly Entry[]): string {
  const names = `lacquer ${entries.flatMap(ownNames).join(" ")}`;
  return `#compdef ${names}
_lacquer() {
  local name=\${words[1]:t}
  local -a subcommands=(
    ${entries.map(({ word, command }) => quote(`${word}:${plain(command.summary)}`)).join("\n    ")}
  )
  if [[ $name == lacquer ]]; then
    (( CURRENT == 2 )) && { _describe command subcommands; return }
    name=$words[2]
    shift words
    (( CURRENT-- ))
  fi
  case $name in
${entries.map(commandCase).join("\n")}
  esac
}
if [[ $funcstack[1] == _lacquer ]]; then _lacquer "$@"; else compdef _lacquer ${names}; fi
`;
}
