import { tagName } from "../../../shm/tags.js";
import type { Consumer } from "../../log/reading.js";
import type { Area, Line } from "../../screen/area.js";
import { drawBar } from "../../screen/bars.js";
import { Cursor, type KeyBinding } from "../../screen/keys.js";
import type { LogView } from "../../screen/log-screen.js";
import { bold, CYAN, FAINT } from "../../screen/look.js";
import { printable, wrap } from "../../screen/text.js";
import { counted, formatCount, formatRate, formatShare } from "../../screen/units.js";
import { collectInto, type Subject } from "./collect.js";
import { Tally, type TallyLimits } from "./tally.js";

/** Few enough that decaying and ranking them every second costs next to nothing. */
const LIMITS: TallyLimits = { entries: 50_000, bytes: 8 << 20 };
const MOST_ROWS = 500;
/** Far more than a screen can show of one entry. */
const MOST_TEXT_BYTES = 2048;
const DETAIL_HEIGHT = 7;

interface Entry {
  readonly tag: string;
  readonly text: Buffer;
  readonly count: number;
}

interface Ranking {
  readonly entries: readonly Entry[];
  readonly distinct: number;
  readonly total: number;
  readonly error: number;
  /** The seconds that the counts stand for; undefined for a saved log. */
  readonly seconds: number | undefined;
}

/** The live ranking. `decayPeriod` is undefined for a log that ends, whose counts are simply totals. */
export class TopView implements LogView<Ranking> {
  readonly name = "varnishtop";
  readonly period = 1;
  readonly consume: Consumer;
  private readonly tally = new Tally(LIMITS);
  private readonly cursor = new Cursor();
  private detailed = false;
  private decayedAt = performance.now();
  private seconds = 0;

  constructor(
    subject: Subject,
    private readonly decayPeriod: number | undefined,
  ) {
    this.consume = collectInto(this.tally, subject);
  }

  snapshot(): Ranking {
    const { tally, decayPeriod } = this;
    const elapsed = (performance.now() - this.decayedAt) / 1000;
    const ranking: Ranking = {
      entries: [...tally.ranked(MOST_ROWS)].map((entry) => ({
        tag: tagName(tally.tagOf(entry))!,
        text: Buffer.from(tally.textOf(entry).subarray(0, MOST_TEXT_BYTES)),
        count: tally.counts[entry]!,
      })),
      distinct: tally.size,
      total: tally.total,
      error: tally.error,
      seconds: decayPeriod === undefined ? undefined : this.seconds + elapsed,
    };
    if (decayPeriod !== undefined) {
      // Each second takes 1/period off every count, so a steady rate settles at that rate times the period. The time
      // that has passed fades in the same way, which makes count / seconds the rate from the first second on.
      const factor = (1 - 1 / decayPeriod) ** elapsed;
      tally.decay(factor);
      this.seconds = (this.seconds + elapsed) * factor;
      this.decayedAt += elapsed * 1000;
    }
    return ranking;
  }

  bindings(): KeyBinding[] {
    const meaning = "Show or hide the whole of the selected entry";
    return [
      { keys: ["enter"], meaning, hint: "whole entry", run: () => (this.detailed = !this.detailed) },
      ...this.cursor.bindings,
    ];
  }

  heading({ distinct, total, error, seconds }: Ranking): Line {
    const amount = seconds === undefined ? counted(total, "record") : `${formatRate(total / seconds || 0)} records/s`;
    const period = this.decayPeriod === undefined ? "" : ` over ${this.decayPeriod} s`;
    return [[amount, bold()], period, `  ${error >= 0.5 ? "over " : ""}${counted(distinct, "entry", "entries")}`];
  }

  draw(area: Area, ranking: Ranking): void {
    const list = area.part(1, 0, area.width - 2, area.height - (this.detailed ? DETAIL_HEIGHT : 0));
    const first = this.cursor.window(ranking.entries.length, list.height - 1);
    this.drawList(list, ranking, first);
    const selected = ranking.entries[this.cursor.row];
    if (selected === undefined) return list.writeCentred(list.height >> 1, ["No records yet", FAINT]);
    if (this.detailed || this.cursor.row > 0) area.write(0, 1 + this.cursor.row - first, [">", bold(CYAN)]);
    if (!this.detailed) return;
    const inside = area.rows(list.height).panel(selected.tag, [[`rank ${this.cursor.row + 1}`, FAINT]]);
    wrap(printable(area.look, selected.text), inside.width).forEach((line, y) => inside.write(0, y, line));
  }

  private drawList(area: Area, { entries, total, seconds }: Ranking, first: number): void {
    const figures: (readonly [title: string, width: number, of: (count: number) => string])[] = [
      ["count", 8, (count) => (count >= 1e6 ? formatCount(count) : count.toFixed(seconds === undefined ? 0 : 1))],
      ...(seconds === undefined ? [] : [["per s", 8, (count: number) => (count / seconds).toFixed(1)] as const]),
      ["share", 7, (count) => formatShare(count / total)],
    ];
    const rows = entries.slice(first, first + area.height - 1);
    let x = 0;
    for (const [title, width, figure] of figures) {
      x += width;
      area.writeBefore(x, 0, [title, FAINT]);
      rows.forEach(({ count }, i) =>
        area.writeBefore(x, 1 + i, title === "count" ? [figure(count), bold()] : figure(count)),
      );
    }
    const bars = area.columns(x + 2, area.width < 60 ? 0 : Math.round(area.width / 7));
    rows.forEach(({ count }, i) => drawBar(bars.rows(1 + i), count / entries[0]!.count, CYAN));

    // A tag that all rows share is said once, which leaves the room to their texts.
    const tags = new Set(entries.map(({ tag }) => tag));
    const tagWidth = tags.size > 1 ? Math.max(...rows.map(({ tag }) => tag.length)) + 1 : 0;
    const texts = area.columns(x + bars.width + 3);
    texts.write(0, 0, tags.size === 1 ? [entries[0]!.tag, bold()] : [`${"tag".padEnd(tagWidth || 4)}text`, FAINT]);
    rows.forEach(({ tag, text }, i) => {
      texts.write(0, 1 + i, [tagWidth > 0 ? tag.padEnd(tagWidth) : "", FAINT], printable(area.look, text));
    });
  }
}
