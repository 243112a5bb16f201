import type { Command } from "../../cli/command.js";

/** A command, and the word that reaches it after `lacquer`. */
export interface Entry {
  readonly word: string;
  readonly command: Command;
}

/** The names that a command has of its own, beside `lacquer WORD`: `varnishlog` has one, `lacquer why` none. */
export function ownNames({ command }: Entry): string[] {
  return command.name.includes(" ") ? [] : [command.name];
}

/** One word for bash or zsh. */
export function quote(text: string): string {
  return `'${text.replaceAll("'", "'\\''")}'`;
}
