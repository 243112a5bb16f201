// Names the characters that web pages and word processors put in place of plain ones, and that look the same on screen.
import { fromBytes, refuse, type Source } from "../errors.js";

const LOOKALIKES: readonly (readonly [characters: RegExp, name: string, advice: string])[] = [
  [/[\u00a0\u202f\u2007]/, "a non-breaking space", "Replace it with a plain space"],
  [/[\u2000-\u200a\u3000]/, "a typographic space", "Replace it with a plain space"],
  [/[\u200b-\u200f\u2028\u2029\u2060\ufeff\u00ad]/, "an invisible character", "Delete it"],
  [/[\u2018-\u201f\u2032\u2033\u00ab\u00bb]/, "a curly quote", 'Replace it with a straight double quote (")'],
  [/[\u2010-\u2015\u2212]/, "a typographic dash", "Replace it with a hyphen (-)"],
  [/[\u02dc\u223c\uff5e]/, "a typographic tilde", "Replace it with ~"],
  [/\u2026/, "an ellipsis", "It stands for text that was left out"],
];

const ENTITIES: Record<string, string> = { amp: "&", quot: '"', lt: "<", gt: ">", nbsp: "a plain space" };

/** Refuses the character at `start`, with which no token begins. */
export function refuseCharacter(source: Source, start: number): never {
  const rest = source.text.slice(start, start + 8);
  const entity = /^&(amp|quot|lt|gt|nbsp);/.exec(rest);
  if (entity) {
    const place = { source, start, end: start + entity[0].length };
    refuse(place, `Syntax error at the HTML entity ${entity[0]}`, `Replace it with ${ENTITIES[entity[1]!]}.`);
  }
  const utf8 = /^[\xc2-\xf4][\x80-\xbf]+/.exec(rest)?.[0];
  const character = utf8 ? fromBytes(utf8) : fromWindows1252(rest[0]!);
  const place = { source, start, end: start + (utf8?.length ?? 1) };
  const code = `U+${character.codePointAt(0)!.toString(16).toUpperCase().padStart(4, "0")}`;
  for (const [characters, name, advice] of LOOKALIKES) {
    if (!characters.test(character)) continue;
    refuse(
      place,
      `Syntax error at ${name} (${code})`,
      `${advice}. Text pasted from a web page often has more of them.`,
    );
  }
  if (character === "'") refuse(place, "Syntax error at a single quote", "VCL strings take double quotes.");
  refuse(place, `Syntax error at ${/[!-~]/.test(character) ? `'${character}'` : `the character ${code}`}`);
}

function fromWindows1252(byte: string): string {
  return "\u2018\u2019\u201c\u201d\u2022\u2013\u2014"[byte.charCodeAt(0) - 0x91] ?? byte;
}
