import { lineWidth, type Line } from "../../../screen/area.js";
import { bold, FAINT, GREEN, PLAIN, RED, YELLOW } from "../../../screen/look.js";
import { printable } from "../../../screen/text.js";
import { formatAge, formatBytes } from "../../../screen/units.js";
import { charts } from "./charts.js";
import { clockText, dateText, zoneText } from "./clock.js";
import { eventsBlock } from "./events.js";
import type { Scope } from "./gather.js";
import type { Report } from "./model.js";
import { grouped, linesBlock, printed, strong, type Sheet } from "./sheet.js";
import { shareText, tables, timeText } from "./tables.js";

function periodText(first: number, last: number): string {
  const endDate = dateText(last) === dateText(first) ? "" : `${dateText(last)} `;
  return `${dateText(first)} ${clockText(first, true)} to ${endDate}${clockText(last, true)} ${zoneText(last)}`;
}

/** Puts phrases side by side, on as many lines as they need. */
function flowed({ width }: Sheet, phrases: readonly Line[]): Line[] {
  const lines: Line[] = [];
  for (const phrase of phrases) {
    const joined: Line = [...(lines.at(-1) ?? []), "   ", ...phrase];
    if (lines.length > 0 && lineWidth(joined) < width) lines[lines.length - 1] = joined;
    else lines.push(["  ", ...phrase]);
  }
  return lines;
}

function heading(sheet: Sheet, report: Report, { host }: Scope): Line[] {
  const { first, last, requests, hits, errors, bytes, latency, instances, lostRequests } = report;
  const who = instances.length === 1 ? printable(sheet.look, instances[0]!.instance) : `${instances.length} instances`;
  const subject: Line[] = [
    [strong(periodText(first!, last!))],
    [formatAge(Math.ceil(last! - first!))],
    [host === undefined ? who : `${printable(sheet.look, host)} on ${who}`],
  ];
  const figures: Line[] = [
    [strong(grouped(requests)), requests === 1 ? " request" : " requests"],
    [[shareText(hits, requests), bold(GREEN)], " hits"],
    [
      [grouped(errors), bold(errors > 0 ? RED : PLAIN)],
      errors === 1 ? " error" : " errors",
      [errors > 0 ? ` (${shareText(errors, requests)})` : "", FAINT],
    ],
    ["p50 ", strong(timeText(latency.p50))],
    ["p99 ", strong(timeText(latency.p99))],
    [strong(formatBytes(bytes)), " sent"],
  ];
  if (lostRequests > 0) figures.push([[grouped(lostRequests), bold(YELLOW)], " not recorded"]);
  return [...flowed(sheet, subject), ...flowed(sheet, figures), []];
}

export function reportPage(sheet: Sheet, report: Report, scope: Scope): string {
  const start = [linesBlock(heading(sheet, report, scope)), eventsBlock(sheet, report)];
  return printed(sheet, [...start, ...charts(report), ...tables(sheet, report, scope.top)]);
}

/** With no requests there may still be events, such as the restart that explains why. */
export function emptyPage(sheet: Sheet, report: Report, whole: [first: number, last: number] | undefined): string {
  const text = whole
    ? `No recorded request matches. The history runs from ${periodText(...whole)}.`
    : "No request has been recorded yet.";
  return `${text}\n${printed(sheet, [eventsBlock(sheet, report)])}`;
}
