import { createHash } from "node:crypto";
import type { LogBuffer } from "../../../shm/log-buffer.js";
import { Tag } from "../../../shm/tags.js";
import { now } from "../clock.js";
import { stats } from "../counters/main.js";
import { PolicyFailure } from "./failure.js";
import type { Action, Policy } from "./policy.js";
import type { Session } from "./session.js";

/** What a client request and a backend fetch have in common. */
export abstract class Task {
  /** The time of the last `Timestamp` record. */
  stampedAt: number;
  /** The hashed strings, each followed by a NUL. */
  key = "";
  /** `client.identity`, once the policy has set it. */
  identity: string | undefined = undefined;
  /** Whatever the policy wants to keep for the length of the task. */
  privates: unknown = undefined;
  /** The body that `vcl_synth` or `vcl_backend_error` has made. */
  synthetic = "";
  /** The arguments of a `synth` or `error` action. */
  errorStatus = 0;
  errorReason: string | undefined = undefined;

  protected constructor(
    readonly session: Session,
    public log: LogBuffer,
    public policy: Policy,
    readonly startedAt: number,
  ) {
    this.stampedAt = startedAt;
    policy.busy++;
  }

  get vxid(): number {
    return this.log.vxid;
  }

  timestamp(label: string, at = now()): void {
    this.log.timestamp(label, at, this.startedAt, this.stampedAt);
    this.stampedAt = at;
  }

  /** The value of `req.hash`. The cache itself goes by `key`, so this is worked out only for a policy that asks. */
  digest(): Buffer {
    return createHash("sha256").update(this.key, "latin1").digest();
  }

  /** Asks the policy what to do at one step, and logs the question and the answer. */
  consult(step: string, ask: (task: this) => Action | undefined): Action {
    this.log.text(Tag.VCL_call, step);
    let action: Action;
    try {
      action = ask(this) ?? "fail";
    } catch (error) {
      if (!(error instanceof PolicyFailure)) throw error;
      this.log.text(Tag.VCL_Error, error.message);
      action = "fail";
    }
    if (action === "fail") stats.vcl_fail++;
    this.log.text(Tag.VCL_return, action);
    return action;
  }

  /** Logs `<type> <vxid> <reason>`, the form of `Begin` and `Link`. */
  logRelation(tag: Tag.Begin | Tag.Link, type: "req " | "bereq ", vxid: number, reason: string, log = this.log): void {
    if (log.open(tag)) log.put(type).putInteger(vxid).putSpace().put(reason).close();
  }

  /** Ends the transaction, and goes on in a new one that it links to. */
  continueIn(next: LogBuffer, type: "req " | "bereq ", reason: "restart" | "retry"): void {
    const previous = this.log;
    this.logRelation(Tag.Link, type, next.vxid, reason);
    previous.end();
    this.log = next;
    this.logRelation(Tag.Begin, type, previous.vxid, reason);
    this.timestamp("Start", this.stampedAt);
  }

  /** Logs header, body and total bytes for one direction and then the other. */
  logAccount(tag: Tag, header: number, body: number, otherHeader: number, otherBody: number): void {
    const { log } = this;
    if (!log.open(tag)) return;
    log.putInteger(header).putSpace().putInteger(body).putSpace();
    log.putInteger(header + body).putSpace();
    log.putInteger(otherHeader).putSpace().putInteger(otherBody).putSpace();
    log.putInteger(otherHeader + otherBody).close();
  }

  /** Undoes the policy's changes to the request. */
  abstract rollback(): void;
}
