import { allOptions, optionUsage, type Command } from "./command.js";

export function synopsis(command: Command): string {
  return `${command.name} [options]${command.operands === undefined ? "" : ` ${command.operands}`}`;
}

/** Two aligned columns, indented. */
export function columns(rows: readonly (readonly [string, string])[]): string {
  const width = Math.max(...rows.map(([left]) => left.length));
  return rows.map(([left, right]) => `  ${left.padEnd(width)}  ${right}\n`).join("");
}

/** The name that `man` takes: `varnishlog`, or `lacquer-why`. */
export function pageName(command: Command): string {
  return command.name.replace(" ", "-");
}

export async function helpText(command: Command): Promise<string> {
  const commands = await command.commands?.();
  const options = allOptions(command).map((o) => [optionUsage(o), o.summary] as const);
  const examples = command.examples.map(({ purpose, line }) => `  # ${purpose}\n  ${line}\n`);
  return [
    `Usage: ${synopsis(command)}\n`,
    `${command.summary}.\n`,
    ...(commands ? [`Commands:\n${columns(commands)}`] : []),
    `Options:\n${columns(options)}`,
    `Examples:\n${examples.join("")}`,
    `The manual: man ${pageName(command)}\n`,
  ].join("\n");
}

/** The single-letter options as getopt(3) takes them. */
export function optionString(command: Command): string {
  const letters = allOptions(command).filter(({ flag }) => flag.length === 2);
  return letters.map(({ flag, value }) => flag.slice(1) + (value === undefined ? "" : ":")).join("");
}
