// TabSeparatedWithNamesAndTypes: the one format with types that every release of ClickHouse can send row by row.
import { exactInteger, type Cell, type Result } from "../store.js";

const ESCAPES: Readonly<Record<string, string>> = { b: "\b", f: "\f", n: "\n", r: "\r", t: "\t", 0: "\0" };

const unescaped = (field: string): string => field.replace(/\\(.)/gs, (_, char: string) => ESCAPES[char] ?? char);

function parserFor(type: string): (field: string) => Cell {
  const plain = type.replace(/^((Nullable|LowCardinality)\()+/, "");
  if (/^U?Int\d/.test(plain)) return (field) => (field.length < 16 ? Number(field) : exactInteger(BigInt(field)));
  if (/^(Float|Decimal)/.test(plain)) return (field) => Number(field.replace("inf", "Infinity"));
  // The strings inside these are quoted, and their escapes belong to that.
  return /^(Array|Tuple|Map)\(/.test(plain) ? (field) => field : unescaped;
}

async function* linesOf(pieces: AsyncIterable<string>): AsyncGenerator<string, undefined> {
  let rest = "";
  for await (const piece of pieces) {
    const lines = piece.split("\n");
    lines[0] = rest + lines[0];
    rest = lines.pop()!;
    yield* lines;
  }
}

/** Undefined unless the text starts with a line of names and a line of types. */
export async function readTabSeparated(pieces: AsyncIterable<string>): Promise<Result | undefined> {
  const lines = linesOf(pieces);
  const nextFields = async (): Promise<string[]> => (await lines.next()).value?.split("\t") ?? [];
  const columns = (await nextFields()).map(unescaped);
  const types = await nextFields();
  if (types.length !== columns.length || !/^[A-Z]\w+(\(.*\))?$/.test(types[0] ?? "")) return undefined;
  const parsers = types.map(parserFor);
  async function* rows(): AsyncGenerator<Cell[]> {
    for await (const line of lines) {
      const fields = line.split("\t");
      // An empty line comes before the row that WITH TOTALS adds.
      if (fields.length === parsers.length)
        yield fields.map((field, i) => (field === "\\N" ? null : parsers[i]!(field)));
    }
  }
  return { columns, rows: rows() };
}
