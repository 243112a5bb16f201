// When each request is due.
import type { Outgoing } from "./outgoing.js";

/** After a stall, --rate makes up for this much at most, so that the target gets no burst. */
const CATCH_UP_MS = 250;
/** Bounds the requests that are held for sorting; each is counted as its text and a little more. */
const WINDOW_BYTES = 6 << 20;
/** A string keeps alive the piece of text that it was cut from, so a sparse query must not hold on to many. */
const WINDOW_PIECES = 256;
const BYTES_PER_STRING = 40;

/** Gives the time, on the clock of `performance.now`, at which a request should leave. Called once for each, in order. */
export type Pace = (request: Outgoing, now: number) => number;

export function atRate(perSecond: number): Pace {
  let due: number | undefined;
  return (_, now) => (due = due === undefined ? now : Math.max(due + 1000 / perSecond, now - CATCH_UP_MS));
}

export function atSpeed(factor: number): Pace {
  let origin: number | undefined;
  return ({ time }, now) => {
    if (Number.isNaN(time)) return now;
    const offset = (time * 1000) / factor;
    origin ??= now - offset;
    return origin + offset;
  };
}

function weightOf({ url, headers }: Outgoing): number {
  return headers.reduce((sum, text) => sum + text.length + BYTES_PER_STRING, url.length + BYTES_PER_STRING);
}

/** Requests are logged as they end. This puts them back in the order in which they began, within a window. */
export class Timeline {
  private readonly held: Outgoing[] = [];
  private bytes = 0;
  private pieces = 0;

  add(request: Outgoing): void {
    this.held.push(request);
    this.bytes += weightOf(request);
  }

  /** Called after each piece of the source. The earlier half once the window is full, or with `all` whatever is held. */
  release(all: boolean): Outgoing[] {
    const { held } = this;
    if (!all && this.bytes < WINDOW_BYTES && ++this.pieces < WINDOW_PIECES) return [];
    this.pieces = 0;
    held.sort((a, b) => a.time - b.time || 0);
    const released = held.splice(0, all ? held.length : Math.ceil(held.length / 2));
    for (const request of released) this.bytes -= weightOf(request);
    return released;
  }
}
