import tty from "node:tty";
import type { Arguments } from "../../cli/arguments.js";
import { recordFilterOf, selectionOf } from "../../cli/log-selection.js";
import { serveLog, type Printer } from "../../cli/log-service.js";
import type { Output } from "../../cli/output.js";
import { binaryPrinter } from "./binary-printer.js";
import { jsonPrinter } from "./json-printer.js";
import { Palette } from "./palette.js";
import { terminalPrinter } from "./terminal-printer.js";
import { textPrinter } from "./text-printer.js";

export async function varnishlog(args: Arguments): Promise<number> {
  const selection = selectionOf(args);
  const filter = recordFilterOf(args);
  const verbose = args.has("-v");
  const palette = tty.isatty(1) ? await Palette.load() : undefined;

  function printerFor(output: Output): Printer {
    if (args.has("--json")) return jsonPrinter(output, filter, selection.grouping);
    if (args.has("-w") && !args.has("-A")) return binaryPrinter(output, filter);
    if (output.isTerminal && palette) return terminalPrinter(output, filter, verbose, palette);
    return textPrinter(output, filter, verbose);
  }
  return serveLog(args, selection, printerFor);
}
