import { Readable } from "node:stream";
import { ClickHouseLogLevel, createClient, type ClickHouseClient, type ClickHouseSettings } from "@clickhouse/client";
import { errorCode, errorReason, LacquerError } from "../../../../shm/errors.js";
import { visible } from "../../../cli/terminal-text.js";
import type { Result } from "../store.js";
import type { ClickHouseTarget } from "../target.js";
import { readTabSeparated } from "./tab-separated.js";

/** Unknown user, wrong or missing password, address not allowed; and the one code that later releases give for all. */
const BAD_LOGIN = [192, 193, 194, 195, 516];
/** Read-only user, no access to the database, no such grant. */
const NOT_ALLOWED = [164, 291, 497];
const MAX_REASON_LENGTH = 400;

/** A request that ClickHouse refused or never answered. Its text is safe to show. */
export class ClickHouseFailure extends LacquerError {
  /** The server's number for the error; undefined if it was not heard from. */
  readonly serverCode: number | undefined;
  readonly reason: string;

  constructor({ name, user, password }: ClickHouseTarget, error: unknown) {
    // A connection that failed at each of a name's addresses has a code and no message.
    const text = errorReason(error) || (errorCode(error) ?? "no answer");
    const serverCode = Number(/^\d+$/.exec(errorCode(error) ?? "")?.[0] ?? /^Code: (\d+)/.exec(text)?.[1]) || undefined;
    const told = (password === "" ? text : text.replaceAll(password, "***"))
      .replace(/^Code: .*?Exception: |, e\.what\(\).*/gs, "")
      .replace(/\s+/g, " ");
    const reason = visible(told.trim().slice(0, MAX_REASON_LENGTH));
    super(`ClickHouse at ${name} ${serverCode === undefined ? "cannot be reached" : "refuses"}: ${reason}`, {
      remedy: remedyFor(serverCode, user),
    });
    this.serverCode = serverCode;
    this.reason = reason;
  }

  /** Trying again will not help. */
  get lasting(): boolean {
    return [...BAD_LOGIN, ...NOT_ALLOWED].includes(this.serverCode ?? 0);
  }
}

function remedyFor(serverCode: number | undefined, user: string): string {
  if (serverCode === undefined) return "Check that the server runs, and that this is its HTTP port, usually 8123.";
  if (BAD_LOGIN.includes(serverCode)) return `Check CLICKHOUSE_PASSWORD, and CLICKHOUSE_USER (${user}).`;
  return NOT_ALLOWED.includes(serverCode) ? `Check the rights of the user ${user}.` : "The server's log may say more.";
}

export class Connection {
  private readonly client: ClickHouseClient;

  /** `silence` is how many seconds the server may say nothing. Names need their database unless `inDatabase`. */
  constructor(
    readonly target: ClickHouseTarget,
    { silence, inDatabase }: { silence: number; inDatabase: boolean },
  ) {
    this.client = createClient({
      url: target.origin,
      username: target.user,
      password: target.password,
      ...(inDatabase ? { database: target.database } : {}),
      application: "lacquer",
      request_timeout: silence * 1000,
      log: { level: ClickHouseLogLevel.OFF },
    });
  }

  /** A table's name with its database. */
  table(name: string): string {
    return `\`${this.target.database}\`.${name}`;
  }

  async select(sql: string, settings: ClickHouseSettings = {}): Promise<Result> {
    // The server holds the answer back until it is whole, so that an error can never arrive in the middle as a row.
    const clickhouse_settings: ClickHouseSettings = { ...settings, wait_end_of_query: 1 };
    const query = `${sql}\nFORMAT TabSeparatedWithNamesAndTypes`;
    const { stream } = await this.client.exec({ query, clickhouse_settings }).catch((error) => this.fail(error));
    const result = await readTabSeparated(this.received(stream));
    // A server that says 200 to anything must not be trusted with rows.
    return result ?? this.fail(new Error("what answers there is not ClickHouse"));
  }

  async command(query: string): Promise<void> {
    await this.client.command({ query }).catch((error) => this.fail(error));
  }

  async insert(query: string, rows: readonly Buffer[], abort_signal: AbortSignal): Promise<void> {
    const values = Readable.from(rows, { objectMode: false });
    const { stream } = await this.client.exec({ query, values, abort_signal }).catch((error) => this.fail(error));
    // An insert is answered with nothing, unless it fails after the status has been sent.
    for await (const text of this.received(stream)) if (text.trim() !== "") this.fail(new Error(text));
  }

  close(): Promise<void> {
    return this.client.close();
  }

  private async *received(stream: Readable): AsyncGenerator<string> {
    try {
      yield* stream.setEncoding("utf8") as AsyncIterable<string>;
    } catch (error) {
      this.fail(error);
    }
  }

  private fail(error: unknown): never {
    throw new ClickHouseFailure(this.target, error);
  }
}
