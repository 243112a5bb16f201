// Round times and their names, in the local time zone.

const MINUTE = 60;
const HOUR = 3600;
export const DAY = 86_400;
const MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];

/** Below a day, each divides the next larger unit, so that its multiples are times that people would name. */
const STEPS = [
  ...[1, MINUTE].flatMap((unit) => [1, 2, 3, 5, 10, 15, 20, 30].map((n) => n * unit)),
  ...[1, 2, 3, 4, 6, 12].map((n) => n * HOUR),
];

/** The shortest round length of time that is at least this long. */
export const roundStep = (seconds: number): number =>
  STEPS.find((step) => step >= seconds) ?? Math.ceil(seconds / DAY) * DAY;

/** The last multiple of `step` on the local clock, at or before `time`. */
export function roundDown(time: number, step: number): number {
  const offset = -new Date(time * 1000).getTimezoneOffset() * MINUTE;
  return Math.floor((time + offset) / step) * step - offset;
}

/** The finest round division of a span of time into at most `most` stretches, which must be 2 or more. */
export function divide(first: number, last: number, most: number): { start: number; step: number; length: number } {
  for (let step = roundStep((last - first) / most); ; step = roundStep(step + 1)) {
    const start = roundDown(first, step);
    const length = Math.floor((last - start) / step) + 1;
    if (length <= most) return { start, step, length };
  }
}

const two = (value: number): string => String(value).padStart(2, "0");

/** `03:10`, or `03:10:20`. */
export function clockText(time: number, withSeconds: boolean): string {
  const date = new Date(time * 1000);
  return `${two(date.getHours())}:${two(date.getMinutes())}${withSeconds ? `:${two(date.getSeconds())}` : ""}`;
}

/** `21 Dec`. */
export function dayText(time: number): string {
  const date = new Date(time * 1000);
  return `${date.getDate()} ${MONTHS[date.getMonth()]}`;
}

/** `2026-12-21`. */
export function dateText(time: number): string {
  const date = new Date(time * 1000);
  return `${date.getFullYear()}-${two(date.getMonth() + 1)}-${two(date.getDate())}`;
}

/** `UTC`, or `UTC+05:30`. */
export function zoneText(time: number): string {
  const ahead = -new Date(time * 1000).getTimezoneOffset();
  const minutes = Math.abs(ahead);
  return ahead === 0 ? "UTC" : `UTC${ahead > 0 ? "+" : "-"}${two(Math.floor(minutes / 60))}:${two(minutes % 60)}`;
}

/** `20 s`, `10 min`, `3 h`, `2 d`: the length of a round step. */
export function stepText(step: number): string {
  if (step >= HOUR) return step >= DAY ? `${step / DAY} d` : `${step / HOUR} h`;
  return step >= MINUTE ? `${step / MINUTE} min` : `${step} s`;
}
