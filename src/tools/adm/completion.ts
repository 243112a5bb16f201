import type { AdminClient } from "../../admin/client.js";
import { Status } from "../../admin/protocol.js";

/** A command that lists names, and which column of its answer holds them. */
type Source = readonly [command: string, column: number];

const COMMANDS: Source = ["help", 0];
const PARAMETERS: Source = ["param.show", 0];
const VCLS: Source = ["vcl.list", 4];
const BACKENDS: Source = ["backend.list", 0];
const STATES = { words: ["auto", "cold", "warm"] };

/** What each argument of a command may be. */
const ARGUMENTS: Readonly<Record<string, readonly (Source | { words: string[] } | undefined)[]>> = {
  help: [COMMANDS],
  "param.show": [PARAMETERS],
  "param.set": [PARAMETERS],
  "param.reset": [PARAMETERS],
  "vcl.use": [VCLS],
  "vcl.show": [VCLS],
  "vcl.discard": [VCLS, VCLS, VCLS],
  "vcl.label": [undefined, VCLS],
  "vcl.state": [VCLS, STATES],
  "vcl.load": [undefined, undefined, STATES],
  "backend.list": [BACKENDS],
  "backend.set_health": [BACKENDS, { words: ["auto", "healthy", "sick"] }],
};

async function namesFrom(client: AdminClient, [command, column]: Source): Promise<string[]> {
  const { status, text } = await client.ask(`${command}\n`);
  if (status !== Status.Ok) return [];
  const rows = text.split("\n").filter((row) => !row.startsWith("Backend name"));
  return rows.flatMap((row) => row.split(/\s+/)[column] || []);
}

/** The ways to finish the last word of `line`, and that word. The daemon is asked, so its own commands are offered. */
export async function completions(client: AdminClient, line: string): Promise<[string[], string]> {
  const words = line.trimStart().split(/\s+/);
  const partial = words.pop()!;
  const [command, ...given] = words.filter((word) => !word.startsWith("-"));
  const source = command === undefined ? COMMANDS : ARGUMENTS[command]?.[given.length];
  const names = source === undefined ? [] : "words" in source ? source.words : await namesFrom(client, source);
  const matches = names.filter((name) => name.startsWith(partial));
  return [matches.length === 1 ? [`${matches[0]} `] : matches, partial];
}
