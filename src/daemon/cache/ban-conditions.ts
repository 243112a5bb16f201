// The language of bans: `field operator argument`, joined by `&&`.
import { LacquerError } from "../../../shm/errors.js";
import { compilePcre, MatchLimitError, type Pattern, RegexError } from "../../regex/pcre.js";
import type { Message } from "../http/head.js";
import { headerName } from "../http/names.js";
import type { CacheObject } from "./object.js";

/** What a ban is tested on. The lurker has no request. */
export interface Subject {
  readonly object: CacheObject;
  readonly head: Message;
  readonly req: Message | undefined;
}

export interface Condition {
  /** As `ban.list` shows it. */
  readonly text: string;
  readonly onRequest: boolean;
  holds(subject: Subject, bannedAt: number): boolean;
}

const UNITS = { y: 31_536_000, w: 604_800, d: 86_400, h: 3600, m: 60, s: 1, ms: 0.001 };
const HEADER_FIELD = /^(req|obj)\.http\.(.*)$/s;

/** Times are those at the moment of the ban, so that an object's fate does not depend on when it is tested. */
const DURATIONS = new Map<string, (object: CacheObject, bannedAt: number) => number>([
  ["obj.ttl", (object, bannedAt) => object.origin + object.ttl - bannedAt],
  ["obj.age", (object, bannedAt) => bannedAt - object.origin],
  ["obj.grace", (object) => object.grace],
  ["obj.keep", (object) => object.keep],
]);

const COMPARISONS = new Map<string, (left: number, right: number) => boolean>([
  ["==", (left, right) => left === right],
  ["!=", (left, right) => left !== right],
  [">", (left, right) => left > right],
  [">=", (left, right) => left >= right],
  ["<", (left, right) => left < right],
  ["<=", (left, right) => left <= right],
]);

export function parseConditions(words: readonly string[]): Condition[] {
  if (words.length === 0) throw new LacquerError("No ban conditions found.");
  const conditions = [];
  for (let at = 0; ; at += 4) {
    const [field, operator, argument, joint] = words.slice(at, at + 4);
    if (field === undefined) throw new LacquerError("Expected a condition after &&.");
    if (operator === undefined) throw new LacquerError("Expected comparison operator.");
    if (argument === undefined) throw new LacquerError("Expected second operand.");
    conditions.push((DURATIONS.has(field) ? durationCondition : textCondition)(field, operator, argument));
    if (joint === undefined) return conditions;
    if (joint !== "&&") throw new LacquerError(`Expected && between conditions, found "${joint}"`);
  }
}

function textCondition(field: string, operator: string, argument: string): Condition {
  const read = textField(field);
  if (!["==", "!=", "~", "!~"].includes(operator)) {
    throw new LacquerError(`expected conditional (==, !=, ~ or !~) got "${operator}"`);
  }
  const pattern = operator.endsWith("~") ? compile(argument) : undefined;
  const negated = operator.startsWith("!");
  return {
    text: `${field} ${operator} ${argument}`,
    onRequest: field.startsWith("req."),
    holds(subject) {
      const value = read(subject);
      try {
        return (value !== undefined && (pattern?.test(value) ?? value === argument)) !== negated;
      } catch (error) {
        if (!(error instanceof MatchLimitError)) throw error;
        // Fetching an object again is harmless; serving one that was meant to be banned is not.
        return true;
      }
    },
  };
}

function textField(field: string): (subject: Subject) => string | undefined {
  if (field === "req.url") return ({ req }) => req?.url;
  if (field === "obj.status") return ({ head }) => String(head.status % 1000);
  const [, side, header] = HEADER_FIELD.exec(field) ?? [];
  if (header === undefined) throw new LacquerError(`Unknown or unsupported field "${field}"`);
  if (header === "") throw new LacquerError(`Missing header name: "${field}"`);
  const name = headerName(header);
  return side === "req" ? ({ req }) => req?.get(name) : ({ head }) => head.get(name);
}

function compile(source: string): Pattern {
  try {
    return compilePcre(source);
  } catch (error) {
    if (!(error instanceof RegexError)) throw error;
    throw new LacquerError(`Regex compile error: ${error.message}`);
  }
}

function durationCondition(field: string, operator: string, argument: string): Condition {
  const read = DURATIONS.get(field)!;
  const compare = COMPARISONS.get(operator);
  if (compare === undefined) throw new LacquerError(`expected conditional (==, !=, >, >=, < or <=) got "${operator}"`);
  const [, number, unit] = /^\s*(-?(?:\d+\.?\d*|\.\d+))\s*(ms|[smhdwy])\s*$/.exec(argument) ?? [];
  if (unit === undefined) throw new LacquerError(`expected duration <n.nn>[ms|s|m|h|d|w|y] got "${argument}"`);
  const seconds = Number(number) * UNITS[unit as keyof typeof UNITS];
  return {
    text: `${field} ${operator} ${durationText(seconds)}`,
    onRequest: false,
    holds: ({ object }, bannedAt) => compare(read(object, bannedAt), seconds),
  };
}

function durationText(seconds: number): string {
  const milliseconds = Math.round(seconds * 1000);
  if (milliseconds === 0) return "0s";
  if (Math.abs(milliseconds) < 1000) return `${milliseconds}ms`;
  const [unit, size] = Object.entries(UNITS).find(([, size]) => size >= 1 && seconds % size === 0) ?? ["s", 1];
  return `${milliseconds / 1000 / size}${unit}`;
}
