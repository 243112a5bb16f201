import type { Sink } from "../filters/sink.js";
import { Framing } from "./head-parser.js";
import type { Wire } from "./wire.js";

/** Frames one HTTP/1 body onto a wire. It never sends more than was announced, nor ends a failed body as if whole. */
export class BodyWriter implements Sink {
  sent = 0;
  /** The bytes of chunk framing, on top of `sent`. */
  overhead = 0;
  private overrun = false;

  /** `done` is called once the kernel has taken everything, and told whether the peer got a whole body. */
  constructor(
    private readonly wire: Wire,
    private readonly framing: number,
    private readonly done: (writer: BodyWriter, whole: boolean) => void,
  ) {}

  get closed(): boolean {
    return this.wire.closed;
  }

  write(bytes: Buffer, start: number, end: number): boolean {
    const { wire, framing } = this;
    if (framing >= 0 && this.sent + end - start > framing) this.overrun = true;
    if (start === end || this.overrun) return true;
    if (framing === Framing.Chunked) this.frame(`${(end - start).toString(16).padStart(3, "0")}\r\n`);
    wire.putBytes(bytes, start, end);
    if (framing === Framing.Chunked) this.frame("\r\n");
    this.sent += end - start;
    return !wire.blocked;
  }

  flush(): void {
    this.wire.flush();
  }

  whenReady(resume: () => void): void {
    this.wire.whenReady(resume);
  }

  end(error?: string): void {
    const { wire, framing } = this;
    const whole = error === undefined && !this.overrun && (framing < 0 || this.sent === framing);
    if (whole && framing === Framing.Chunked) this.frame("0\r\n\r\n");
    wire.finishMessage(() => this.done(this, whole && !wire.closed));
  }

  private frame(text: string): void {
    this.wire.putText(text);
    this.overhead += text.length;
  }
}
