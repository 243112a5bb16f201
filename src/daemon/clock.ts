import { performance } from "node:perf_hooks";

/** How far the precise clock may stray from the wall clock before it is set again, in milliseconds. */
const TOLERANCE = 50;
const LONGEST_TIMER = 2 ** 31 - 1;

// Fields of an object, since a module variable that holds a fraction is boxed anew at each store.
const clock = { origin: performance.timeOrigin, nextCheck: 0.5 };

/** Unix time in seconds, to the microsecond. `Date.now` has only milliseconds, so it merely keeps this one in step. */
export function now(): number {
  const elapsed = performance.now();
  if (elapsed > clock.nextCheck) {
    clock.nextCheck = elapsed + 1000;
    const origin = Date.now() - performance.now();
    if (Math.abs(origin - clock.origin) > TOLERANCE) clock.origin = origin;
  }
  return (clock.origin + elapsed) / 1000;
}

/**
 * A timeout that is cheap to move. A busy connection postpones its deadline with each request, which here is one store:
 * the timer underneath is left alone, and set again if it fires early.
 */
export class Deadline {
  private due = Infinity;
  private armedFor = Infinity;
  private timer: NodeJS.Timeout | undefined = undefined;

  constructor(private readonly expire: () => void) {}

  set(due: number): void {
    this.due = due;
    if (due < this.armedFor) this.arm();
  }

  /** Sets the deadline `seconds` from now; a timeout of zero means none. */
  after(seconds: number): void {
    this.set(seconds > 0 ? now() + seconds : Infinity);
  }

  suspend(): void {
    this.due = Infinity;
  }

  /** Suspends, and lets go of the timer too. */
  cancel(): void {
    clearTimeout(this.timer);
    this.due = this.armedFor = Infinity;
  }

  private arm(): void {
    clearTimeout(this.timer);
    this.armedFor = this.due;
    const delay = Math.min(Math.max(Math.ceil((this.due - now()) * 1000), 1), LONGEST_TIMER);
    this.timer = setTimeout(() => this.fire(), delay).unref();
  }

  private fire(): void {
    this.armedFor = Infinity;
    if (this.due > now()) return this.set(this.due);
    this.due = Infinity;
    this.expire();
  }
}
