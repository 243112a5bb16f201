/** An entry knows its own place in the queue, or -1, so that it can be moved or removed without a search. */
interface Queued {
  expiryIndex: number;
}

/** Four children a node halve the depth, and their times share a cache line. */
const FAN = 4;

/** A heap of objects by the time that they expire. */
export class ExpiryQueue<Entry extends Queued> {
  private readonly entries: Entry[] = [];
  private readonly times: number[] = [];

  get first(): Entry | undefined {
    return this.entries[0];
  }

  get firstTime(): number {
    return this.times[0] ?? Infinity;
  }

  /** Adds an entry, or moves it to a new time. */
  set(entry: Entry, time: number): void {
    if (entry.expiryIndex < 0) this.put(this.entries.length, entry, time);
    this.settle(entry.expiryIndex, entry, time);
  }

  delete(entry: Entry): void {
    const index = entry.expiryIndex;
    const last = this.entries.pop()!;
    const time = this.times.pop()!;
    entry.expiryIndex = -1;
    if (last !== entry) this.settle(index, last, time);
  }

  /** Fills the hole at `from`, after moving it up or down to where `time` belongs. */
  private settle(from: number, entry: Entry, time: number): void {
    const { entries, times } = this;
    let index = from;
    for (let parent; index > 0 && times[(parent = ((index - 1) / FAN) | 0)]! > time; index = parent) {
      this.put(index, entries[parent]!, times[parent]!);
    }
    for (let first; (first = index * FAN + 1) < times.length;) {
      let earliest = first;
      for (let child = first + 1; child < first + FAN && child < times.length; child++) {
        if (times[child]! < times[earliest]!) earliest = child;
      }
      if (times[earliest]! >= time) break;
      this.put(index, entries[earliest]!, times[earliest]!);
      index = earliest;
    }
    this.put(index, entry, time);
  }

  private put(index: number, entry: Entry, time: number): void {
    this.entries[index] = entry;
    this.times[index] = time;
    entry.expiryIndex = index;
  }
}
