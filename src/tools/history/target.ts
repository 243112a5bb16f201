import { unescape } from "node:querystring";
import { LacquerError } from "../../../shm/errors.js";
import { usageError, type Arguments } from "../../cli/arguments.js";

export interface SqliteTarget {
  readonly kind: "sqlite";
  /** The file as it was given. */
  readonly name: string;
}

export interface ClickHouseTarget {
  readonly kind: "clickhouse";
  /** The address for messages, which holds no credentials. */
  readonly name: string;
  readonly origin: string;
  readonly database: string;
  readonly user: string;
  readonly password: string;
}

export type Target = SqliteTarget | ClickHouseTarget;

/** A scheme, `user:password@`, `host:port/` or a password parameter: no file is meant, however mistyped the rest is. */
const ADDRESS = /:\/\/|^\s*https?:|^[^/]*:.*@|^[\w.-]+:\d+\/|[?&]password=/i;

/** The address itself is never repeated in these messages, as it may hold a password. */
function badAddress(problem: string): LacquerError {
  return new LacquerError(`--db: ${problem}`, {
    remedy: "Write it as http://HOST:8123/DATABASE or http://USER@HOST:8123/DATABASE, and set CLICKHOUSE_PASSWORD.",
  });
}

function clickHouseTarget(text: string): ClickHouseTarget {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (url?.protocol !== "http:" && url?.protocol !== "https:") throw badAddress("this is no http or https address.");
  if (url.password !== "" || /@|password/i.test(url.pathname.replace(/^\/[\w-]+$/, "") + url.search + url.hash)) {
    throw badAddress("a password on the command line can be read by every user of this machine.");
  }
  if (url.search !== "" || url.hash !== "") throw badAddress("nothing may follow the database's name.");
  const database = /^\/([\w-]{1,128})\/?$/.exec(url.pathname)?.[1];
  if (database === undefined)
    throw badAddress("the address must end in a database's name, of letters, digits, _ and -.");
  return {
    kind: "clickhouse",
    name: `${url.origin}/${database}`,
    origin: url.origin,
    database,
    user: unescape(url.username) || process.env["CLICKHOUSE_USER"] || "default",
    password: process.env["CLICKHOUSE_PASSWORD"] ?? "",
  };
}

export function targetOf(args: Arguments): Target {
  const text = args.last("--db");
  if (!text) throw usageError(args.command, "--db is needed: an SQLite file, or http://HOST:8123/DATABASE");
  return ADDRESS.test(text) ? clickHouseTarget(text) : { kind: "sqlite", name: text };
}
