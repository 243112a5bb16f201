// Numbers as C reads them, since that is what existing queries were written against. Each is NaN for other text.

/** Decimal, `0x` hexadecimal or `0` octal. A value too large for a double to hold exactly is a bigint. */
export function parseInteger(text: string): number | bigint {
  const match = /^([+-]?)(?:(0x[\da-f]+)|0([0-7]+)|([1-9]\d*|0))$/i.exec(text);
  if (!match) return NaN;
  const [, sign, hexadecimal, octal, decimal] = match;
  const digits = hexadecimal ?? decimal ?? `0o${octal}`;
  const size = Number.isSafeInteger(Number(digits)) ? Number(digits) : BigInt(digits);
  return sign === "-" ? -size : size;
}

export function parseReal(text: string): number {
  return /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i.test(text) ? Number(text) : NaN;
}

/** The first field of a payload, for comparison with an integer: the number that it starts with, less its fraction. */
export function wholePart(field: string): number | bigint {
  // Unlike an operand's, a record's leading zero does not mean octal.
  const match = /^([+-]?)(?:(0x[\da-f]+)|0*(\d+)(?!\d|(?:\.\d*)?e[+-]?\d))/i.exec(field);
  if (!match) return Math.trunc(leadingReal(field));
  const [, sign, hexadecimal, decimal] = match;
  return parseInteger(`${sign}${hexadecimal ?? decimal}`);
}

/** The first field of a payload, for comparison with a real: the number that it starts with. */
export function leadingReal(field: string): number {
  return parseFloat(/^[+-]?\.?\d/.test(field) ? field : "");
}

/** The usual field, a few digits with no leading zero, read without making a string; undefined for any other. */
export function plainInteger(bytes: Uint8Array, start: number, end: number): number | undefined {
  if (start === end || end - start > 9 || bytes[start] === 0x30) return undefined;
  let value = 0;
  for (let at = start; at < end; at++) {
    const digit = (bytes[at]! - 0x30) >>> 0;
    if (digit > 9) return undefined;
    value = value * 10 + digit;
  }
  return value;
}
