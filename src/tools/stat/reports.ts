// What varnishstat prints once. Scripts parse all four, so each is Varnish's byte for byte.
import type { Counter } from "../../../shm/counter-reader.js";
import { visible } from "../../cli/terminal-text.js";
import { twoDecimals } from "../../screen/units.js";

/** `uptime` is the worker's, in seconds. */
export type Report = (counters: readonly Counter[], uptime: number) => string;

const TYPE_LETTERS = { counter: "c", gauge: "g", bitmap: "b", unknown: "?" } as const;
const FORMAT_LETTERS = { integer: "i", bytes: "B", duration: "d", bitmap: "b", unknown: "?" } as const;

/** Local time, without a zone. */
function timestamp(): string {
  const now = new Date();
  return new Date(now.getTime() - now.getTimezoneOffset() * 60_000).toISOString().slice(0, 19);
}

export const textReport: Report = (counters, uptime) => {
  // The column of names starts at this width, and from each longer name on stays as wide as that.
  let width = 18;
  const lines = counters.map(({ name, type, value, description }) => {
    width = Math.max(width, name.length + 1);
    const rate = type === "counter" ? twoDecimals(uptime > 0 ? Number(value) / uptime : 0) : ".  ";
    return `${visible(`${name.padEnd(width)}${String(value).padStart(12)} ${rate.padStart(12)} ${description}`)}\n`;
  });
  return lines.join("");
};

export const jsonReport: Report = (counters) => {
  const members = counters.map(
    ({ name, type, format, value, description }) => `    ${JSON.stringify(name)}: {
      "description": ${JSON.stringify(description)},
      "flag": "${TYPE_LETTERS[type]}",
      "format": "${FORMAT_LETTERS[format]}",
      "value": ${value}
    }`,
  );
  return `{\n  "version": 1,\n  "timestamp": "${timestamp()}",\n  "counters": {\n${members.join(",\n")}\n  }\n}\n`;
};

const xmlText = (text: string): string =>
  visible(text).replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll("]]>", "]]&gt;");

export const xmlReport: Report = (counters) => {
  const elements = counters.map(
    ({ name, type, format, value, description }) => `\t<stat>
\t\t<name>${xmlText(name)}</name>
\t\t<value>${value}</value>
\t\t<flag>${TYPE_LETTERS[type]}</flag>
\t\t<format>${FORMAT_LETTERS[format]}</format>
\t\t<description>${xmlText(description)}</description>
\t</stat>\n`,
  );
  return `<?xml version="1.0"?>\n<varnishstat timestamp="${timestamp()}">\n${elements.join("")}</varnishstat>\n`;
};

export const fieldList: Report = (counters) => {
  const heading = [
    { name: "Field name", description: "Description" },
    { name: "----------", description: "-----------" },
  ];
  const lines = [...heading, ...counters].map(({ name, description }) => visible(`${name.padEnd(30)} ${description}`));
  return `Varnishstat -f option fields:\n${lines.join("\n")}\n`;
};
