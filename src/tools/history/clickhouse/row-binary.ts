// ClickHouse's RowBinary: values back to back, numbers little-endian, a string as its length in LEB128 and its bytes,
// and before a nullable value a byte that is 1 if it is null. Text formats would do, but older releases misread the
// last digit of a decimal fraction.
import { ByteBuffer } from "../../../../shm/byte-buffer.js";
import type { Column, ColumnType, Row } from "../schema.js";

const NUMBER_BYTES = { Float64: 8, UInt64: 8, UInt16: 2, UInt8: 1 };
const WORD = 2 ** 32;

function putString(out: ByteBuffer, text: string): void {
  const size = Buffer.byteLength(text);
  let rest = size;
  for (; rest >= 0x80; rest >>>= 7) out.byte((rest & 0x7f) | 0x80);
  out.byte(rest);
  if (size === text.length) out.latin1(text);
  else out.utf8(text);
}

function putNumber(out: ByteBuffer, type: Exclude<ColumnType, "String">, value: number): void {
  out.reserve(8);
  const { view, length } = out;
  if (type === "Float64") {
    view.setFloat64(length, value, true);
  } else {
    // A narrower integer is the start of the widest.
    view.setUint32(length, value % WORD, true);
    view.setUint32(length + 4, value / WORD, true);
  }
  out.length += NUMBER_BYTES[type];
}

export function toRowBinary(columns: readonly Column[], rows: readonly Row[]): Buffer {
  const out = new ByteBuffer(256 * rows.length);
  for (const row of rows) {
    for (let i = 0; i < columns.length; i++) {
      const [, type, nullable] = columns[i]!;
      const value = row[i];
      if (nullable) out.byte(value === null ? 1 : 0);
      if (value === null) continue;
      if (type === "String") putString(out, value as string);
      else putNumber(out, type, value as number);
    }
  }
  return out.bytes.subarray(0, out.length);
}
