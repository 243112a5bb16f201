// What an operator looks for first: when things went wrong, in order of time.
import type { Line } from "../../../screen/area.js";
import { bold, FAINT, GREEN, RED, YELLOW, type Look, type Style } from "../../../screen/look.js";
import { printable } from "../../../screen/text.js";
import { counted, formatAge, formatSeconds, formatShare } from "../../../screen/units.js";
import { clockText, dateText, DAY, dayText } from "./clock.js";
import { worstFirst } from "./incidents.js";
import { TROUBLE_COUNTERS, type Gap, type Incident, type Report } from "./model.js";
import { strong, type Block, type Sheet } from "./sheet.js";

interface Event {
  readonly since: number;
  readonly until: number;
  readonly style: Style;
  readonly text: Line;
}

/** `03:10-03:40`, with seconds in a short report and days in a long one. */
export function spanText({ first, last, step }: Report, since: number, until: number): string {
  const dated = first === null || last! - first > DAY;
  const clocks = [since, until].map((time) => clockText(time, step < 60));
  const from = `${dated ? `${dayText(since)} ` : ""}${clocks[0]}`;
  if (dated && dateText(since) !== dateText(until)) return `${from}-${dayText(until)} ${clocks[1]}`;
  return clocks[0] === clocks[1] ? from : `${from}-${clocks[1]}`;
}

function gapText({ kind, since, until, requests }: Gap): string {
  if (kind === "overrun") return `log overrun: about ${counted(requests, "request")} not recorded`;
  if (kind === "spool") return `spool full: ${counted(requests, "request")} not recorded`;
  if (until === since) return "the cache stopped";
  return until - since < 1 ? "the cache restarted" : `the cache was away for ${formatAge(until - since)}`;
}

function incidentText({ kind, requests, hits, errors, worstP99 }: Incident): Line {
  switch (kind) {
    case "errors":
      return [
        [`${counted(errors, "request")} failed`, bold(RED)],
        `, ${formatShare(errors / requests)} of the traffic`,
      ];
    case "slow":
      return [strong("answers were slow"), `, with a 99th percentile of up to ${formatSeconds(worstP99)}`];
    case "misses":
      return [strong("the hit ratio fell"), ` to ${formatShare(hits / requests)}`];
    case "silence":
      return [strong("no requests"), ": none came, or the cache or its recorder was away"];
  }
}

function eventsOf(look: Look, report: Report): Event[] {
  const incidents = report.incidents.map((incident): Event => ({
    ...incident,
    style: incident.kind === "errors" ? RED : YELLOW,
    text: incidentText(incident),
  }));
  const gaps = report.gaps.map((gap): Event => ({
    ...gap,
    style: YELLOW,
    text: [gapText(gap), [`  ${printable(look, gap.instance)}`, FAINT]],
  }));
  const counters = report.counters.map(({ name, increase, first, last }): Event => {
    const text: Line = [counted(increase, ...TROUBLE_COUNTERS.get(name)!), [`  ${name}`, FAINT]];
    return { since: first, until: last, style: YELLOW, text };
  });
  return [...incidents, ...gaps, ...counters].sort((a, b) => a.since - b.since);
}

/** The options that show the worst incident by itself, with a little of what came before and after. */
function closerLook({ incidents, step, timeline }: Report): Line[] {
  const [worst] = incidents.toSorted(worstFirst);
  if (worst === undefined || step === 1 || worst.until - worst.since > (timeline.length * step) / 2) return [];
  const stamp = (time: number): string => `${dateText(time)}T${clockText(time, step < 60)}`;
  return [[["Look closer: ", FAINT], `--since ${stamp(worst.since - step)} --until ${stamp(worst.until + step)}`]];
}

export function eventsBlock({ look }: Sheet, report: Report): Block | undefined {
  const events = eventsOf(look, report);
  if (events.length === 0 && report.requests === 0) return undefined;
  const spans = events.map(({ since, until }) => spanText(report, since, until));
  const width = Math.max(...spans.map((span) => span.length));
  const lines = events.map(({ style, text }, i): Line => [["● ", style], spans[i]!.padEnd(width + 2), ...text]);
  if (lines.length === 0) lines.push([["✓ ", GREEN], "Nothing stands out, and no restart or gap was recorded."]);
  lines.push(...closerLook(report));
  return {
    height: lines.length + 2,
    draw(area) {
      const inside = area.panel("What happened");
      lines.forEach((line, y) => inside.write(0, y, ...line));
    },
  };
}
