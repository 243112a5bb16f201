import fs from "node:fs";
import tty from "node:tty";
import { setProgressShown } from "./notice.js";

const STDERR = 2;
/** Work that is done sooner than this gets no bar. */
const PATIENCE_MS = 500;
const REDRAW_MS = 100;
const BAR_WIDTH = 30;

/** One line on standard error that shows how far the work is. It does nothing unless that is a terminal. */
export class ProgressBar {
  private readonly enabled = tty.isatty(STDERR) && process.env["TERM"] !== "dumb";
  private readonly startedAt = performance.now();
  private dueAt = this.startedAt + PATIENCE_MS;
  private shown = false;

  /** `share` runs from 0 to 1, and is undefined where the end is not known. Cheap enough to call often. */
  update(share: number | undefined, detail: () => string): void {
    if (!this.enabled || performance.now() < this.dueAt) return;
    this.dueAt = performance.now() + REDRAW_MS;
    const line = share === undefined ? detail() : `${this.bar(Math.min(1, share))}  ${detail()}`;
    this.show(line.slice(0, (process.stderr.columns || 80) - 1));
  }

  clear(): void {
    if (this.shown) this.show("");
  }

  private bar(share: number): string {
    const secondsLeft = (((performance.now() - this.startedAt) / 1000) * (1 - share)) / share;
    const left = Number.isFinite(secondsLeft) ? `, ${Math.ceil(secondsLeft)} s left` : "";
    return `[${"#".repeat(Math.floor(share * BAR_WIDTH)).padEnd(BAR_WIDTH, "-")}] ${Math.floor(share * 100)}%${left}`;
  }

  private show(line: string): void {
    this.shown = line !== "";
    setProgressShown(this.shown);
    try {
      fs.writeSync(STDERR, `\r${line}\x1b[K`);
    } catch {
      // The terminal is busy or gone; the work matters more than its picture.
    }
  }
}
