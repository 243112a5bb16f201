import { LacquerError } from "../../../shm/errors.js";
import { Tag } from "../../../shm/tags.js";
import { compileMatcher } from "../patterns.js";
import { syntaxError } from "../syntax-error.js";
import { tagsNamed } from "../tag-list.js";
import type { QueryOptions } from "./parser.js";
import { compileExpression, type Query } from "./query.js";

/** Tags that Varnish leaves out of the log until `vsl_mask` asks for them. */
const MASKED_BY_DEFAULT =
  /^(Hash|Debug|ObjProtocol|ObjStatus|ObjReason|ObjHeader|VCL_trace|ExpKill|WorkThread|V[fd]pAcct|H2\w+)$/;

/** Varnish 3's `-m tag:regex`, one character a byte. */
export function compileMatchOption(text: string, { caseless = false, warn }: QueryOptions): Query {
  const colon = text.indexOf(":");
  if (colon < 0) throw syntaxError("-m: Expected tag:regex", text, text.length);
  const tags = tagsNamed(text.slice(0, colon));
  if ("fault" in tags) throw new LacquerError(`-m: "${text.slice(0, colon)}" ${tags.fault}`, { remedy: tags.remedy });
  const [name] = tags.map((tag) => Tag[tag]);
  if (tags.length === 1 && MASKED_BY_DEFAULT.test(name!)) {
    warn?.(
      `The daemon logs no ${name} records by default. For -m to match, run: varnishadm param.set vsl_mask +${name}`,
    );
  }
  const operand = compileMatcher(text.slice(colon + 1), caseless, (message, offset) =>
    syntaxError(`-m: Regex error at position ${offset} (${message})`, text, colon + 1 + offset),
  );
  return compileExpression({
    kind: "record",
    selector: { lowestLevel: 0, highestLevel: Infinity, tags, prefix: undefined, field: 0 },
    comparison: { kind: "pattern", negated: false, operand },
  });
}
