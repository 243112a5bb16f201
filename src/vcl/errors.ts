export interface Source {
  name: string;
  /** One character for each byte. */
  text: string;
}

/** A stretch of a source file. */
export interface Place {
  source: Source;
  start: number;
  end: number;
}

/** VCL that is refused. The message is the whole diagnostic, one character for each byte. */
export class VclError extends Error {}

const SHOWN_COLUMNS = 120;

export const toBytes = (text: string): string => Buffer.from(text).toString("latin1");
export const fromBytes = (bytes: string): string => Buffer.from(bytes, "latin1").toString();

export function lineNumber({ source, start }: Place): number {
  let line = 1;
  for (let at = source.text.indexOf("\n"); at >= 0 && at < start; at = source.text.indexOf("\n", at + 1)) line++;
  return line;
}

/** The file, line and column of a place, then its line with carets under it. */
export function show(place: Place): string {
  const { source, start, end } = place;
  const lineStart = start === 0 ? 0 : source.text.lastIndexOf("\n", start - 1) + 1;
  const rest = /^[^\r\n]*/.exec(source.text.slice(start, start + SHOWN_COLUMNS))![0];
  const before = fromBytes(source.text.slice(lineStart, start)).replace(/^\ufeff/, "");
  const lead = before.slice(-SHOWN_COLUMNS);
  const line = (lead + fromBytes(rest)).replace(/[\x00-\x08\x0a-\x1f\x7f-\x9f]/g, "?");
  const carets = "^".repeat(Math.max(1, fromBytes(rest.slice(0, end - start)).length));
  const position = `('${source.name}' Line ${lineNumber(place)} Pos ${before.length + 1})`;
  return toBytes(`${position}\n${line}\n${lead.replace(/[^\t]/g, " ")}${carets}`);
}

/** The first line keeps Varnish's wording where it has one, because scripts match on it. */
export function refuse(place: Place, headline: string, advice?: string): never {
  const shortened = headline.length > 1000 ? `${headline.slice(0, 1000)}...` : headline;
  const visible = shortened.replace(/[\x00-\x09\x0b-\x1f\x7f]/g, "?");
  throw new VclError([visible, show(place), ...(advice ? [advice] : [])].join("\n"));
}

/** "Did you mean ...?", if one of the known names is a slip of the finger away. */
export function suggest(name: string, known: Iterable<string>): string | undefined {
  if (name.length > 64) return undefined;
  let best: string | undefined;
  let fewest = name.length > 10 ? 4 : name.length > 4 ? 3 : 2;
  for (const candidate of known) {
    const edits = editDistance(name.toLowerCase(), candidate.toLowerCase());
    if (edits < fewest) [best, fewest] = [candidate, edits];
  }
  return best && `Did you mean '${best}'?`;
}

function editDistance(a: string, b: string): number {
  let row = Array.from({ length: b.length + 1 }, (_, index) => index);
  for (let i = 0; i < a.length; i++) {
    const next = [i + 1];
    for (let j = 0; j < b.length; j++)
      next.push(Math.min(next[j]! + 1, row[j + 1]! + 1, row[j]! + Number(a[i] !== b[j])));
    row = next;
  }
  return row[b.length]!;
}
