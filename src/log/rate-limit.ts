/** At most `count` in `seconds`, as `-R` asks. */
export interface Rate {
  readonly count: number;
  readonly seconds: number;
}

/** A token bucket that starts with one token, as Varnish's does, so that no burst opens the output. */
export class RateLimit {
  suppressed = 0;
  private tokens = 1;
  private filledAt = performance.now();

  constructor(private readonly rate: Rate) {}

  allows(): boolean {
    const now = performance.now();
    const { count, seconds } = this.rate;
    this.tokens = Math.min(count, this.tokens + ((now - this.filledAt) / 1000 / seconds) * count);
    this.filledAt = now;
    if (this.tokens < 1) {
      this.suppressed++;
      return false;
    }
    this.tokens--;
    return true;
  }
}
