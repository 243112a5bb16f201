import { randomBytes } from "node:crypto";
import { valueOf, type Headers, type Recorded } from "./recorded.js";

export const TRAIL_HEADER = "X-Varnishreplay";
/** Keeps the header within a record. A request that has been handed on this often is taken to be going round. */
const MAX_TRAIL_LENGTH = 100;
const REMEMBERED_ANSWERS = 1 << 16;

/** Knows this run's own requests when they come back through the log that it reads. */
export class Echoes {
  private readonly id = randomBytes(4).toString("hex");
  private readonly refererMark = `#varnishreplay-${this.id}`;
  /** An access log has whole seconds. */
  private readonly startedAt = Math.floor(Date.now() / 1000);
  /** The URLs that were answered, by vxid, in two generations of which the older is dropped whole. */
  private answers = [new Map<number, string>(), new Map<number, string>()] as const;
  private logLacksHeaders = false;

  /** Only a source that goes on while we send can hold echoes. */
  constructor(private readonly sourceGoesOn: boolean) {}

  isOwn({ headers, vxid, url }: Recorded): boolean {
    if (!this.sourceGoesOn) return false;
    if (vxid === 0) return valueOf(headers, "referer")?.includes(this.refererMark) ?? false;
    if (headers.length === 0) {
      this.logLacksHeaders = true;
      return this.answers.some((generation) => generation.get(vxid) === url);
    }
    const trail = trailOf(headers);
    return trail.includes(this.id) || trail.length > MAX_TRAIL_LENGTH;
  }

  /**
   * Marks the headers to be sent for `recorded`. The trail names every run that has handed the request on, so two caches
   * may follow each other. An access log would not show it, so a line that was written just now marks `Referer` too.
   */
  mark(headers: Headers, recorded: Recorded): void {
    const trail = this.sourceGoesOn ? trailOf(recorded.headers) : "";
    headers.push(TRAIL_HEADER, trail === "" ? this.id : `${trail}, ${this.id}`);
    if (!this.sourceGoesOn || recorded.vxid !== 0 || !(recorded.time >= this.startedAt)) return;
    const at = headers.findIndex((name, index) => index % 2 === 0 && name.toLowerCase() === "referer");
    // A long Referer is cut in the log, and would lose the mark.
    if (at >= 0) headers[at + 1] = headers[at + 1]!.slice(0, MAX_TRAIL_LENGTH) + this.refererMark;
    else headers.push("Referer", this.refererMark);
  }

  /** Where the log holds no headers, the vxid that the target gave a request is all there is to know it by. */
  answered(vxid: number, url: string): void {
    if (!this.logLacksHeaders) return;
    if (this.answers[0].size >= REMEMBERED_ANSWERS) this.answers = [new Map(), this.answers[0]];
    this.answers[0].set(vxid, url);
  }
}

function trailOf(headers: Headers): string {
  return valueOf(headers, TRAIL_HEADER.toLowerCase())?.replace(/[^\da-f, ]/g, "") ?? "";
}
