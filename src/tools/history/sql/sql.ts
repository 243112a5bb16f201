import { usageError, type Arguments } from "../../../cli/arguments.js";
import { Output } from "../../../cli/output.js";
import { withReader } from "../store.js";
import { targetOf } from "../target.js";
import { csv, json, table } from "./formats.js";

const BACKLOG_BYTES = 1 << 20;

export async function sql(args: Arguments): Promise<number> {
  const target = targetOf(args);
  const [query = "", ...more] = args.operands;
  if (query.trim() === "" || more.length > 0) {
    throw usageError(args.command, 'give one query, in quotes, such as "SELECT * FROM requests LIMIT 5"');
  }
  if (args.has("--csv") && args.has("--json")) throw usageError(args.command, "choose one of --csv and --json");
  const format = args.has("--csv") ? csv : args.has("--json") ? json : table;
  const output = new Output();
  await withReader(target, async (reader) => {
    for await (const text of format(await reader.query(query))) {
      output.utf8(text);
      output.commit();
      if (output.backlog > BACKLOG_BYTES) await output.drain(BACKLOG_BYTES);
    }
  });
  await output.close();
  return 0;
}
