// What running VCL may ask of the daemon.
import { LacquerError } from "../../../shm/errors.js";
import { fnmatch, setTypeOfService, syslog, timeFormatter } from "../../../shm/libc.js";
import { Tag } from "../../../shm/tags.js";
import { fromBytes } from "../../vcl/errors.js";
import { type Context, type Director, fail, type LogTag, type Pool, type Text } from "../../vcl/runtime/context.js";
import type { Step } from "../../vcl/subroutines.js";
import { Backend } from "../backend/backend.js";
import { addBan } from "../cache/bans.js";
import { purge } from "../cache/purge.js";
import type { Storage } from "../cache/storage.js";
import { now } from "../clock.js";
import { Fetch } from "../fetch/fetch.js";
import { parseHttpDate } from "../http/dates.js";
import { log } from "../log.js";
import type { Policy } from "../request/policy.js";
import { Request } from "../request/request.js";
import { Task } from "../request/task.js";
import { purgeKeys } from "./xkey.js";

/** A run of vcl_init or vcl_fini, or the time between subroutines. It has no transaction, so it logs under vxid 0. */
export class Chore {
  privates: unknown = undefined;
}

function changedAt(director: Director): number {
  if (director instanceof Backend) return director.changedAt;
  return Math.max(0, ...(director as Pool).members().map((member) => changedAt(member.director)));
}

export class DaemonContext implements Context {
  task: Task | Chore = new Chore();
  step: Step = "init";
  readonly pools: Pool[] = [];
  readonly parseDate = parseHttpDate;
  readonly fnmatch = fnmatch;
  readonly purgeKeys = purgeKeys;

  constructor(
    readonly version: number,
    private readonly backends: ReadonlyMap<string, Backend>,
    private readonly labelled: (label: string) => Policy | undefined,
  ) {}

  /** For the actions that the compiler allows only on the client side. */
  private get request(): Request {
    return this.task as Request;
  }

  log(tag: LogTag, text: string): void {
    if (this.task instanceof Task) this.task.log.text(Tag[tag], text);
    else this.logGlobal(tag, text);
  }

  logGlobal(tag: LogTag, text: string): void {
    log.record(Tag[tag], text);
  }

  timestamp(label: string): void {
    if (this.task instanceof Task) (this.fetchOf(this.task) ?? this.task).timestamp(label);
  }

  privates(task: Task | Chore): Map<object, unknown> {
    return (task.privates ??= new Map()) as Map<object, unknown>;
  }

  synth(status: number, reason: Text): string {
    return this.request.synth(checkedStatus("synth", status), reason);
  }

  error(status: number | undefined, reason: Text): string {
    return (this.task as Fetch).error(status && checkedStatus("error", status), reason);
  }

  hitForPass(seconds: number): string {
    if (this.task instanceof Fetch) return this.task.hitForPass(seconds);
    this.log("Error", "Note: Ignoring DURATION argument to return(pass);");
    return "pass";
  }

  switchTo(label: string): string {
    return this.request.switchTo(this.labelled(label) ?? fail(`No VCL is labelled ${label}`), label);
  }

  hashData(text: Text): void {
    this.request.hashData(text ?? "");
  }

  synthetic(text: string): void {
    (this.task as Task).synthetic += text;
  }

  rollback(): void {
    if (this.step === "pipe") fail("Cannot rollback in vcl_pipe {}");
    (this.task as Task).rollback();
  }

  cacheBody(limit: number): boolean {
    return this.request.cacheBody(limit);
  }

  delayContinue(late: boolean): void {
    this.request.lateContinue = late;
  }

  setTypeOfService(value: number): void {
    if (this.task instanceof Task) setTypeOfService(this.task.session.descriptor, value);
  }

  proxyFields(): Buffer | undefined {
    return this.task instanceof Task ? this.task.session.proxyTlvs : undefined;
  }

  ban(words: string[]): string | undefined {
    try {
      return void addBan(words);
    } catch (error) {
      if (error instanceof LacquerError) return error.message;
      throw error;
    }
  }

  purge(lifetimes?: { ttl: number; grace?: number; keep?: number }): number {
    if (!lifetimes) return purge(this.request);
    return purge(this.request, Math.max(lifetimes.ttl, 0), lifetimes.grace ?? NaN, lifetimes.keep ?? NaN);
  }

  spaceOf({ used, space }: Storage): { used: number; free: number } {
    return { used, free: space };
  }

  addPool(pool: Pool): void {
    this.pools.push(pool);
  }

  findDirector(name: string): Director | undefined {
    return this.backends.get(name) ?? this.pools.find((pool) => pool.name === name);
  }

  fetchOf(task: Task | Chore): Fetch | undefined {
    return task instanceof Fetch ? task : task instanceof Request ? task.pipeFetch : undefined;
  }

  urlOf(task: Task | Chore): string {
    return task instanceof Fetch ? task.bereq.url : task instanceof Request ? task.req.url : "";
  }

  digestOf(fetch: Fetch): Buffer {
    return fetch.digest();
  }

  strftime(time: number, format: string): string {
    return Number.isFinite(time) ? timeFormatter(format, "gmtime")(Math.trunc(time)) : "";
  }

  syslog(priority: number, text: string): void {
    syslog(priority, fromBytes(text));
  }

  sinceHealthChange(director: Director): number {
    return now() - changedAt(director);
  }
}

function checkedStatus(action: string, status: number): number {
  if (status < 0) fail(`return(${action}()) status code (${status}) is negative`);
  if (status > 65535) fail(`return(${action}()) status code (${status}) > 65535`);
  return status % 1000 < 100 ? fail(`illegal return(${action}()) status code (${status}) (..0##)`) : status;
}
