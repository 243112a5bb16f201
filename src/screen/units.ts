// Numbers as people read them: about three significant digits and a unit.

function threeDigits(value: number): string {
  const size = Math.abs(value);
  return String(Number(value.toFixed(size < 10 ? 2 : size < 100 ? 1 : 0)));
}

function scaled(value: number, step: number, units: readonly string[]): string {
  let unit = 0;
  for (; Math.abs(value) >= 999.5 && unit < units.length - 1; unit++) value /= step;
  return `${threeDigits(value)}${units[unit]}`;
}

/** `950`, `12.3k`, `4M`. */
export const formatCount = (value: number): string => scaled(value, 1000, ["", "k", "M", "G", "T", "P", "E"]);

/** A total: in full for as long as that is short. */
export const formatTotal = (value: number): string => (value < 100_000 ? String(value) : formatCount(value));

/** Events a second: `0.3`, `42`, `12.3k`. */
export const formatRate = (value: number): string => formatCount(Number(value.toFixed(value < 10 ? 1 : 0)));

/** In powers of 1024, as varnishd's `-s` counts. */
export function formatBytes(value: number): string {
  return scaled(Math.round(value), 1024, [" B", " KB", " MB", " GB", " TB", " PB", " EB"]);
}

/** In powers of 1000, which suit a logarithmic axis. */
export const formatDecimalBytes = (value: number): string => scaled(value, 1000, [" B", " kB", " MB", " GB", " TB"]);

/** `85 µs`, `1.2 ms`, `30 s`. */
export function formatSeconds(value: number): string {
  return Math.abs(value) >= 0.9995 ? `${threeDigits(value)} s` : scaled(value * 1e6, 1000, [" µs", " ms"]);
}

/** The two largest units of a long time: `45s`, `3m 07s`, `12d 04h`. */
export function formatAge(seconds: number): string {
  const whole = Math.floor(seconds);
  const both = (large: number, unit: string, small: number, subunit: string): string =>
    `${Math.floor(whole / large)}${unit} ${String(Math.floor((whole % large) / small)).padStart(2, "0")}${subunit}`;
  if (whole >= 86_400) return both(86_400, "d", 3600, "h");
  if (whole >= 3600) return both(3600, "h", 60, "m");
  return whole >= 60 ? both(60, "m", 1, "s") : `${whole}s`;
}

/** A fraction as `92.1%`; a dash where it is 0/0. */
export function formatShare(fraction: number): string {
  return Number.isNaN(fraction) ? "-" : fraction >= 0.9995 ? "100%" : `${(fraction * 100).toFixed(1)}%`;
}

/** `1 request`, `12,000 requests`. */
export function counted(count: number, singular: string, plural = `${singular}s`): string {
  const digits = String(Math.round(count)).replace(/\B(?=(\d{3})+$)/g, ",");
  return `${digits} ${digits === "1" ? singular : plural}`;
}

/** A round number a little above `value`, whose half is round too: the top of an axis. */
export function roundCeiling(value: number): number {
  const power = 10 ** Math.floor(Math.log10(value));
  return power * ([1, 1.2, 1.6, 2, 2.4, 3, 4, 5, 6, 8].find((step) => step * power >= value) ?? 10);
}

/** As C's `%.2f`, which rounds an exact tie to the even digit where `toFixed` rounds it up. */
export function twoDecimals(value: number): string {
  return (value % 0.5 === 0.125 ? value - 0.001 : value).toFixed(2);
}
