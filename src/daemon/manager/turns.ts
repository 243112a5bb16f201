/** Runs tasks one after another, so that no command sees the manager halfway through another, or through a restart. */
export class Turns {
  private last: Promise<unknown> = Promise.resolve();

  take<T>(task: () => T | Promise<T>): Promise<T> {
    const result = this.last.then(task);
    this.last = result.catch(() => {});
    // A promise of the caller's own, so that a failure which nobody handles is not hidden by the line above.
    return result.then((value) => value);
  }

  /** Takes a turn after which no other comes. */
  takeLast<T>(task: () => T | Promise<T>): Promise<T> {
    const result = this.take(task);
    this.last = new Promise(() => {});
    return result;
  }
}
