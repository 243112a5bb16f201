import type { Arguments } from "./arguments.js";

/** One row of a command's option table, which gives parsing, `--help`, the man page and shell completion. */
export interface OptionSpec {
  /** `-n` or `--json`. Single letters are Varnish's; everything new is a long option. */
  readonly flag: string;
  /** The name of its value, when it takes one. */
  readonly value?: string;
  /** The value may be left out. */
  readonly optional?: boolean;
  /** What a shell offers for the value. */
  readonly complete?: "file" | "directory" | readonly string[];
  /** A few words, for `--help`. */
  readonly summary: string;
  /** Whole sentences, for the man page. */
  readonly manual: string;
}

export interface Example {
  readonly purpose: string;
  readonly line: string;
}

/** A further part of a man page: paragraphs, then a list of terms. */
export interface ManualSection {
  readonly title: string;
  readonly text?: string;
  readonly terms?: readonly (readonly [term: string, meaning: string])[];
}

/**
 * A command. Its module is loaded for help and completion too, so it imports anything heavy inside `run`.
 * In manual text a blank line parts paragraphs, and `backticks` mark what is typed.
 */
export interface Command {
  /** As typed: `varnishlog`, or `lacquer why`. */
  readonly name: string;
  readonly summary: string;
  readonly description: string;
  readonly options: readonly OptionSpec[];
  /** What may follow the options, as in a synopsis. Without it, nothing may. */
  readonly operands?: string;
  /** Options end at the first operand, so that operands may start with a dash. */
  readonly optionsFirst?: boolean;
  /** The exit status for a command line that cannot be parsed; 1 unless given. */
  readonly usageStatus?: number;
  readonly sections?: readonly ManualSection[];
  /** For a command that runs others: their names, and a few words on each. */
  commands?(): Promise<readonly (readonly [name: string, summary: string])[]>;
  readonly examples: readonly Example[];
  /** Resolves to the exit status. The process then ends once its event loop is empty. */
  run(args: Arguments): Promise<number>;
}

/** Options that every command has. */
const COMMON_OPTIONS: readonly OptionSpec[] = [
  { flag: "-h", summary: "Show this help", manual: "Print the options with a few words on each, and exit." },
  { flag: "--help", summary: "The same as -h", manual: "The same as `-h`." },
  {
    flag: "-V",
    summary: "Show the version",
    manual: "Print the version to standard error, as Varnish does, and exit.",
  },
  {
    flag: "--version",
    summary: "The same, on standard output",
    manual: "Print the version to standard output, and exit.",
  },
  {
    flag: "--optstring",
    summary: "Show the single-letter options for getopt",
    manual: "Print the single-letter options as getopt(3) takes them, for wrapper scripts, and exit.",
  },
];

/** A command's own options, then the common ones that it has not redefined. */
export function allOptions({ options }: Command): OptionSpec[] {
  return [...options, ...COMMON_OPTIONS.filter((common) => !options.some(({ flag }) => flag === common.flag))];
}

/** An option as a synopsis shows it: `-n <dir>`. */
export function optionUsage({ flag, value, optional }: OptionSpec): string {
  if (value === undefined) return flag;
  return optional ? `${flag} [${value}]` : `${flag} <${value}>`;
}
