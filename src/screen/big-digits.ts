import type { Area } from "./area.js";
import type { Style } from "./look.js";

const CHARACTERS = "0123456789%-";
const FONT = [
  "▄▄▄  ▄  ▄▄▄ ▄▄▄ ▄ ▄ ▄▄▄ ▄▄▄ ▄▄▄ ▄▄▄ ▄▄▄ ▄ ▄    ",
  "█ █ ▀█  ▄▄█  ▄█ █▄█ █▄▄ █▄▄   █ █▄█ █▄█  ▄▀ ▄▄▄",
  "█▄█ ▄█▄ █▄▄ ▄▄█   █ ▄▄█ █▄█   █ █▄█ ▄▄█ █ ▄    ",
];

/** Digits, `%` and `-`, three rows high and centred; ordinary ones on a terminal without block characters. */
export function drawBigDigits(area: Area, text: string, style: Style): void {
  if (area.look.glyphs === "ascii") return area.writeCentred(1, [text, style]);
  FONT.forEach((row, y) => {
    const slices = [...text].map((char) => row.slice(4 * CHARACTERS.indexOf(char)).slice(0, 3));
    area.writeCentred(y, [slices.join(" "), style]);
  });
}
