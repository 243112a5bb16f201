export const SECONDS: ReadonlyMap<string, number> = new Map([
  ["ms", 0.001],
  ["s", 1],
  ["m", 60],
  ["h", 3600],
  ["d", 86_400],
  ["w", 7 * 86_400],
  ["y", 365 * 86_400],
]);

/** The bytes in a unit such as `B`, `k` or `MB`. */
export function bytesPer(unit: string): number | undefined {
  const prefix = /^([kmgtp]?)b?$/i.exec(unit)?.[1];
  return prefix === undefined ? undefined : 1024 ** " kmgtp".indexOf(prefix.toLowerCase() || " ");
}

/** The ranges of RFC 8941, which VCL's numbers keep to. */
export const MAX_INTEGER = 999_999_999_999_999;
export const MAX_REAL = 999_999_999_999.999;
