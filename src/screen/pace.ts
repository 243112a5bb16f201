const MIN_SECONDS = 0.1;
const MAX_SECONDS = 3600;

/** Calls `tick` at an interval that keys may change. */
export class Pace {
  seconds = 0;
  private timer: NodeJS.Timeout | undefined;

  constructor(
    seconds: number,
    private readonly tick: () => void,
  ) {
    this.set(seconds);
  }

  set(seconds: number): void {
    this.stop();
    this.seconds = Number(Math.max(MIN_SECONDS, Math.min(MAX_SECONDS, seconds)).toFixed(3));
    this.timer = setInterval(this.tick, this.seconds * 1000);
  }

  stop(): void {
    clearInterval(this.timer);
  }
}
