// Shorthands for the rows of the counter tables.
import type { CounterSpec } from "../../../shm/counter-writer.js";

type Row = (description: string, level?: CounterSpec["level"]) => CounterSpec;

function row(type: CounterSpec["type"], format: CounterSpec["format"]): Row {
  return (description, level = "info") => ({ description, type, format, level });
}

export const count = row("counter", "integer");
export const byteCount = row("counter", "bytes");
export const elapsed = row("counter", "duration");
export const gauge = row("gauge", "integer");
export const byteGauge = row("gauge", "bytes");
export const bitmap = row("bitmap", "bitmap");
