import { setTimeout as sleep } from "node:timers/promises";
import type { Recorder } from "./measure.js";

const STEP_MS = 20;

/** Holds the requests of a saved log back, and lets them through at `speed` times the pace at which they happened. */
export class Replay {
  /** The moment of the log that has been reached, in Unix seconds. */
  time = NaN;
  /** No more than one piece of the log holds, since the next is not read until these are through. */
  private readonly waiting: Parameters<Recorder>[] = [];

  constructor(
    public speed: number,
    private readonly record: Recorder,
  ) {}

  readonly hold: Recorder = (value, hit, time) => {
    if (Number.isNaN(this.time)) this.time = time;
    this.waiting.push([value, hit, time]);
  };

  /** Resolves when all that is held has had its turn, or the screen has closed. */
  async play(screen: { readonly paused: boolean; readonly signal: AbortSignal }): Promise<void> {
    for (const request of this.waiting.splice(0)) {
      while (request[2] > this.time && !screen.signal.aborted) {
        const before = performance.now();
        await sleep(STEP_MS);
        if (!screen.paused) this.time += (this.speed * (performance.now() - before)) / 1000;
      }
      this.record(...request);
    }
  }
}
