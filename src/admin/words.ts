import { AdminError, Status } from "./protocol.js";

const ESCAPES: Readonly<Record<string, string>> = { n: "\n", r: "\r", t: "\t", '"': '"', "\\": "\\" };
const isSpace = (character: string): boolean => " \t\r\n\v\f".includes(character);

function syntaxError(cause: string): AdminError {
  return new AdminError(Status.Syntax, `Syntax Error: ${cause}\n`);
}

/** The character that the backslash at `at` stands for, and how long its spelling is. */
function unescape(line: string, at: number): [character: string, length: number] {
  const match = /^(?:([nrt"\\])|([0-3][0-7]{2}|[0-7]{1,2})|x([\da-fA-F]{2}))/.exec(line.slice(at + 1, at + 4));
  if (!match) throw syntaxError("Invalid backslash sequence\nA backslash of its own is written \\\\.");
  const [spelling, letter, octal, hex] = match;
  const code = octal === undefined ? parseInt(hex ?? "", 16) : parseInt(octal, 8);
  return [letter === undefined ? String.fromCharCode(code) : ESCAPES[letter]!, spelling.length + 1];
}

/** Splits a command line at white space. A word may be in double quotes; backslash escapes work in and out of them. */
export function splitWords(line: string): string[] {
  const words: string[] = [];
  for (let at = 0; at < line.length;) {
    if (isSpace(line[at]!)) {
      at++;
      continue;
    }
    const quoted = line[at] === '"';
    if (quoted) at++;
    let word = "";
    let plainFrom = at;
    while (at < line.length && (quoted ? line[at] !== '"' : !isSpace(line[at]!))) {
      if (line[at] !== "\\") {
        at++;
        continue;
      }
      const [character, length] = unescape(line, at);
      word += line.slice(plainFrom, at) + character;
      plainFrom = at += length;
    }
    words.push(word + line.slice(plainFrom, at));
    if (quoted && at++ === line.length) throw syntaxError(`Missing '"'`);
  }
  return words;
}

/** The line that `splitWords` reads as these words. */
export function joinWords(words: readonly string[]): string {
  const escape = (character: string): string => `\\${character.charCodeAt(0).toString(8).padStart(3, "0")}`;
  const quote = (word: string): string => `"${word.replace(/["\\]/g, "\\$&").replace(/[\x00-\x1f\x7f]/g, escape)}"`;
  return words.map((word) => (/^[!#-[\]-~]+$/.test(word) ? word : quote(word))).join(" ");
}
