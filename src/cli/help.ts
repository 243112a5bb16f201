import { allOptions, optionUsage, type Command } from "./command.js";

export function synopsis(command: Command): string {
  return `${command.name} [options]${command.operands === undefined ? "" : ` ${command.operands}`}`;
}

/** Two aligned columns, indented. */
export function columns(rows: readonly (readonly [string, string])[]): string {
  const width = Math.max(...rows.map(([left]) => left.length));
  return rows.map(([left, right]) => `  ${left.padEnd(width)}  ${right}\n`).join("");
}

export function helpText(command: Command): string {
  const options = allOptions(command).map((o) => [optionUsage(o), o.summary] as const);
  const examples = command.examples.map(({ purpose, line }) => `  # ${purpose}\n  ${line}\n`);
  return [
    `Usage: ${synopsis(command)}\n`,
    `${command.summary}.\n`,
    `Options:\n${columns(options)}`,
    `Examples:\n${examples.join("")}`,
    `The manual: man ${command.name.replace(" ", "-")}\n`,
  ].join("\n");
}
