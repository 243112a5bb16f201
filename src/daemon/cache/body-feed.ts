import type { BodySource, Sink } from "../filters/sink.js";
import { dataOf, type Extent, nextOf, NO_EXTENT, slabOf, usedOf } from "./arena.js";
import type { Arrival, Reader } from "./arrival.js";
import type { CacheObject } from "./object.js";

/** The most that is offered to a sink at once, and so the most that must be copied aside when a client is slow. */
const PIECE_BYTES = 128 * 1024;
/** What one body may send before other connections get their turn. */
const TURN_BYTES = 512 * 1024;

/** Reads an object's body from start to end, waiting for the parts that have not arrived. The caller holds the object. */
export class BodyFeed implements BodySource, Reader {
  position = 0;
  private extent: Extent = NO_EXTENT;
  private offset = 0;
  private stopAt = 0;
  private sink: Sink | undefined = undefined;
  private then: ((error?: string) => void) | undefined = undefined;
  private starved = false;
  private arrival: Arrival | undefined = undefined;

  constructor(private readonly object: CacheObject) {}

  /** Sends the whole body, and ends the sink. */
  pipeTo(sink: Sink): void {
    this.arrival = this.object.arrival;
    this.arrival?.attach(this);
    this.sink = sink;
    this.stopAt = Infinity;
    this.run();
  }

  /** Sends the next `length` bytes of a complete body, or with no sink skips them. The sink is left open. */
  send(length: number, sink: Sink | undefined): Promise<void> {
    this.sink = sink;
    this.stopAt = this.position + length;
    return new Promise((resolve) => {
      this.then = () => resolve();
      this.run();
    });
  }

  wake(): void {
    if (!this.starved) return;
    this.starved = false;
    this.run();
  }

  private run(): void {
    const { object, sink } = this;
    const turnEnd = this.position + TURN_BYTES;
    let ready = true;
    while (this.position < Math.min(this.stopAt, object.length) && sink?.closed !== true) {
      if (!ready) return this.pause(sink!, true);
      if (this.position >= turnEnd && sink !== undefined) return this.pause(sink, false);
      if (this.extent === NO_EXTENT) this.extent = object.body;
      else if (this.offset === usedOf(this.extent)) {
        this.extent = nextOf(this.extent);
        this.offset = 0;
      }
      const start = dataOf(this.extent) + this.offset;
      const length = Math.min(usedOf(this.extent) - this.offset, this.stopAt - this.position, PIECE_BYTES);
      this.offset += length;
      ready = sink?.write(slabOf(this.extent), start, start + length) ?? true;
      this.position += length;
    }
    if (sink?.closed === true) return this.finish("delivery abandoned");
    if (this.then !== undefined) return ready ? this.finish() : this.pause(sink!, true);
    if (object.arrival === undefined) return this.finish(object.failed ? "fetch failed" : undefined);
    if (!ready) return this.pause(sink!, true);
    this.starved = true;
    sink!.flush();
    object.arrival?.review();
  }

  private pause(sink: Sink, untilReady: boolean): void {
    sink.flush();
    this.object.arrival?.review();
    if (untilReady) sink.whenReady(() => this.run());
    else setImmediate(() => this.run());
  }

  private finish(error?: string): void {
    this.arrival?.detach(this);
    if (this.then === undefined) this.sink!.end(error);
    else this.then(error);
  }
}
