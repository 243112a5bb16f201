import type { Pattern } from "../../regex/pcre.js";
import type { Context, Text } from "../runtime/context.js";
import { timeText } from "../runtime/operations.js";
import type { Module } from "./signature.js";
import { TaskState } from "./task-state.js";

/** In the order of first appearance; a repeated name keeps its last value. */
const jar = new TaskState(() => new Map<string, string>());

function set(context: Context, name: Text, value: Text): void {
  if (name && value) jar.of(context).set(name, value);
}

function parse(context: Context, header: Text = ""): void {
  jar.of(context).clear();
  if (header === "") context.log("Debug", "cookie: nothing to parse");
  for (let at = 0; at < header.length;) {
    while (header[at] === " " || header[at] === "\t") at++;
    const equals = header.indexOf("=", at);
    if (equals < 0) return;
    const semicolon = header.indexOf(";", equals);
    const end = semicolon < 0 ? header.length : semicolon;
    set(context, header.slice(at, equals), header.slice(equals + 1, end));
    at = end + 1;
  }
}

function deleteIf(context: Context, unwanted: (name: string) => boolean): void {
  const cookies = jar.of(context);
  for (const name of cookies.keys()) if (unwanted(name)) cookies.delete(name);
}

function byList(keep: boolean) {
  return (context: Context, list: Text = ""): void => {
    const names = list.split(",").map((name) => name.trim());
    deleteIf(context, (name) => names.includes(name) !== keep);
  };
}

const formatDate = (_: Context, time: number, delta: number): string => timeText(time + delta);

export const cookie: Module = {
  functions: {
    "VOID parse(STRING cookieheader)": parse,
    "VOID clean()": (context) => jar.of(context).clear(),
    "VOID set(STRING cookiename, STRING value)": set,
    "VOID delete(STRING cookiename)": (context, name: Text = "") => jar.of(context).delete(name),
    "BOOL isset(STRING cookiename)": (context, name: Text = "") => jar.of(context).has(name),
    "STRING get(STRING cookiename)": (context, name: Text = "") => jar.of(context).get(name),
    "STRING get_re(REGEX expression)": (context, pattern: Pattern) =>
      [...jar.of(context)].find(([name]) => pattern.test(name))?.[1],
    "VOID keep(STRING filterstring)": byList(true),
    "VOID filter(STRING filterstring)": byList(false),
    "VOID keep_re(REGEX expression)": (context, pattern: Pattern) => deleteIf(context, (name) => !pattern.test(name)),
    "VOID filter_re(REGEX expression)": (context, pattern: Pattern) => deleteIf(context, (name) => pattern.test(name)),
    "STRING get_string()": (context) => Array.from(jar.of(context), ([name, value]) => `${name}=${value};`).join(" "),
    "STRING format_date(TIME now, DURATION timedelta)": formatDate,
    "STRING format_rfc1123(TIME now, DURATION timedelta)": formatDate,
  },
};
