import type { Counter } from "../../../shm/counter-reader.js";
import type { GivenOption } from "../../cli/arguments.js";
import { compileGlob } from "./glob.js";

export type CounterFilter = (counter: Counter) => boolean;

interface Rule {
  readonly include: boolean;
  readonly matches: CounterFilter;
}

const UNESCAPED_COMMA = /(?<!\\),(?![^[]*\])/;

function ruleFor(include: boolean, pattern: string): Rule {
  const glob = compileGlob(pattern);
  // Every full name has a dot, so a pattern without one may as well mean a field in any group, or a whole group.
  if (pattern.includes(".")) return { include, matches: ({ name }) => glob(name) };
  return { include, matches: ({ name, field, set }) => glob(name) || glob(field) || set.split(".")[0] === pattern };
}

function rulesFor({ flag, value = "" }: GivenOption): Rule[] {
  const negated = (pattern: string): boolean => flag === "-f" && pattern.startsWith("^");
  const include = flag !== "-X" && !negated(value);
  const pieces = value.split(UNESCAPED_COMMA).map((piece) => piece.trim());
  // The whole comes first, because a backend's name may itself hold a comma.
  return [value, ...(pieces.length > 1 ? pieces : [])].map((pattern) =>
    negated(pattern) ? ruleFor(false, pattern.slice(1)) : ruleFor(include, pattern),
  );
}

/**
 * `-f`, `-I` and `-X` in the order given: the first that matches decides. A counter that none matches is shown only if
 * they all exclude. Undefined when there are none.
 */
export function compileFilter(given: readonly GivenOption[]): CounterFilter | undefined {
  const rules = given.filter(({ flag }) => ["-f", "-I", "-X"].includes(flag)).flatMap(rulesFor);
  if (rules.length === 0) return undefined;
  const otherwise = !rules.some(({ include }) => include);
  return (counter) => rules.find(({ matches }) => matches(counter))?.include ?? otherwise;
}
