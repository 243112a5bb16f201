// The kinds of value that a parameter can hold: how each is read, bounded and shown.
import { LacquerError } from "../../../shm/errors.js";
import { TAG_LIMIT, TAGS, tagName } from "../../../shm/tags.js";
import { secondsIn } from "../../cli/values.js";

export interface Kind<T> {
  readonly units?: string | undefined;
  readonly minimum?: string | undefined;
  readonly maximum?: string | undefined;
  /** Throws a `LacquerError`. `current` and `initial` serve the kinds whose text describes a change. */
  parse(text: string, current: T | undefined, initial: string): T;
  show(value: T): string;
}

/** What Varnish's `unlimited` stands for. */
const UNLIMITED = 0xffff_ffff;
const BYTE_UNITS = "bkmgtp";

function bounded(kind: Kind<number>, minimum: string | undefined, maximum: string | undefined): Kind<number> {
  const read = (text: string): number => kind.parse(text, undefined, "");
  return {
    ...kind,
    minimum,
    maximum,
    parse(text) {
      const value = read(text);
      if (minimum !== undefined && value < read(minimum)) throw new LacquerError(`Must be at least ${minimum}`);
      if (maximum !== undefined && value > read(maximum)) throw new LacquerError(`Must be no more than ${maximum}`);
      return value;
    },
  };
}

export function integer(units: string | undefined, minimum: number, maximum?: number): Kind<number> {
  function parse(text: string): number {
    if (text.toLowerCase() === "unlimited") return UNLIMITED;
    if (!/^(\d+|0x[\da-f]+)$/i.test(text)) throw new LacquerError(`Not a number (${text})`);
    return Math.min(Number(text), UNLIMITED);
  }
  const show = (value: number): string => (value === UNLIMITED ? "unlimited" : String(value));
  return bounded({ units, parse, show }, String(minimum), maximum?.toString());
}

function parseNumber(text: string): number {
  const value = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i.test(text) ? Number(text) : secondsIn(text);
  if (value === undefined || !Number.isFinite(value)) throw new LacquerError(`Invalid number (${text})`);
  return value;
}

export function seconds(minimum = 0, maximum?: number): Kind<number> {
  const show = (value: number): string => value.toFixed(3);
  return bounded({ units: "seconds", parse: parseNumber, show }, show(minimum), maximum?.toFixed(3));
}

export const fraction = bounded({ parse: parseNumber, show: String }, "0", "1");

/** Bytes in `4096`, `80k`, `1.5G` or `256MB`. */
export function parseBytes(text: string): number {
  const match = /^(\d+\.?\d*|\.\d+) ?(?:([kmgtp])b?|b)?$/i.exec(text);
  const remedy = "Give a size such as 80k, 120M or 2G.";
  if (!match) throw new LacquerError(`Could not convert to bytes (${text})`, { remedy });
  const value = Number(match[1]) * 1024 ** BYTE_UNITS.indexOf(match[2]?.toLowerCase() ?? "b");
  if (match[2] === undefined && !Number.isInteger(value)) {
    throw new LacquerError("Fractional BYTES not allowed", { remedy });
  }
  return Math.floor(value);
}

/** In the largest unit that leaves whole quarters. */
function showBytes(value: number): string {
  if (value === 0 || value % 256 !== 0) return `${value}b`;
  let scaled = value / 1024;
  let unit = 0;
  for (; scaled % 256 === 0 && unit < 4; unit++) scaled /= 1024;
  return `${Number.isInteger(scaled) ? scaled : scaled.toFixed(2)}${"kMGTP"[unit]}`;
}

export function bytes(minimum: string, maximum?: string): Kind<number> {
  return bounded({ units: "bytes", parse: parseBytes, show: showBytes }, minimum, maximum);
}

export const onOff: Kind<boolean> = {
  units: "bool",
  parse(text) {
    if (/^(on|enable|yes|true)$/i.test(text)) return true;
    if (/^(off|disable|no|false)$/i.test(text)) return false;
    throw new LacquerError('use "on" or "off"');
  },
  show: (value) => (value ? "on" : "off"),
};

export const text: Kind<string> = { parse: (value) => value, show: (value) => value };

/** `min_pool,max_pool,max_age`. */
export const poolSizes: Kind<string> = {
  parse(value) {
    const match = /^(\d+), *(\d+), *\d+(\.\d*)?$/.exec(value);
    if (!match) throw new LacquerError("Three fields required: min_pool, max_pool and max_age");
    if (Number(match[1]) > Number(match[2])) throw new LacquerError("min_pool cannot be larger than max_pool");
    return value;
  },
  show: (value) => value,
};

/** Reads `+one,-other` as changes to `current`; `none` and `default` start afresh. Returns the names that are on. */
function changeSwitches(
  what: string,
  names: readonly string[],
  change: string,
  on: string[],
  initial: string,
): string[] {
  for (const word of change.split(/[\s,]+/).filter(Boolean)) {
    if (word === "none") on = [];
    else if (word === "default") on = changeSwitches(what, names, initial, [], "");
    else if (!/^[+-]/.test(word)) throw new LacquerError(`Missing '+' or '-' (${word})`);
    else {
      const name = names.find((each) => each.toLowerCase() === word.slice(1).toLowerCase());
      if (name === undefined) throw new LacquerError(`Unknown ${what} (${word})`);
      on = word.startsWith("+") ? [...on, name] : on.filter((each) => each !== name);
    }
  }
  return on;
}

export function switches<Name extends string>(what: string, names: readonly Name[]): Kind<Record<Name, boolean>> {
  const namesOn = (value: Record<Name, boolean> | undefined): Name[] => names.filter((name) => value?.[name]);
  return {
    parse(change, current, initial) {
      const on = changeSwitches(what, names, change, namesOn(current), initial);
      return Object.fromEntries(names.map((name) => [name, on.includes(name)])) as Record<Name, boolean>;
    },
    show: (value) =>
      namesOn(value)
        .map((name) => `+${name}`)
        .join(",") || "none",
  };
}

const TAG_NAMES = TAGS.map((tag) => tagName(tag)!);
const invertSigns = (change: string): string => change.replace(/[+-]/g, (sign) => (sign === "+" ? "-" : "+"));
const maskedNames = (mask: readonly boolean[] = []): string[] => TAG_NAMES.filter((_, index) => mask[TAGS[index]!]);

/** True for each tag that is left out of the log: here `-Tag` switches the mask on. */
export const tagMask: Kind<readonly boolean[]> = {
  parse(change, current, initial) {
    try {
      const masked = changeSwitches(
        "VSL tag",
        TAG_NAMES,
        invertSigns(change),
        maskedNames(current),
        invertSigns(initial),
      );
      return Array.from({ length: TAG_LIMIT }, (_, tag) => masked.includes(tagName(tag) ?? ""));
    } catch (error) {
      throw new LacquerError((error as Error).message.replace(/\(.*\)/, invertSigns));
    }
  },
  show: (mask) =>
    maskedNames(mask)
      .map((name) => `-${name}`)
      .join(",") || "none",
};
