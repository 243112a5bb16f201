// From the command line to what a replay does. Nothing is opened here.
import { LacquerError } from "../../../shm/errors.js";
import { usageError, type Arguments } from "../../cli/arguments.js";
import { duration, invalidValue, positiveInteger, positiveNumber } from "../../cli/values.js";
import { asLogged } from "../../log/bytes.js";
import { FIELD_VALUE, NEVER_SENT, TOKEN, type Rules } from "./outgoing.js";
import { splitHeader, type Headers } from "./recorded.js";
import type { SenderOptions } from "./sender.js";
import { parseTarget, type Target } from "./target.js";

const MAX_CONCURRENCY = 1000;
const MAX_TIMEOUT = 86_400;

export interface Settings extends Rules, SenderOptions {
  /** Undefined for a dry run. */
  readonly target: Target | undefined;
  /** It would be a surprise if requests went out with `defaultHost`. */
  readonly hostExpected: boolean;
  readonly top: number;
  readonly rate: number | undefined;
  readonly speed: number | undefined;
  readonly debug: boolean;
  readonly json: boolean;
}

function concurrency(text: string, flag: string): number {
  const value = positiveInteger(text, flag);
  if (value > MAX_CONCURRENCY) throw invalidValue(flag, text, `at most ${MAX_CONCURRENCY}`);
  return value;
}

function timeout(text: string, flag: string): number {
  const seconds = duration(text, flag);
  if (seconds > MAX_TIMEOUT) throw invalidValue(flag, text, "at most a day");
  return seconds;
}

function hostName(text: string, flag: string): string {
  if (!/^[\w.:[\]-]+$/.test(text)) throw invalidValue(flag, text, "a name such as www.example.com, without http://");
  return text;
}

function methods(lists: readonly string[]): Set<string> {
  const named = lists.flatMap((list) =>
    list
      .toUpperCase()
      .split(",")
      .map((name) => name.trim()),
  );
  const wrong = named.find((name) => !TOKEN.test(name) || name === "CONNECT" || name === "*");
  if (wrong !== undefined) throw invalidValue("--methods", wrong, "a list such as GET,HEAD,OPTIONS, without CONNECT");
  return new Set(named.length > 0 ? named : ["GET", "HEAD"]);
}

function overrides(args: Arguments): Map<string, Headers> {
  const given = new Map<string, Headers>();
  for (const text of args.all("--header")) {
    const [name, value] = splitHeader(asLogged(text));
    const key = name.toLowerCase();
    if (!TOKEN.test(name) || !FIELD_VALUE.test(value))
      throw invalidValue("--header", text, "'Name: value' on one line, or 'Name:' to remove one");
    if (NEVER_SENT.has(key)) throw invalidValue("--header", text, "no header of the connection or of a body");
    if (key === "host") given.set(key, [name, hostName(value, "--header Host:")]);
    else given.set(key, value === "" ? [] : [...(given.get(key) ?? []), name, value]);
  }
  const host = args.parsed("--host", hostName);
  return host === undefined ? given : given.set("host", ["Host", host]);
}

function checkCombination(args: Arguments, unique: boolean): void {
  const refuse = (message: string, remedy: string): never => {
    throw new LacquerError(message, { remedy });
  };
  if (!args.has("-a") && !args.has("--dry-run")) {
    throw usageError(args.command, "say where to send the requests with -a HOST:PORT, or give --dry-run");
  }
  if (args.all("-a").length > 1) refuse("-a may be given once.", "Run one varnishreplay for each cache.");
  if (args.has("-r") && args.has("-n")) {
    refuse("Only one of -n and -r options may be used", "-n reads a running daemon, -r a file.");
  }
  if (args.all("-r").filter((name) => name === "-").length > 1)
    refuse("-r - may be given once.", "There is one standard input.");
  if (args.has("--speed") && args.has("--rate")) {
    refuse("--speed and --rate cannot be combined.", "--speed keeps the recorded timing; --rate sends evenly.");
  }
  if (args.has("--speed") && unique) {
    refuse(
      "--speed cannot be combined with --unique or --top.",
      "Those send by popularity, not by time; pace them with --rate.",
    );
  }
  if (unique && !["-r", "-d", "--until"].some((flag) => args.has(flag))) {
    refuse(
      "--unique and --top count a whole log first, and a live one has no end.",
      "Give -r FILE, or -d for what the daemon's log holds now.",
    );
  }
}

export function settingsOf(args: Arguments): Settings {
  const unique = args.has("--unique") || args.has("--top");
  checkCombination(args, unique);
  const target = args.parsed("-a", parseTarget);
  const headers = overrides(args);
  return {
    target: args.has("--dry-run") ? undefined : target,
    methods: methods(args.all("--methods")),
    credentials: args.has("--credentials"),
    overrides: headers,
    host: headers.get("host")?.[1],
    defaultHost: target?.authority ?? "localhost",
    hostExpected: !headers.has("host") && !target?.name.includes("://"),
    unique,
    top: args.parsed("--top", positiveInteger) ?? Infinity,
    rate: args.parsed("--rate", positiveNumber),
    speed: args.parsed("--speed", positiveNumber),
    concurrency: args.parsed("--concurrency", concurrency) ?? 8,
    timeout: args.parsed("--timeout", timeout) ?? 30,
    insecure: args.has("--insecure"),
    debug: args.has("-D"),
    json: args.has("--json"),
  };
}
