import { bold, escapeFor, FAINT, glyphFor, inverse, PLAIN, styleFor, type Look, type Style } from "./look.js";
import { isWide, widthOf } from "./text.js";

/** A run of text in one style. */
export type Span = string | readonly [text: string, style: Style];
export type Line = readonly Span[];

const textOf = (span: Span): string => (typeof span === "string" ? span : span[0]);
export const lineWidth = (line: Line): number => line.reduce((sum, span) => sum + widthOf(textOf(span)), 0);

/**
 * A grid of cells, each one character and a style. Text is never parsed for tags or escape sequences on its way to the
 * terminal, and no control character can enter a cell.
 */
export class Frame {
  /** Row by row. The cell after a wide character holds the empty string. */
  readonly chars: string[];
  readonly styles: Int32Array;

  constructor(
    readonly look: Look,
    readonly width: number,
    readonly height: number,
  ) {
    this.chars = new Array<string>(width * height).fill(" ");
    this.styles = new Int32Array(width * height).fill(PLAIN);
  }

  get area(): Area {
    return new Area(this, 0, 0, this.width, this.height);
  }

  set(x: number, y: number, char: string, style: Style): void {
    const at = y * this.width + x;
    if (this.chars[at] === "" && char !== "") this.chars[at - 1] = " ";
    if (this.chars[at + 1] === "") this.chars[at + 1] = " ";
    const control = char !== "" && (char < " " || (char >= "\x7f" && char < "\xa0"));
    this.chars[at] = control ? "?" : glyphFor(this.look, char);
    this.styles[at] = styleFor(this.look, style);
  }

  /** The frame as lines to print, for when there is no screen. */
  toText(): string {
    let text = "";
    for (let y = 0; y < this.height; y++) {
      let line = "";
      let current = PLAIN;
      for (let at = y * this.width; at < (y + 1) * this.width; at++) {
        if (this.look.colours > 0 && this.styles[at] !== current) line += escapeFor((current = this.styles[at]!));
        line += this.chars[at];
      }
      text += `${line.trimEnd()}${current === PLAIN ? "" : escapeFor(PLAIN)}\n`;
    }
    return text;
  }
}

/** A rectangle of a frame, with coordinates of its own. Nothing drawn on it can land outside it. */
export class Area {
  constructor(
    private readonly frame: Frame,
    private readonly left: number,
    private readonly top: number,
    readonly width: number,
    readonly height: number,
  ) {}

  get look(): Look {
    return this.frame.look;
  }

  /** The rectangle at (x, y), reaching to this one's edges unless a size is given. */
  part(x: number, y: number, width = Infinity, height = Infinity): Area {
    const left = Math.min(Math.max(0, x), this.width);
    const top = Math.min(Math.max(0, y), this.height);
    const fit = (size: number, room: number): number => Math.max(0, Math.min(size, room));
    const [across, down] = [fit(width, this.width - left), fit(height, this.height - top)];
    return new Area(this.frame, this.left + left, this.top + top, across, down);
  }

  rows(y: number, height = Infinity): Area {
    return this.part(0, y, Infinity, height);
  }

  columns(x: number, width = Infinity): Area {
    return this.part(x, 0, width);
  }

  cell(x: number, y: number, char: string, style: Style): void {
    if (x >= 0 && x < this.width && y >= 0 && y < this.height) this.frame.set(this.left + x, this.top + y, char, style);
  }

  fill(char: string, style: Style = PLAIN): void {
    for (let y = 0; y < this.height; y++) for (let x = 0; x < this.width; x++) this.cell(x, y, char, style);
  }

  /** Marks what has been drawn as selected. */
  highlight(): void {
    for (let y = this.top; y < this.top + this.height; y++) {
      const start = y * this.frame.width + this.left;
      this.frame.styles.fill(inverse(), start, start + this.width);
    }
  }

  /** Writes from column `x`, ending in an ellipsis where the line does not fit. Returns the column after it. */
  write(x: number, y: number, ...line: Line): number {
    for (const span of line) {
      const style = typeof span === "string" ? PLAIN : span[1];
      for (const char of textOf(span)) {
        const wide = isWide(char);
        if (x + (wide ? 2 : 1) > this.width) {
          this.cell(this.width - 1, y, "…", style);
          return this.width;
        }
        this.cell(x++, y, char, style);
        if (wide) this.cell(x++, y, "", style);
      }
    }
    return x;
  }

  /** Writes so that the line ends just before column `end`. */
  writeBefore(end: number, y: number, ...line: Line): void {
    this.write(Math.max(0, end - lineWidth(line)), y, ...line);
  }

  writeRight(y: number, ...line: Line): void {
    this.writeBefore(this.width, y, ...line);
  }

  writeCentred(y: number, ...line: Line): void {
    this.write(Math.max(0, (this.width - lineWidth(line)) >> 1), y, ...line);
  }

  /** Draws a border with a title, and a note beside it if there is room. Returns the padded inside. */
  panel(title: string, note: Line = []): Area {
    const rule = "─".repeat(Math.max(0, this.width - 2));
    this.columns(0, 1).fill("│", FAINT);
    this.columns(this.width - 1).fill("│", FAINT);
    this.write(0, 0, [`╭${rule}╮`, FAINT]);
    this.write(0, this.height - 1, [`╰${rule}╯`, FAINT]);
    const top = this.part(1, 0, this.width - 2, 1);
    const used = top.write(0, 0, [` ${title} `, bold()]);
    if (note.length > 0 && used + lineWidth(note) + 2 <= top.width) top.writeRight(0, " ", ...note, " ");
    return this.part(2, 1, this.width - 4, this.height - 2);
  }
}
