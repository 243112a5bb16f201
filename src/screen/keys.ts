import { lineWidth, type Area, type Line } from "./area.js";
import { bold, CYAN, FAINT } from "./look.js";

export interface KeyBinding {
  /** Printable keys as themselves; others by blessed's names: `up`, `pageup`, `tab`, `C-t`. */
  readonly keys: readonly string[];
  /** How the list of keys shows them, where naming each would not do. */
  readonly label?: string;
  readonly meaning: string;
  /** A word for the bottom line. Without it the key is only in the list. */
  readonly hint?: string;
  run(key: string): void;
}

const KEY_NAMES: Readonly<Record<string, string>> = { " ": "Space", pageup: "PgUp", pagedown: "PgDn", escape: "Esc" };

function keyName(key: string): string {
  if (key.startsWith("C-")) return `^${key.slice(2).toUpperCase()}`;
  return KEY_NAMES[key] ?? (key.length > 1 ? key.charAt(0).toUpperCase() + key.slice(1) : key);
}

/** The bottom line: as many hints as fit, the last ones (help and quit) first. */
export function drawHints(area: Area, bindings: readonly KeyBinding[]): void {
  const hints = bindings.flatMap(({ keys, label, hint }): Line[] =>
    hint === undefined ? [] : [[" ", [label ?? keyName(keys[0]!), bold(CYAN)], [` ${hint} `, FAINT]]],
  );
  while (hints.length > 2 && lineWidth(hints.flat()) > area.width) hints.splice(-3, 1);
  area.write(0, 0, ...hints.flat());
}

/** Every key and its meaning, in a panel over the middle of the area. */
export function drawKeyList(area: Area, bindings: readonly KeyBinding[]): void {
  const rows = bindings.map(({ keys, label, meaning }) => [label ?? keys.map(keyName).join(" "), meaning] as const);
  const keyWidth = Math.max(...rows.map(([keys]) => keys.length)) + 2;
  const width = keyWidth + Math.max(...rows.map(([, meaning]) => meaning.length)) + 4;
  const box = area.part((area.width - width) >> 1, (area.height - rows.length - 2) >> 1, width, rows.length + 2);
  box.fill(" ");
  const inside = box.panel("Keys", [["any key closes", FAINT]]);
  rows.forEach(([keys, meaning], y) => inside.write(0, y, [keys.padEnd(keyWidth), bold(CYAN)], meaning));
}

/** A selected row in a list that is longer than its window, moved by Varnish's keys. */
export class Cursor {
  row = 0;
  private first = 0;
  private page = 1;
  private length = 0;

  readonly bindings: readonly KeyBinding[] = [
    { keys: ["up", "k"], meaning: "One row up", run: () => this.moveTo(this.row - 1) },
    { keys: ["down", "j"], meaning: "One row down", run: () => this.moveTo(this.row + 1) },
    { keys: ["pageup", "b", "C-b"], meaning: "One page up", run: () => this.moveTo(this.row - this.page) },
    { keys: ["pagedown", " ", "C-f"], meaning: "One page down", run: () => this.moveTo(this.row + this.page) },
    { keys: ["home", "g"], meaning: "To the top", run: () => this.moveTo(0) },
    { keys: ["end", "G"], meaning: "To the bottom", run: () => this.moveTo(this.length) },
  ];

  /** The first row to show, of `length` rows in a window of `page`, so that the selected one is in view. */
  window(length: number, page: number): number {
    this.length = length;
    this.page = Math.max(1, page);
    this.moveTo(this.row);
    this.first = Math.max(0, Math.min(this.first, this.row, length - this.page), this.row - this.page + 1);
    return this.first;
  }

  private moveTo(row: number): void {
    this.row = Math.max(0, Math.min(row, this.length - 1));
  }
}
