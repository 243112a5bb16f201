import { LacquerError } from "../../../../shm/errors.js";
import type { Arguments } from "../../../cli/arguments.js";
import { Output } from "../../../cli/output.js";
import { invalidValue, pointInTime, positiveInteger } from "../../../cli/values.js";
import { lookOf } from "../../../screen/look.js";
import { toJson } from "../json-text.js";
import { withReader } from "../store.js";
import { targetOf } from "../target.js";
import { plotWidth } from "./charts.js";
import { gather, wholeSpan, type Scope } from "./gather.js";
import { emptyPage, reportPage } from "./page.js";

const MOST_LINES = 1000;
const JSON_STRETCHES = 120;
const WIDTHS = { least: 60, usual: 100, most: 160 };

function lines(text: string, flag: string): number {
  const count = positiveInteger(text, flag);
  if (count > MOST_LINES) throw invalidValue(flag, text, `at most ${MOST_LINES}; \`lacquer sql\` has no such limit`);
  return count;
}

function pageWidth(): number {
  const given = Math.floor(Number(process.env["COLUMNS"])) || process.stdout.columns || WIDTHS.usual;
  return Math.max(WIDTHS.least, Math.min(WIDTHS.most, given));
}

export async function report(args: Arguments): Promise<number> {
  const target = targetOf(args);
  const sheet = { look: lookOf(process.stdout), width: pageWidth() };
  const scope: Scope = {
    since: args.parsed("--since", pointInTime),
    until: args.parsed("--until", pointInTime),
    instance: args.last("--instance"),
    host: args.last("--host"),
    top: args.parsed("--top", lines) ?? 10,
    stretches: args.has("--json") ? JSON_STRETCHES : plotWidth(sheet.width),
  };
  if ((scope.since ?? -Infinity) >= (scope.until ?? Infinity)) {
    throw new LacquerError("--since is not before --until.", {
      remedy: "Ages count back from now: --since 1h --until 10m.",
    });
  }
  const text = await withReader(target, async (reader) => {
    const found = await gather(reader, scope);
    if (args.has("--json")) return `${toJson(found, 2)}\n`;
    return found.requests > 0
      ? reportPage(sheet, found, scope)
      : emptyPage(sheet, found, await wholeSpan(reader, scope));
  });
  const output = new Output();
  output.utf8(text);
  await output.close();
  return 0;
}
