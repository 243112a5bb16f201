import { Command as Parser, Option } from "commander";
import { LacquerError } from "../../shm/errors.js";
import { allOptions, type Command, type OptionSpec } from "./command.js";

export interface GivenOption {
  readonly flag: string;
  readonly value: string | undefined;
}

/** A parsed command line. Options keep their order, which matters for filters such as `-i` and `-x`. */
export class Arguments {
  constructor(
    readonly command: Command,
    readonly given: readonly GivenOption[],
    readonly operands: readonly string[],
  ) {}

  has(flag: string): boolean {
    return this.given.some((option) => option.flag === flag);
  }

  /** The value of the last `flag` given. */
  last(flag: string): string | undefined {
    return this.given.findLast((option) => option.flag === flag)?.value;
  }

  all(flag: string): string[] {
    return this.given.flatMap((option) => (option.flag === flag && option.value !== undefined ? [option.value] : []));
  }

  /** The last value of `flag`, as read by one of the parsers of values.ts. */
  parsed<T>(flag: string, parse: (text: string, flag: string) => T): T | undefined {
    const text = this.last(flag);
    return text === undefined ? undefined : parse(text, flag);
  }
}

function toCommander({ flag, value, optional }: OptionSpec): Option {
  return new Option(value === undefined ? flag : `${flag} ${optional ? "[value]" : "<value>"}`);
}

export function usageError(command: Command, message: string): LacquerError {
  return new LacquerError(`${command.name}: ${message}`, {
    remedy: `\`${command.name} --help\` lists the options.`,
    status: command.usageStatus ?? 1,
  });
}

export function parseArguments(command: Command, argv: readonly string[]): Arguments {
  const given: GivenOption[] = [];
  const parser = new Parser()
    .helpOption(false)
    .argument("[operands...]")
    .passThroughOptions(command.optionsFirst ?? false)
    .configureOutput({ outputError: () => {} })
    .exitOverride((error) => {
      throw usageError(command, error.message.replace(/^error: /, "").replace(" <value>", ""));
    });
  for (const spec of allOptions(command)) {
    const option = toCommander(spec);
    parser.addOption(option).on(`option:${option.name()}`, (value?: string | null) => {
      given.push({ flag: spec.flag, value: value ?? undefined });
    });
  }
  const operands = parser.parse(argv, { from: "user" }).args;
  if (command.operands === undefined && operands.length > 0) {
    throw usageError(command, `unexpected argument '${operands[0]}'`);
  }
  return new Arguments(command, given, operands);
}
