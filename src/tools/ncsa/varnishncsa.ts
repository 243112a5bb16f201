import { LacquerError } from "../../../shm/errors.js";
import type { Arguments } from "../../cli/arguments.js";
import { recordFilterOf, selectionOf } from "../../cli/log-selection.js";
import { serveLog, type Printer } from "../../cli/log-service.js";
import { notice } from "../../cli/notice.js";
import type { Output } from "../../cli/output.js";
import { readTypedFile } from "../../cli/text-file.js";
import { asLogged } from "../../log/bytes.js";
import type { Dialect } from "../../log/reading.js";
import { DEFAULT_FORMAT, parseFormat } from "./format-parser.js";
import { Line, type LineOptions } from "./line.js";
import { Rules } from "./rules.js";

function formatText(args: Arguments): string {
  const [file, ...moreFiles] = args.all("-f");
  const given = args.all("-F");
  if (given.length + moreFiles.length + Number(file !== undefined) > 1) {
    throw new LacquerError("Format already set", { remedy: "Give one -F or one -f." });
  }
  if (file === undefined) return asLogged(given[0] ?? DEFAULT_FORMAT);
  const line = readTypedFile(file, `Can't open format file ${file}`)
    .split("\n")
    .find((each) => each.trim() !== "");
  if (line === undefined)
    throw new LacquerError("Empty format file", { remedy: `Put the format on the first line of ${file}.` });
  return line;
}

export async function varnishncsa(args: Arguments): Promise<number> {
  const parts = parseFormat(formatText(args), args.has("-j"));
  // Sessions have no line, but Varnish 8.0's -k counts them.
  const selection = selectionOf(args, { client: args.has("-c") || !args.has("-b"), sessions: args.has("-k") });
  if (selection.grouping !== "vxid" && selection.grouping !== "request") {
    throw new LacquerError(`Invalid grouping mode: ${selection.grouping}`, {
      remedy: "varnishncsa groups by vxid or request.",
    });
  }
  const options: LineOptions = {
    filter: recordFilterOf(args),
    json: args.has("-j"),
    forwarded: args.given.some(({ flag, value }) => flag === "-f" && value === undefined),
    mask: args.has("--mask-ip") ? (await import("../../log/mask-address.js")).maskAddresses : undefined,
  };

  let untimed = 0;

  function printerFor(output: Output): Printer {
    const linesFor = (dialect: Dialect): { dialect: Dialect; req: Line; bereq: Line } => ({
      dialect,
      req: new Line(parts, new Rules(false, dialect), options, output),
      bereq: new Line(parts, new Rules(true, dialect), options, output),
    });
    let lines = linesFor("7.1");
    return {
      print(group, reading) {
        if (reading.dialect !== lines.dialect) lines = linesFor(reading.dialect);
        for (const transaction of group) {
          const { type } = transaction;
          if (type !== "req" && type !== "bereq") continue;

          if (!(type === "req" ? lines.req : lines.bereq).print(transaction)) untimed++;
        }
        output.commit();
      },
    };
  }
  try {
    return await serveLog(args, selection, printerFor);
  } finally {
    if (untimed > 0)
      notice(`${untimed} requests have no line: the format has a time, and their log has no Timestamp record.`);
  }
}
