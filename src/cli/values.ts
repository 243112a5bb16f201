// Parsers for option values. Each takes the text and the flag that it came with, for `Arguments.parsed`.
import { LacquerError } from "../../shm/errors.js";

const DECIMAL = /^(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;
const UNIT_SECONDS: Readonly<Record<string, number>> = { ms: 0.001, s: 1, m: 60, h: 3600, d: 86_400, w: 604_800 };

export function invalidValue(flag: string, text: string, expected: string): LacquerError {
  return new LacquerError(`${flag}: Invalid argument '${text}'`, { remedy: `${flag} takes ${expected}.` });
}

export function positiveInteger(text: string, flag: string): number {
  const value = Number(text);
  if (!/^\d+$/.test(text) || value < 1 || !Number.isSafeInteger(value)) {
    throw invalidValue(flag, text, "a whole number, 1 or more");
  }
  return value;
}

export function positiveNumber(text: string, flag: string): number {
  const value = Number(text);
  if (!DECIMAL.test(text) || value <= 0 || !Number.isFinite(value)) throw invalidValue(flag, text, "a number above 0");
  return value;
}

/** Seconds in `90`, `1.5s`, `15m` or `7d`; undefined for any other text. */
export function secondsIn(text: string): number | undefined {
  const match = /^(\d+\.?\d*|\.\d+) ?(ms|[smhdw])?$/.exec(text);
  return match ? Number(match[1]) * UNIT_SECONDS[match[2] ?? "s"]! : undefined;
}

/** A length of time above zero, in seconds. */
export function duration(text: string, flag: string): number {
  const seconds = secondsIn(text);
  if (!seconds) throw invalidValue(flag, text, "a length of time such as 30, 90s, 15m, 2h or 7d");
  return seconds;
}

/** Unix seconds for `15m` (that long ago), `23:10` (its latest occurrence), an ISO 8601 date or time, or Unix seconds. */
export function pointInTime(text: string, flag: string): number {
  if (/^@\d+(\.\d+)?$|^\d{9,}(\.\d+)?$/.test(text)) return Number(text.replace("@", ""));
  const ago = text === "now" ? 0 : /[a-z]$/.test(text) ? secondsIn(text) : undefined;
  if (ago !== undefined) return Date.now() / 1000 - ago;
  const milliseconds = latestClockTime(text) ?? isoTime(text);
  if (milliseconds === undefined) {
    throw invalidValue(flag, text, "an age such as 15m, a time such as 23:10 or 2026-03-01T23:10:00Z, or Unix seconds");
  }
  return milliseconds / 1000;
}

function latestClockTime(text: string): number | undefined {
  const match = /^([01]?\d|2[0-3]):([0-5]\d)(?::([0-5]\d))?$/.exec(text);
  if (!match) return undefined;
  const time = new Date();
  time.setHours(Number(match[1]), Number(match[2]), Number(match[3] ?? 0), 0);
  if (time.getTime() > Date.now()) time.setDate(time.getDate() - 1);
  return time.getTime();
}

/** Local time unless the text names a zone. */
function isoTime(text: string): number | undefined {
  const match = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?) ?(Z|[+-]\d\d:?\d\d)?)?$/.exec(text);
  if (!match) return undefined;
  const [, date = "", clock = "00:00", zone = ""] = match;
  const time = Date.parse(`${date}T${clock}${zone}`);
  // Date.parse rolls 30 February over into March.
  return !Number.isNaN(time) && new Date(date).toISOString().startsWith(date) ? time : undefined;
}

export function oneOf<T extends string>(choices: readonly T[]): (text: string, flag: string) => T {
  return (text, flag) => {
    const choice = choices.find((each) => each === text);
    if (choice === undefined) throw invalidValue(flag, text, `one of ${choices.join(", ")}`);
    return choice;
  };
}
