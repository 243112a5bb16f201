// The JSON in a `StatDoc` segment, which says where each counter of a set lies and what it means.

export type CounterType = "counter" | "gauge" | "bitmap" | "unknown";
export type CounterFormat = "integer" | "bytes" | "duration" | "bitmap" | "unknown";
/** From the counters that everyone wants to those that only a developer does. */
export const COUNTER_LEVELS = ["info", "diag", "debug"] as const;
export type CounterLevel = (typeof COUNTER_LEVELS)[number];

export interface CounterDescription {
  /** The name within its set: `cache_hit`. */
  readonly field: string;
  /** A counter only grows; a gauge goes up and down. */
  readonly type: CounterType;
  readonly format: CounterFormat;
  readonly level: CounterLevel;
  /** One line. */
  readonly description: string;
  /** Any further explanation; often empty. */
  readonly details: string;
}

export interface CounterSlot {
  /** Bytes from the start of the set's body to the 64-bit value. */
  readonly offset: number;
  readonly about: CounterDescription;
}

const isRecord = (value: unknown): value is Record<string, unknown> => typeof value === "object" && value !== null;
const text = (value: unknown): string => (typeof value === "string" ? value : "");
const among = <T extends string>(choices: readonly T[], value: unknown): T | undefined =>
  choices.find((choice) => choice === value);

function slotOf(element: unknown): CounterSlot | undefined {
  if (!isRecord(element) || element["ctype"] !== "uint64_t") return undefined;
  const { name, index } = element;
  if (typeof name !== "string" || typeof index !== "number" || !Number.isInteger(index) || index < 0) return undefined;
  const about: CounterDescription = {
    field: name,
    type: among(["counter", "gauge", "bitmap"], element["type"]) ?? "unknown",
    format: among(["integer", "bytes", "duration", "bitmap"], element["format"]) ?? "unknown",
    level: among(COUNTER_LEVELS, element["level"]) ?? "info",
    description: text(element["oneliner"]),
    details: text(element["docs"]),
  };
  return { offset: index, about };
}

/** The counters of a document in its own order, or undefined if any of it is not what a daemon writes. */
export function parseCounterDocument(body: Buffer): CounterSlot[] | undefined {
  const end = body.indexOf(0);
  let document: unknown;
  try {
    document = JSON.parse(body.toString("utf8", 0, end < 0 ? body.length : end));
  } catch {
    return undefined;
  }
  if (!isRecord(document) || !isRecord(document["elem"])) return undefined;
  const slots = Object.values(document["elem"]).map(slotOf);
  return slots.every((slot) => slot !== undefined) ? slots : undefined;
}
