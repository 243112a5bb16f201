/** Which characters a terminal can draw. The Linux console's fonts have boxes and half blocks, and little else. */
export type Glyphs = "ascii" | "console" | "full";

/** What the terminal can show. Views draw for the richest one, and a frame translates down. */
export interface Look {
  readonly glyphs: Glyphs;
  readonly colours: 0 | 8 | 256;
}

export function lookOf(output: { readonly isTTY?: boolean }, env = process.env): Look {
  const term = env["TERM"] ?? "";
  const utf8 = /utf-?8/i.test(env["LC_ALL"] || env["LC_CTYPE"] || env["LANG"] || "");
  const plain = !output.isTTY || Boolean(env["NO_COLOR"]) || /^(dumb|vt\d+)?$|-m(ono)?$/.test(term);
  return {
    glyphs: !utf8 ? "ascii" : term.startsWith("linux") ? "console" : "full",
    colours: plain ? 0 : /256|direct|kitty|alacritty|ghostty|foot/.test(term) || env["COLORTERM"] ? 256 : 8,
  };
}

/** A cell's attributes as blessed packs them: flags << 18 | foreground << 9 | background. */
export type Style = number;

const DEFAULT_COLOUR = 0x1ff;
const BOLD = 1 << 18;
const INVERSE = 8 << 18;
const GREY = 244;
const foreground = (style: Style): number => (style >> 9) & DEFAULT_COLOUR;
const ink = (colour: number): Style => (colour << 9) | DEFAULT_COLOUR;

// Only the terminal's own first eight colours and a middle grey, so that light and dark themes both read well.
export const PLAIN = ink(DEFAULT_COLOUR);
export const FAINT = ink(GREY);
export const RED = ink(1);
export const GREEN = ink(2);
export const YELLOW = ink(3);
export const MAGENTA = ink(5);
export const CYAN = ink(6);

export const bold = (style: Style = PLAIN): Style => style | BOLD;
export const inverse = (style: Style = PLAIN): Style => style | INVERSE;
/** `style` on a background of `behind`'s colour. */
export const over = (style: Style, behind: Style): Style => (style & ~DEFAULT_COLOUR) | foreground(behind);

export function styleFor(look: Look, style: Style): Style {
  if (look.colours === 0) return style | PLAIN;
  return look.colours === 8 && foreground(style) === GREY ? style | PLAIN : style;
}

/** The escape sequence that selects `style`, for output that does not go through a screen. */
export function escapeFor(style: Style): string {
  const colour = foreground(style);
  const codes = ["0"];
  if (style & BOLD) codes.push("1");
  if (style & INVERSE) codes.push("7");
  if (colour !== DEFAULT_COLOUR) codes.push(colour < 8 ? `3${colour}` : `38;5;${colour}`);
  const behind = style & DEFAULT_COLOUR;
  if (behind !== DEFAULT_COLOUR) codes.push(behind < 8 ? `4${behind}` : `48;5;${behind}`);
  return `\x1b[${codes.join(";")}m`;
}

const pairs = (from: string, to: string): Map<string, string> => new Map([...from].map((c, i) => [c, to[i]!]));
const SUBSTITUTES: Readonly<Record<Glyphs, ReadonlyMap<string, string>>> = {
  full: new Map(),
  console: pairs("╭╮╰╯●…✓━", "┌┐└┘■~√■"),
  ascii: pairs("╭╮╰╯└─│┤┬●…✓▲■·µ", "+++++-||+*~*^#.u"),
};

export function glyphFor(look: Look, char: string): string {
  return char <= "~" ? char : (SUBSTITUTES[look.glyphs].get(char) ?? (look.glyphs === "ascii" ? "?" : char));
}

/** Whether standard output is a terminal that can place its cursor. */
export function canShowScreen(): boolean {
  return process.stdout.isTTY && process.env["TERM"] !== "dumb";
}
