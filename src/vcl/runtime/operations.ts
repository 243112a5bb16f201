// What generated code calls for the parts of the language that no JavaScript operator does.
import { MAX_INTEGER, MAX_REAL } from "../units.js";
import type { Address } from "./addresses.js";
import { type Context, type Director, fail, type Storage, type Text } from "./context.js";
import { regsub } from "./regsub.js";

const BEYOND_ASCII = /[\x80-\xff]/;

/** Only ASCII letters have a case: the other bytes may be parts of UTF-8. */
export const upper = (text: string): string =>
  BEYOND_ASCII.test(text) ? text.replace(/[a-z]+/g, (letters) => letters.toUpperCase()) : text.toUpperCase();
export const lower = (text: string): string =>
  BEYOND_ASCII.test(text) ? text.replace(/[A-Z]+/g, (letters) => letters.toLowerCase()) : text.toLowerCase();

export function timeText(time: number): string {
  const date = new Date(Math.trunc(time) * 1000);
  return Number.isNaN(date.getTime()) ? "" : date.toUTCString();
}

function realText(value: number): string {
  if (!(Math.abs(value) <= MAX_REAL)) fail(`REAL overflow converting to string (${value.toExponential(6)})`);
  // Sixteenths are the only exact ties at three places. printf rounds them to even, and toFixed away from zero.
  const tie = Math.abs(value * 16) % 2 === 1;
  return (tie ? (2 * Math.round(value * 500)) / 1000 : value).toFixed(3);
}

/** Logs and returns what is wrong with the expression, if anything. */
export function addBan(context: Context, expression: Text): string | undefined {
  const words = expression?.match(/[^ \t-\r]+/g);
  const error = words ? context.ban(words) : expression === undefined ? "Null argument" : "No ban conditions found.";
  if (error) context.log("VCL_Error", `ban(): ${error}`);
  return error;
}

export function resolve(context: Context, director: Director | undefined): Director | undefined {
  for (let next; director && (next = director.resolve(context.task)) !== director;) director = next;
  return director;
}

const divisor = (value: number): number => (value === 0 ? fail("Division by zero") : value);

export const OPERATIONS = {
  fail,
  regsub,
  resolve,
  realText,
  timeText: (time: number): string => timeText(time) || fail("Unformatable VCL_TIME"),
  integerText: (value: number): string =>
    Math.abs(value) <= MAX_INTEGER ? String(value) : fail(`INT overflow converting to string (${value})`),
  blobText: (blob?: Buffer): Text => blob && `:${blob.toString("base64")}:`,
  storageText: (storage?: Storage): Text => storage && `storage.${storage.name}`,
  upper: (text: Text): Text => text && upper(text),
  lower: (text: Text): Text => text && lower(text),
  /** The result is unset only if both parts are. */
  join: (a: Text, b: Text): Text => (a === undefined ? b : b === undefined ? a : a + b),
  /** An unset string equals nothing, not even another, and counts as the greater on either side. */
  compare: (a: Text, b: Text): number => (a === undefined || b === undefined || a > b ? 1 : a < b ? -1 : 0),
  sameIp: (a?: Address, b?: Address): boolean => a !== undefined && a.ip === b?.ip,
  quotient: (a: number, b: number): number => Math.trunc(a / divisor(b)),
  remainder: (a: number, b: number): number => a % divisor(b),
  freeSpace: (context: Context, storage?: Storage): number =>
    storage ? Math.min(context.spaceOf(storage).free, MAX_INTEGER) : 0,
  usedSpace: (context: Context, storage?: Storage): number => (storage ? context.spaceOf(storage).used : 0),
  ban: (context: Context, expression: Text): void => void addBan(context, expression),
};

export type Operation = keyof typeof OPERATIONS;
