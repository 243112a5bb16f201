import type { BodySource, Sink } from "../filters/sink.js";
import { ChunkFraming } from "./chunked.js";
import { Framing } from "./head-parser.js";
import type { Wire, WireListener } from "./wire.js";

/** Takes one HTTP/1 body off a wire, no faster than its sink can take it. It is the wire's listener while it does. */
export class BodyReader implements BodySource, WireListener {
  /** Bytes of the body itself, without framing. */
  received = 0;
  /** Whether the wire now stands exactly at the end of the body. */
  complete = false;
  private readonly chunks: ChunkFraming | undefined;
  /** What is left of the body, or of the current chunk. */
  private remaining: number;
  private sink: Sink | undefined = undefined;
  private previous: WireListener;
  private waiting = false;

  constructor(
    private readonly wire: Wire,
    private readonly framing: number,
    private readonly timeout: number,
  ) {
    this.chunks = framing === Framing.Chunked ? new ChunkFraming() : undefined;
    this.remaining = framing === Framing.UntilClose ? Infinity : Math.max(framing, 0);
    this.previous = wire.listener;
  }

  pipeTo(sink: Sink): void {
    this.sink = sink;
    this.previous = this.wire.listener;
    this.wire.listener = this;
    this.onInput();
  }

  onInput(): void {
    const { wire, sink, chunks } = this;
    if (sink === undefined || this.waiting) return;
    const ready = this.feed(sink);
    if (chunks?.error !== undefined) return this.finish(chunks.error);
    if (chunks === undefined ? this.remaining === 0 : chunks.done) return this.finish();
    if (wire.ended)
      return this.finish(this.framing === Framing.UntilClose && !wire.error ? undefined : this.cutShort());
    sink.flush();
    if (sink.closed) return this.finish("body abandoned");
    if (ready) {
      wire.deadline.after(this.timeout);
      return wire.resume();
    }
    this.waiting = true;
    wire.deadline.suspend();
    wire.pause();
    sink.whenReady(() => {
      this.waiting = false;
      this.onInput();
    });
  }

  onTimeout(): void {
    this.finish("timeout");
  }

  /** Passes on all the input there is, so that none need be copied aside. Returns whether the sink wants more. */
  private feed(sink: Sink): boolean {
    const { wire, chunks } = this;
    let ready = true;
    while (wire.available > 0) {
      if (this.remaining > 0) {
        const length = Math.min(this.remaining, wire.available);
        this.remaining -= length;
        this.received += length;
        wire.start += length;
        ready = sink.write(wire.input, wire.start - length, wire.start);
      } else if (chunks === undefined || chunks.done || chunks.error !== undefined) break;
      else if (chunks.take(wire.input[wire.start++]!)) this.remaining = chunks.size;
    }
    return ready;
  }

  private cutShort(): string {
    if (this.framing === Framing.UntilClose) return "eof socket fail";
    return this.chunks === undefined ? "straight insufficient bytes" : "chunked read err";
  }

  private finish(error?: string): void {
    const { sink, wire } = this;
    this.sink = undefined;
    this.complete = error === undefined;
    wire.listener = this.previous;
    wire.deadline.suspend();
    sink?.end(error);
  }
}
