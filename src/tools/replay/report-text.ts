import { visible } from "../../cli/terminal-text.js";
import { counted, formatAge, formatRate, formatSeconds, formatShare } from "../../screen/units.js";
import { SKIP_REASONS, type SkipReason } from "./recorded.js";
import type { Coverage, Report } from "./tally.js";

const LABEL_WIDTH = 11;
const DIFFERENCES_SHOWN = 5;
/** Timers and pauses for reading account for less than this many seconds. */
const NOTABLE_DELAY = 1;

const number = (count: number): string => counted(count, "", "").trim();
const sum = (counts: readonly number[]): number => counts.reduce((total, count) => total + count, 0);

function row(label: string, first: string, details: readonly string[] = []): string {
  return `${label.padEnd(LABEL_WIDTH)}${[first, ...details].join(`\n${" ".repeat(LABEL_WIDTH + 2)}`)}\n`;
}

function sentRow({ dryRun, interrupted, sent, seconds, unanswered }: Report): string {
  const ending = interrupted ? `; stopped${unanswered > 0 ? ` with ${number(unanswered)} unanswered` : ""}` : "";
  if (dryRun) return row("Would send", `${counted(sent, "request")}${ending}`);
  const time = seconds < 60 ? formatSeconds(seconds) : formatAge(seconds);
  const pace = sent > 1 && seconds > 0 ? ` in ${time}, ${formatRate(sent / seconds)} a second` : "";
  return row("Sent", `${counted(sent, "request")}${pace}${ending}`);
}

function coverageRow({ objects, requests, cacheable, covered }: Coverage): string {
  return row("Covers", `${formatShare(covered / requests)} of ${counted(requests, "recorded request")}`, [
    `${formatShare(covered / cacheable)} of the ${number(cacheable)} cacheable ones, which ask for ${counted(objects, "object")}`,
  ]);
}

function answerRows({ statuses, differing, hits, misses, hitRatio, latency, coverage }: Report): string[] {
  if (latency === null) return [];
  const differences = differing
    .slice(0, DIFFERENCES_SHOWN)
    .map(
      (each) =>
        `${number(each.count)} recorded as ${each.recorded}, now ${each.status}, such as ${visible(each.example)}`,
    );
  const differ = sum(differing.map(({ count }) => count));
  const ratio =
    hitRatio === null
      ? "unknown: the answers do not say"
      : `${formatShare(hitRatio)} (${number(hits)} of ${number(hits + misses)})`;
  return [
    row(
      "Statuses",
      Object.entries(statuses)
        .map(([status, count]) => `${status}: ${number(count)}`)
        .join("  "),
    ),
    differ > 0 ? row("Differing", `${number(differ)} from the recording`, differences) : "",
    row(
      "Hit ratio",
      ratio,
      coverage !== null && misses > 0 ? ["each miss is an object that the cache lacked until now"] : [],
    ),
    row(
      "Latency",
      Object.entries(latency)
        .map(([name, seconds]) => `${name} ${formatSeconds(seconds)}`)
        .join("  "),
    ),
  ];
}

/** The summary for people. */
export function reportText(report: Report): string {
  const { skipped, failed, failures, coverage, behind } = report;
  const skips = (Object.keys(skipped) as SkipReason[]).filter((reason) => skipped[reason] > 0);
  const reasons = Object.entries(failures).map(([reason, count]) => `${number(count)} ${visible(reason)}`);
  return [
    sentRow(report),
    coverage !== null && coverage.cacheable > 0 ? coverageRow(coverage) : "",
    row(
      "Skipped",
      number(sum(Object.values(skipped))),
      skips.map((reason) => `${number(skipped[reason])} ${SKIP_REASONS[reason]}`),
    ),
    report.dryRun ? "" : row("Failed", number(failed), reasons),
    ...answerRows(report),
    behind >= NOTABLE_DELAY
      ? row("Behind", `by up to ${formatSeconds(behind)}; a higher --concurrency may keep the pace`)
      : "",
  ].join("");
}
