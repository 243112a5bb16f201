import type { Line } from "../../screen/area.js";
import { bold, FAINT, GREEN, RED, YELLOW, type Look } from "../../screen/look.js";
import { printable } from "../../screen/text.js";
import { counted, formatAge } from "../../screen/units.js";
import { ALARMS } from "./alarms.js";
import type { Backend } from "./backends.js";
import { lastIntervals, type Sample } from "./monitor.js";

/** How long a warning outlasts its cause. */
const WARNING_SECONDS = 60;

const warning = (text: string, advice: string, style = RED): Line => [
  [`▲ ${text}`, bold(style)],
  [`  ${advice}`, FAINT],
];

/** The answer to "is my cache healthy?": one line if it is, and otherwise one for each thing that is wrong. */
export function verdictOn(sample: Sample, backends: readonly Backend[], look: Look): Line[] {
  if (sample.state === "daemon gone") {
    return [warning("The daemon is gone", "these are its last figures; waiting for it to come back")];
  }
  const lines: Line[] = [];
  if (sample.state === "worker stopped") lines.push(warning("The worker is stopped", "varnishadm start"));
  const sinceRestart = sample.time - sample.restartedAt;
  if (sinceRestart < WARNING_SECONDS) {
    lines.push(warning(`Restarted ${formatAge(sinceRestart)} ago`, "the cache began empty", YELLOW));
  }
  const sick = backends.filter(({ health }) => health === "sick");
  if (sick.length > 0) {
    const who = sick.length === 1 ? `Backend ${printable(look, sick[0]!.name)} is` : `${sick.length} backends are`;
    lines.push(warning(`${who} sick`, "varnishadm backend.list -p"));
  }
  const recent = lastIntervals(sample, WARNING_SECONDS);
  ALARMS.forEach(({ event, advice }, i) => {
    const count = recent.reduce((sum, { alarms }) => sum + alarms[i]!, 0);
    const what = counted(count, event.replace(/\(e?s\)/, ""), event.replace(/[()]/g, ""));
    if (count > 0) lines.push(warning(`${what} in the last minute`, advice));
  });
  if (lines.length > 0) return lines;
  return [
    [
      ["✓ Healthy", bold(GREEN)],
      ["  nothing is being dropped, and no fetch is failing", FAINT],
    ],
  ];
}
