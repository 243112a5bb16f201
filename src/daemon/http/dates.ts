const MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];
const DAYS = ["Sun", "Mon", "Tue", "Wed", "Thu", "Fri", "Sat"];
const TIME = String.raw`(?<hour>\d\d):(?<minute>\d\d):(?<second>\d\d)`;
const WEEKDAY = "(?<weekday>[A-Z][a-z]{2})";
const MONTH = "(?<month>[A-Z][a-z]{2})";

/** The three forms of RFC 9110 section 5.6.7, and ISO 8601, which Varnish also takes. */
const FORMS = [
  String.raw`${WEEKDAY}, (?<day>\d\d?) ${MONTH} (?<year>\d{4}) ${TIME} GMT`,
  String.raw`${WEEKDAY}[a-z]*day, (?<day>\d\d)-${MONTH}-(?<year>\d\d) ${TIME} GMT`,
  String.raw`${WEEKDAY} ${MONTH} (?<day>[ \d]\d) ${TIME} (?<year>\d{4})`,
  String.raw`(?<year>\d{4})-(?<month>\d\d)-(?<day>\d\d)T${TIME}`,
].map((form) => new RegExp(`^ *${form} *$`));

// Within one second nearly every message carries the same date.
let formatted = { second: NaN, text: "" };
let parsed: { text: string; time: number | undefined } = { text: "", time: undefined };

export function httpDate(time: number): string {
  const second = Math.floor(time);
  if (second !== formatted.second) formatted = { second, text: new Date(second * 1000).toUTCString() };
  return formatted.text;
}

/** Unix seconds, or undefined for text that is no date. */
export function parseHttpDate(text: string): number | undefined {
  if (text !== parsed.text) parsed = { text, time: parse(text) };
  return parsed.time;
}

function parse(text: string): number | undefined {
  const fields = FORMS.find((form) => form.test(text))?.exec(text)?.groups;
  if (fields === undefined) return undefined;
  const field = (name: string): number => Number(fields[name]);
  const month = Number.isNaN(field("month")) ? MONTHS.indexOf(fields.month!) : field("month") - 1;
  const century = fields.year!.length === 4 ? 0 : field("year") < 69 ? 2000 : 1900;
  const year = century + field("year");
  if (year < 1899 || field("hour") > 23 || field("minute") > 59 || field("second") > 60) return undefined;
  const leapless = Math.min(field("second"), 59);
  const date = new Date(Date.UTC(year, month, field("day"), field("hour"), field("minute"), leapless));
  if (date.getUTCMonth() !== month) return undefined;
  if (fields.weekday !== undefined && fields.weekday !== DAYS[date.getUTCDay()]) return undefined;
  return date.getTime() / 1000;
}
