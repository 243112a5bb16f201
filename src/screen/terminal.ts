import fs from "node:fs";
import { surviveLostTerminal } from "../cli/lost-terminal.js";
import { createRequire } from "node:module";
import { PassThrough, type Readable, type Writable } from "node:stream";
import tty from "node:tty";
import type * as Blessed from "blessed";
import { Frame } from "./area.js";
import { lookOf } from "./look.js";

const blessed = createRequire(import.meta.filename)("blessed") as typeof Blessed;

/** The parts of blessed that its type declarations leave out. */
interface Internals {
  readonly lines: ([style: number, char: string][] & { dirty: boolean })[];
  readonly tput: { brokenACS: boolean };
  enter(): void;
  leave(): void;
}

export interface TerminalEvents {
  key(key: string): void;
  /** The picture is lost or no longer fits. */
  stale(): void;
  /** The terminal has gone, as when its window is closed. */
  lost(): void;
}

/** Keys come from the terminal even when standard input carries a log. */
function openKeyboard(): Readable {
  if (tty.isatty(0)) return process.stdin;
  try {
    return new tty.ReadStream(fs.openSync("/dev/tty", "r"));
  } catch {
    return new PassThrough();
  }
}

/** The terminal in full-screen mode. blessed decodes its keys and sends it only the cells that changed. */
export class Terminal {
  private readonly look = lookOf(process.stdout);
  private readonly keyboard = openKeyboard();
  private readonly screen: Blessed.Widgets.Screen & Internals;
  private closed = false;

  constructor(private readonly events: TerminalEvents) {
    // blessed misreads today's terminfo files, and complains on stderr. With nowhere to look it takes the description
    // that it ships with, whose few sequences every terminal in use understands.
    (blessed as unknown as { Tput: { ipaths: string[] } }).Tput.ipaths = [];
    // A pipe, or a serial line, tells no size.
    process.stdout.columns ||= 80;
    process.stdout.rows ||= 24;
    this.screen = blessed.screen({
      input: this.keyboard as unknown as Writable,
      terminal: "xterm-256color",
      forceUnicode: true,
      fullUnicode: true,
    }) as Blessed.Widgets.Screen & Internals;
    // Frames have chosen their characters already, so the alternate character set must stay out of it.
    this.screen.tput.brokenACS = true;
    this.screen.on("resize", () => events.stale());
    this.screen.program.on("keypress", (char: string | undefined, key: { full: string }) => {
      if (key.full === "C-z") this.suspend();
      else if (key.full === "C-l") this.repaint();
      else if (key.full !== "return")
        events.key(char !== undefined && char >= " " && char !== "\x7f" ? char : key.full);
    });
    for (const stream of [this.keyboard, process.stdout]) stream.on("error", () => events.lost());
    this.keyboard.on("end", () => events.lost());
    surviveLostTerminal();
    // Ahead of the handler that prints the failure, which would otherwise vanish with the alternate screen.
    process.on("uncaughtExceptionMonitor", () => this.close());
  }

  /** Shows what `draw` puts on a blank frame of the terminal's size. */
  paint(draw: (frame: Frame) => void): void {
    if (this.closed) return;
    const { lines } = this.screen;
    const frame = new Frame(this.look, lines[0]?.length ?? 0, lines.length);
    draw(frame);
    let at = 0;
    for (const line of lines) {
      for (const cell of line) {
        const style = frame.styles[at]!;
        const char = frame.chars[at++] || " ";
        if (cell[0] === style && cell[1] === char) continue;
        cell[0] = style;
        cell[1] = char;
        line.dirty = true;
      }
    }
    this.screen.draw(0, lines.length - 1);
  }

  close(): void {
    if (this.closed) return;
    this.closed = true;
    this.screen.destroy();
    this.keyboard.destroy();
  }

  private repaint(): void {
    this.screen.realloc();
    this.events.stale();
  }

  /** Raw mode keeps Ctrl-Z from the terminal driver, so this does its work: the whole job stops, until `fg`. */
  private suspend(): void {
    const keyboard = this.keyboard as tty.ReadStream;
    this.screen.leave();
    keyboard.setRawMode(false);
    process.kill(0, "SIGTSTP");
    keyboard.setRawMode(true);
    this.screen.enter();
    this.events.stale();
  }
}
