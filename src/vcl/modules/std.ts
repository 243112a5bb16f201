import fs from "node:fs";
import { fromBytes, toBytes } from "../errors.js";
import type { Address } from "../runtime/addresses.js";
import { type Context, type Director, fail, type Headers, type Text } from "../runtime/context.js";
import { addBan, lower, upper } from "../runtime/operations.js";
import type { Module } from "./signature.js";
import { conversions, round } from "./std-conversions.js";
import { TaskState } from "./task-state.js";

const lastBan = new TaskState(() => ({ error: "" }));

/** Each VCL reads a file once. */
const files = new WeakMap<Context, Map<string, { blob: Buffer; text: string }>>();

function readFile(context: Context, name: Text = ""): { blob: Buffer; text: string } | undefined {
  if (!files.has(context)) files.set(context, new Map());
  const known = files.get(context)!;
  if (known.has(name)) return known.get(name);
  try {
    const path = fromBytes(name);
    // A pipe or a device could block the worker for ever.
    if (!fs.statSync(path).isFile()) return undefined;
    const blob = fs.readFileSync(path);
    return known.set(name, { blob, text: blob.toString("latin1").split("\0")[0]! }).get(name);
  } catch {
    return undefined;
  }
}

/** As in Varnish, a parameter is equal to any that it is the start of, and equal ones keep their order. */
function compareParameters(a: string, b: string): number {
  return a.startsWith(b) || b.startsWith(a) ? 0 : a < b ? -1 : 1;
}

function sortQuery(_: Context, url: Text): Text {
  const start = (url?.indexOf("?") ?? -1) + 1;
  if (start === 0 || !url!.includes("&", start)) return url;
  const parameters = url!.slice(start).split("&").filter(Boolean);
  return url!.slice(0, start) + parameters.sort(compareParameters).join("&");
}

function onlyInRecv(context: Context, complaint: string): boolean {
  if (context.step !== "recv") context.log("VCL_Error", complaint);
  return context.step === "recv";
}

export const std: Module = {
  functions: {
    ...conversions,
    "REAL random(REAL lo, REAL hi)": (_, low: number, high: number) => low + Math.random() * (high - low),
    "REAL round(REAL r)": (_, value: number) => round(value),

    "VOID collect(HEADER hdr, [STRING sep])": (
      _,
      { headers, name }: { headers: Headers; name: object },
      separator: Text,
    ) => headers.collect(name, separator || ", "),
    "STRING querysort(STRING url)": sortQuery,
    "STRING toupper(STRING s)": (_, text: Text = "") => upper(text),
    "STRING tolower(STRING s)": (_, text: Text = "") => lower(text),
    "STRING strstr(STRING s1, STRING s2)": (_, text: Text, part: Text) =>
      part !== undefined && text?.includes(part) ? text.slice(text.indexOf(part)) : undefined,
    "BOOL fnmatch(STRING pattern, STRING subject, [BOOL pathname], [BOOL noescape], [BOOL period])": (
      context,
      pattern: Text,
      subject: Text,
      pathname: boolean = true,
      noescape: boolean = false,
      period: boolean = false,
    ) =>
      context.fnmatch(
        pattern ?? fail("std.fnmatch(): pattern is NULL"),
        subject ?? fail("std.fnmatch(): subject is NULL"),
        { pathname, noescape, period },
      ),
    "STRING strftime(TIME time, STRING format)": (context, time: number, format: Text = "") =>
      context.strftime(time, format),

    "STRING fileread(STRING path)": (context, name: Text) => readFile(context, name)?.text,
    "BLOB blobread(STRING path)": (context, name: Text) => readFile(context, name)?.blob,
    "BOOL file_exists(STRING path)": (_, name: Text = "") => fs.existsSync(fromBytes(name)),
    "STRING getenv(STRING name)": (_, name: Text = "") =>
      Object.hasOwn(process.env, name) ? toBytes(process.env[name]!) : undefined,

    "BOOL healthy(BACKEND be)": (context, director?: Director) => director?.healthy(context.task) ?? false,
    "INT port(IP ip)": (_, address?: Address) => address?.port ?? 0,
    "BOOL syntax(REAL version)": (context, version: number) => round(version * 10) <= round(context.version * 10),

    "VOID log(STRING s)": (context, text: Text = "") => context.log("VCL_Log", text),
    "VOID syslog(INT priority, STRING s)": (context, priority: number, text: Text = "") =>
      context.syslog(priority, text),
    "VOID timestamp(STRING s)": (context, label: Text) => label && context.timestamp(label),

    "BOOL cache_req_body(BYTES size)": (context, size: number) =>
      onlyInRecv(context, "req.body can only be cached in vcl_recv{}") && context.cacheBody(size),
    "VOID late_100_continue(BOOL late)": (context, late: boolean) =>
      onlyInRecv(context, "std.late_100_continue() only valid in vcl_recv{}") && context.delayContinue(late),
    "VOID set_ip_tos(INT tos)": (context, value: number) => context.setTypeOfService(value),
    "VOID rollback(HTTP h)": (context) => context.rollback(),
    "BOOL ban(STRING expression)": (context, expression: Text) => {
      const error = addBan(context, expression);
      lastBan.of(context).error = error ?? "";
      return error === undefined;
    },
    "STRING ban_error()": (context) => lastBan.of(context).error,
  },
};
