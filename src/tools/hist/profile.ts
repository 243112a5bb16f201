import { LacquerError } from "../../../shm/errors.js";
import { Tag } from "../../../shm/tags.js";
import { tagsNamed } from "../../log/tag-list.js";

/** Which number of each request is measured. */
export interface Profile {
  readonly name: string;
  readonly title: string;
  /** Client requests, backend requests, or client requests with their ESI subrequests. */
  readonly side: "c" | "b" | "E";
  readonly tag: Tag;
  /** What the record must start with. */
  readonly prefix: string;
  /** From 1; a prefix such as `Process:` is field 1. */
  readonly field: number;
  /** The ends of the axis, as powers of ten. */
  readonly low: number;
  readonly high: number;
  readonly unit: "seconds" | "bytes" | "number";
}

const TIMES = { low: -6, high: 3 };
const MAX_POWER = 18;
const BYTE_TAGS: readonly Tag[] = [Tag.ReqAcct, Tag.BereqAcct, Tag.PipeAcct, Tag.Length];

function time(name: string, side: Profile["side"], event: string, title: string): Profile {
  return { name, title, side, tag: Tag.Timestamp, prefix: `${event}:`, field: 3, ...TIMES, unit: "seconds" };
}

function size(name: string, side: Profile["side"], tag: Tag, title: string): Profile {
  return { name, title, side, tag, prefix: "", field: 5, low: 1, high: 8, unit: "bytes" };
}

export const PROFILES: readonly Profile[] = [
  time("responsetime", "c", "Process", "Time until the response is ready"),
  time("reqbodytime", "c", "ReqBody", "Time until the request body is read"),
  size("size", "c", Tag.ReqAcct, "Size of the response body"),
  time("Bereqtime", "b", "Bereq", "Time until the backend request is sent"),
  time("Beresptime", "b", "Beresp", "Time until the backend's headers are in"),
  time("BerespBodytime", "b", "BerespBody", "Time until the backend's body is in"),
  size("Besize", "b", Tag.BereqAcct, "Size of the backend's body"),
];

export const CUSTOM_SYNTAX = "[c|b|E:]tag:[prefix]:field[:min:max]";
const CUSTOM = /^(?:([cbE]):)?([^:]+):([^:]*):(\d{1,4})(?::(-?\d+):(-?\d+))?$/;

/** The profile that `-P` names or spells out. */
export function parseProfile(text: string): Profile {
  const named = PROFILES.find(({ name }) => name.toLowerCase() === text.toLowerCase());
  if (named) return named;
  const refuse = (message: string, remedy: string): LacquerError => new LacquerError(`-P: ${message}`, { remedy });
  const invalid = `'${text}' is not a valid profile name or definition`;
  const match = CUSTOM.exec(text);
  if (!match) {
    const remedy = `-P takes ${PROFILES.map(({ name }) => name).join(", ")}, or ${CUSTOM_SYNTAX}.`;
    throw refuse(text.includes(":") ? invalid : `No such profile '${text}'`, remedy);
  }
  const [, side = "c", tagName = "", prefix = "", fieldText, lowText, highText] = match;
  const tags = tagsNamed(tagName);
  if ("fault" in tags || tags.length > 1) {
    throw refuse(`'${text}' is not a valid tag name`, "fault" in tags ? tags.remedy : "Name a single tag.");
  }
  const tag = tags[0]!;
  const unit = tag === Tag.Timestamp ? "seconds" : BYTE_TAGS.includes(tag) ? "bytes" : "number";
  const [field, low, high] = [Number(fieldText), Number(lowText ?? TIMES.low), Number(highText ?? TIMES.high)];
  if (field < 1) throw refuse(invalid, "Fields count from 1.");
  if (low >= high || low < -MAX_POWER || high > MAX_POWER) {
    throw refuse(invalid, `min and max are powers of ten from -${MAX_POWER} to ${MAX_POWER}, min the smaller.`);
  }
  const title = `${Tag[tag]}${prefix === "" ? "" : ` ${prefix}`}, field ${field}`;
  return { name: text, title, side: side as Profile["side"], tag, prefix, field, low, high, unit };
}
