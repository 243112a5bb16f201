// The answer for a person: the ranking, then each cause with its mending, and last where to start, since the end is
// what stays on the screen.
import { visible } from "../../cli/terminal-text.js";
import { bold, CYAN, escapeFor, FAINT, glyphFor, GREEN, PLAIN, RED, styleFor, YELLOW } from "../../screen/look.js";
import type { Look, Style } from "../../screen/look.js";
import { wrap } from "../../screen/text.js";
import { counted, formatAge, formatSeconds, formatShare } from "../../screen/units.js";
import type { Answer, CauseAnswer, FixAnswer } from "./answer.js";
import { CAUSES } from "./causes.js";
import { CUT } from "./names.js";
import type { StoryEvent } from "./story.js";

const LABEL_WIDTH = 12;
const BAR_WIDTH = 12;
const SHOWN_CULPRITS = 5;
const SHOWN_EXAMPLES = 3;
/** Past this rank, a cause with less than this share of the misses has only its row in the table. */
const ALWAYS_DETAILED = 3;
const MINOR_SHARE = 0.05;

const number = (value: number): string => value.toLocaleString("en-US");
const fitted = (text: string, width: number): string =>
  text.length <= width ? text : text.slice(0, Math.max(1, width - CUT.length)) + CUT;

export class TextReport {
  private readonly lines: string[] = [];

  constructor(
    private readonly answer: Answer,
    private readonly look: Look,
    private readonly width: number,
    /** Rows of the terminal; Infinity for a file or a pipe. */
    private readonly height: number,
  ) {}

  /** With `all`, minor causes are told in full too. */
  render(all: boolean): string {
    const { causes, story, requests, hits } = this.answer;
    this.headline();
    if (story) this.story(story.events, story.earlier);
    if (causes.length > 0) this.table();
    const best = this.bestFix();
    const detailed = causes.filter(
      (each, index) =>
        all || index < ALWAYS_DETAILED || each === best?.cause || each.requests >= (requests - hits) * MINOR_SHARE,
    );
    for (const cause of detailed) this.details(cause);
    this.lines.push("");
    if (detailed.length < causes.length) {
      this.paragraph(
        `${counted(causes.length - detailed.length, "minor cause")} not explained here: add --all.`,
        FAINT,
      );
    }
    if (detailed.some(({ fixes }) => fixes.some(({ vcl }) => vcl))) {
      this.paragraph("Put VCL from here above your own subroutines, so that it runs first.", FAINT);
    }
    if (this.lines.length > this.height && causes.length > 1) {
      // The ranking has scrolled away by now.
      this.lines.push("");
      this.headline();
      this.table();
    }
    this.lines.push("");
    if (best) this.start(best.cause, best.fix);
    else if (causes.length > 0) this.paragraph("No one change to the cache would gain much here.", bold());
    this.exposure();
    return `${this.lines
      .join("\n")
      .replace(/\n{3,}/g, "\n\n")
      .trimEnd()}\n`;
  }

  private headline(): void {
    const { requests, hits, hitRatio, seconds, synthetic, lost } = this.answer;
    const ratio = this.paint(`Hit ratio ${formatShare(requests === 0 ? NaN : hitRatio)}`, bold());
    const span = seconds >= 1 ? ` over ${formatAge(seconds)}` : "";
    this.lines.push(`${ratio}: ${counted(hits, "hit")} in ${counted(requests, "request")}${span}`);
    if (synthetic > 0) {
      this.paragraph(
        `Not counted: ${number(synthetic)} that the cache answered itself (redirects, purges, refusals).`,
        FAINT,
      );
    }
    if (lost > 0) {
      this.paragraph(`About ${counted(lost, "request")} went by unread, so first-seen may be too high.`, YELLOW);
    }
  }

  private table(): void {
    const { causes, requests } = this.answer;
    const bars = this.width >= 80;
    const row = (rank: string, name: string, count: string, share: string, bar: string, time: string): string =>
      `${rank.padStart(2)} ${name.padEnd(14)}${count.padStart(10)}${share.padStart(7)} ${bars ? bar : ""}${time.padStart(8)}  `;
    const heading = row("", "Cause", "Requests", "of all", " ".repeat(BAR_WIDTH), "Backend");
    this.lines.push("", this.paint(`${heading}Culprits`, FAINT));
    causes.forEach((each, index) => {
      const cells = Math.ceil((BAR_WIDTH * each.requests) / causes[0]!.requests);
      const bar = this.paint(glyphFor(this.look, "■").repeat(cells).padEnd(BAR_WIDTH), CYAN);
      const share = formatShare(each.requests / requests);
      const culprits = fitted(visible(each.culprits.slice(0, SHOWN_CULPRITS).join(", ")), this.width - heading.length);
      const time = this.seconds(each.backendSeconds);
      this.lines.push(row(String(index + 1), each.cause, number(each.requests), share, bar, time) + culprits);
    });
  }

  private details(each: CauseAnswer): void {
    const { cause, culprits, culpritRequests, examples, personalNote, fixes } = each;
    const title = this.paint(`${this.answer.causes.indexOf(each) + 1}. ${cause}`, bold());
    this.lines.push(
      "",
      `${title}: ${counted(each.requests, "request")}, ${this.seconds(each.backendSeconds)} of backend time`,
    );
    this.paragraph(CAUSES[cause].meaning, PLAIN, 3);
    const named = culprits
      .slice(0, SHOWN_CULPRITS)
      .map((name, index) => `${name} (${number(culpritRequests[index]!)})`);
    this.field(CAUSES[cause].culprit, named.join(", "));
    examples.slice(0, SHOWN_EXAMPLES).forEach((url, index) => {
      this.lines.push(this.label(index === 0 ? "URLs" : "") + fitted(visible(url), this.width - LABEL_WIDTH));
    });
    if (personalNote) this.field("Personal", personalNote, YELLOW);
    fixes.forEach(({ text, caution, vcl, command }, index) => {
      this.field(index === 0 ? "Fix" : "Also", text);
      if (caution) this.field("Caution", caution, YELLOW);
      if (command) this.lines.push(this.label("") + this.paint(command, CYAN));
      // Never wrapped or cut: it is there to be pasted.
      const code = vcl?.split("\n").map((line) => line && `     ${this.paint(line, CYAN)}`);
      if (code) this.lines.push("", ...code, ...(index < fixes.length - 1 ? [""] : []));
    });
  }

  /** The change that concerns most requests. One that needs no caution counts double, and a minor one not at all. */
  private bestFix(): { cause: CauseAnswer; fix: FixAnswer } | undefined {
    const worth = ({ requests, caution }: FixAnswer): number => (requests ?? 0) * (caution ? 1 : 2);
    const all = this.answer.causes.flatMap((cause) => cause.fixes.map((fix) => ({ cause, fix })));
    const least = (this.answer.requests - this.answer.hits) * MINOR_SHARE;
    return all.filter(({ fix }) => (fix.requests ?? 0) >= least).sort((a, b) => worth(b.fix) - worth(a.fix))[0];
  }

  private start(cause: CauseAnswer, fix: FixAnswer): void {
    const { causes, hits, requests, hitRatio } = this.answer;
    const gain = `${formatShare(hitRatio)} to at most ${formatShare((hits + (fix.requests ?? 0)) / requests)}`;
    const action = fix.text.split(". ")[0]!.replace(/\.$/, "");
    const heed = fix.caution ? " Mind its caution." : "";
    this.paragraph(
      `Start with ${causes.indexOf(cause) + 1}, ${cause.cause}. ${action}. That would take the hit ratio from ${gain}.${heed}`,
      bold(),
    );
  }

  private exposure(): void {
    const { exposed } = this.answer;
    if (exposed.length === 0) return;
    this.lines.push("");
    this.paragraph(
      "Warning: your VCL stores responses that set a cookie or are marked private, so one visitor's may go to others. " +
        `Look for "return (deliver)" in vcl_backend_response. Seen on ${exposed.slice(0, SHOWN_EXAMPLES).join(", ")}`,
      bold(RED),
    );
  }

  private story(events: readonly StoryEvent[], earlier: number): void {
    this.lines.push("");
    if (earlier > 0) this.paragraph(`After ${counted(earlier, "earlier request")}:`, FAINT);
    const oneUrl = events.every(({ url }) => url === events[0]!.url);
    for (const { time, method, host, url, status, handling, cause, culprits, ttl, requests } of events) {
      const clock = Number.isFinite(time) ? new Date(time * 1000).toTimeString().slice(0, 8) : "--:--:--";
      const why = cause && (cause === "first-seen" ? cause : `${cause} (${culprits.join(", ")})`);
      const kept = ttl !== null && `${handling === "hit" ? "stale, refreshed" : "stored"} for ${formatAge(ttl)}`;
      const asked = `${method === "GET" ? "" : method} ${oneUrl || !url.includes("?") ? "" : url.slice(url.indexOf("?"))}`;
      const elsewhere = host !== events[0]!.host && `on ${host}`;
      const notes = [requests > 1 && `${number(requests)} times`, why, kept, elsewhere, asked.trim()]
        .filter(Boolean)
        .join(", ");
      const outcome = this.paint(handling.padEnd(5), handling === "hit" ? GREEN : YELLOW);
      const line = `${this.paint(clock, FAINT)}  ${outcome} ${String(status || "-").padEnd(3)}  `;
      this.lines.push((line + fitted(visible(notes), this.width - 21)).trimEnd());
    }
  }

  private field(label: string, text: string, style = PLAIN): void {
    wrap(visible(text), this.width - LABEL_WIDTH).forEach((line, index) => {
      this.lines.push(this.label(index === 0 ? label : "") + this.paint(line, style));
    });
  }

  private label(text: string): string {
    return this.paint(`   ${text}`.padEnd(LABEL_WIDTH), FAINT);
  }

  private paragraph(text: string, style: Style, indent = 0): void {
    for (const line of wrap(visible(text), this.width - indent))
      this.lines.push(" ".repeat(indent) + this.paint(line, style));
  }

  private seconds(value: number): string {
    const text = value >= 600 ? formatAge(value) : formatSeconds(value);
    return text.replace("µ", glyphFor(this.look, "µ"));
  }

  private paint(text: string, style: Style): string {
    return this.look.colours === 0 || style === PLAIN
      ? text
      : escapeFor(styleFor(this.look, style)) + text + escapeFor(PLAIN);
  }
}
