import { latin1, type Cursor } from "../../shm/cursor.js";
import { LacquerError } from "../../shm/errors.js";
import { EVERY_TAG, TAG_LIMIT, tagTable, type Tag } from "../../shm/tags.js";
import { asLogged } from "./bytes.js";
import { compileMatcher, type Matcher } from "./patterns.js";
import { syntaxError } from "./syntax-error.js";
import { isVarnish3Tag, tagsNamed } from "./tag-list.js";

export const FILTER_FLAGS = ["-i", "-I", "-x", "-X"] as const;

export interface FilterRule {
  readonly flag: (typeof FILTER_FLAGS)[number];
  readonly value: string;
}

interface PatternRule {
  readonly tags: Uint8Array;
  readonly matches: (cursor: Cursor) => boolean;
}

function parseTags(flag: string, list: string): Tag[] {
  const names = list.split(",").filter((name) => name !== "");
  return (names.length > 0 ? names : [""]).flatMap((name) => {
    const tags = tagsNamed(name);
    if (!("fault" in tags)) return tags;
    const message = tags.fault === "has more than one *" ? `Syntax error in "${list}"` : `"${list}" ${tags.fault}`;
    throw new LacquerError(`${flag}: ${message}`, { remedy: tags.remedy });
  });
}

/** Varnish matches a payload together with its NUL, so that `$` never matches. Here either reading counts. */
function onPayload(test: Matcher, source: string): PatternRule["matches"] {
  const anchored = /\$|\\[zZ]/.test(source);
  return (cursor) => test(latin1(cursor.bytes, cursor.start, cursor.rawEnd)) || (anchored && test(cursor.text()));
}

function parsePattern({ flag, value }: FilterRule, caseless: boolean, untagged: Uint8Array): PatternRule {
  // A colon ends a tag list only if what stands before it could be one: `^Host: x` and `(?i:x)` are patterns.
  const list = /^([\w*,]*):/.exec(value)?.[1];
  const source = asLogged(list === undefined ? value : value.slice(list.length + 1));
  const tags = list === undefined ? untagged : tagTable(parseTags(flag, list));
  const test = compileMatcher(source, caseless, (message, offset) =>
    syntaxError(`${flag}: Regex error at position ${offset} (${message})`, source, offset),
  );
  return { tags, matches: onPayload(test, source) };
}

/** Which records `-i`, `-I`, `-x` and `-X` let through: `while (cursor.next(filter.tags)) if (filter.accepts(cursor))`. */
export class RecordFilter {
  /** The tags of which any record may pass. */
  readonly tags = new Uint8Array(TAG_LIMIT);
  /** The tags that pass unless a pattern says otherwise. */
  private readonly listed = EVERY_TAG.slice();
  /** The tags whose records have to be shown to `accepts`. */
  readonly patterned = new Uint8Array(TAG_LIMIT);
  private readonly includes: PatternRule[] = [];
  private readonly excludes: PatternRule[] = [];

  constructor(rules: readonly FilterRule[], caseless: boolean) {
    if (rules[0]?.flag.toLowerCase() === "-i") this.listed.fill(0);
    // In Varnish 3, `-i TAG -I regex` asked for both at once.
    const isOld = ({ flag, value }: FilterRule): boolean => flag === "-i" && value.split(",").some(isVarnish3Tag);
    const narrows = rules.some(isOld) && rules.some(({ flag }) => flag === "-I");
    const narrowed = tagTable(
      rules.flatMap(({ flag, value }) => (narrows && flag === "-i" ? parseTags(flag, value) : [])),
    );
    for (const rule of rules) {
      const { flag, value } = rule;
      if (flag === "-I") this.includes.push(parsePattern(rule, caseless, narrows ? narrowed : EVERY_TAG));
      else if (flag === "-X") this.excludes.push(parsePattern(rule, caseless, EVERY_TAG));
      else for (const tag of parseTags(flag, value)) this.listed[tag] = Number(flag === "-i" && !narrows);
    }
    for (let tag = 0; tag < TAG_LIMIT; tag++) {
      const covers = (rule: PatternRule): boolean => rule.tags[tag] !== 0;
      this.tags[tag] = Number(this.listed[tag] !== 0 || this.includes.some(covers));
      this.patterned[tag] = Number(this.includes.some(covers) || this.excludes.some(covers));
    }
  }

  /** For a record whose tag is in `tags`. */
  accepts(cursor: Cursor): boolean {
    return this.patterned[cursor.tag] === 0 || this.passesPatterns(cursor);
  }

  private passesPatterns(cursor: Cursor): boolean {
    const applies = (rule: PatternRule): boolean => rule.tags[cursor.tag] !== 0 && rule.matches(cursor);
    return this.includes.some(applies) || (this.listed[cursor.tag] !== 0 && !this.excludes.some(applies));
  }
}
