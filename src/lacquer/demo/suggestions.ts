// The lines that the demo offers for a second terminal. They name the commands by path, so nothing need be installed.
import path from "node:path";
import { PACKAGE_DIR } from "../../cli/package.js";
import type { Area } from "../../screen/area.js";
import { bold, CYAN, FAINT } from "../../screen/look.js";
import { printable } from "../../screen/text.js";
import type { Cache } from "./cache.js";

/** The most telling first, for when only a few fit. */
const SUGGESTIONS = [
  ["lacquer why", "", "why they miss"],
  ["varnishtop", " -i ReqURL", "popular URLs"],
  ["varnishhist", "", "response times"],
  ["varnishncsa", "", "the access log"],
  ["varnishlog", " -g request -q 'RespStatus >= 500'", "failed requests"],
  ["varnishstat", "", "the dashboard"],
] as const;
const PURPOSE_WIDTH = 2 + Math.max(...SUGGESTIONS.map(([, , purpose]) => purpose.length));

const shellWord = (word: string): string => (/^[\w./@+-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`);

function commandLines(root: string, { name }: Cache): { line: string; purpose: string }[] {
  const bin = shellWord(path.join(root, "bin"));
  return SUGGESTIONS.map(([command, flags, purpose]) => ({
    line: `${bin}/${command} -n ${shellWord(name)}${flags}`,
    purpose,
  }));
}

export function suggestionText(cache: Cache): string {
  const lines = commandLines(PACKAGE_DIR, cache).map(({ line }) => line);
  return [...lines, `curl -I http://127.0.0.1:${cache.port}/`].map((line) => `  ${line}\n`).join("");
}

/** Draws them at the bottom of the area, with no border that would be copied along. Returns the rows taken. */
export function drawSuggestions(area: Area, cache: Cache): number {
  const count = Math.max(2, Math.min(SUGGESTIONS.length - 1, area.height - 19));
  const linesFrom = (root: string): ReturnType<typeof commandLines> => commandLines(root, cache).slice(0, count);
  const widest = (root: string): number => Math.max(...linesFrom(root).map(({ line }) => line.length));
  const root = widest(PACKAGE_DIR) + 2 <= area.width ? PACKAGE_DIR : "";
  const strip = area.part(1, area.height - count - 1);
  const where = root === "" ? [", in ", printable(area.look, PACKAGE_DIR)] : [];
  const end = strip.write(0, 0, ["Try in a second terminal", bold()], ...where);
  const address = `the shop is at http://127.0.0.1:${cache.port}/ `;
  if (end + address.length < strip.width) strip.writeRight(0, [address, FAINT]);
  const purposes = strip.columns(widest(root) + 2);
  linesFrom(root).forEach(({ line, purpose }, i) => {
    strip.write(0, 1 + i, [printable(area.look, line), CYAN]);
    if (purposes.width >= PURPOSE_WIDTH) purposes.write(0, 1 + i, [`# ${purpose}`, FAINT]);
  });
  return count + 1;
}
