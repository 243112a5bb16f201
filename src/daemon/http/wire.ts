import fs from "node:fs";
import net from "node:net";
import { errorCode } from "../../../shm/errors.js";
import { Deadline } from "../clock.js";
import { copyOf } from "../filters/sink.js";
import { params } from "../params/params.js";
import type { Message } from "./head.js";
import { dispatchIfFull, post, type Recipient } from "./outbox.js";

export interface WireListener {
  /** There is new input, or the wire has `ended`. */
  onInput(): void;
  onTimeout(): void;
}

/** Node's own view of an open socket. */
interface Handled {
  _handle: { readonly fd: number } | null;
}

const NOTHING = Buffer.alloc(0);
/** How long a closing connection swallows input, so that a reset does not overtake the last response. */
const LINGER_SECONDS = 1;
/** From this size on, bytes go to the kernel from where they are rather than through the stage. */
const DIRECT_BYTES = 16 * 1024;

// One thread serves every connection, so all share one buffer to read into and one to gather output in.
const inbox = Buffer.allocUnsafeSlow(128 * 1024);
const stage = Buffer.allocUnsafeSlow(64 * 1024);
const staging: { wire: Wire | undefined; length: number } = { wire: undefined, length: 0 };

const IGNORE: WireListener = { onInput() {}, onTimeout() {} };

/** The descriptor of an open socket, or -1. */
export function descriptorOf(socket: net.Socket): number {
  return (socket as unknown as Handled)._handle?.fd ?? -1;
}

/**
 * A socket without the cost of Node's streams: reading allocates nothing, and a response leaves in one system call made
 * straight from shared memory. The stream takes over only for what the kernel will not accept at once.
 */
export class Wire implements Recipient {
  readonly socket: net.Socket;
  /** Unread input is input[start, end). A listener advances `start`; what it leaves is kept for it. */
  input: Buffer = NOTHING;
  start = 0;
  end = 0;
  /** No more input will come. */
  ended = false;
  /** No more output can be sent. */
  closed = false;
  error: unknown = undefined;
  listener = IGNORE;
  readonly deadline = new Deadline(() => this.listener.onTimeout());
  private fd = -1;
  private paused = false;
  private queuedWrites = 0;
  /** The end of a message is in the outbox. */
  private posted = false;
  private onReady: (() => void) | undefined = undefined;

  private constructor(open: (onread: net.OnReadOpts) => net.Socket) {
    this.socket = open({ buffer: inbox, callback: (length) => this.receive(length) });
    this.socket.on("end", () => this.endInput());
    this.socket.on("error", (error) => (this.error = error));
    this.socket.on("close", () => this.destroy());
  }

  static connect(options: net.NetConnectOpts): Wire {
    return new Wire((onread) => net.connect({ ...options, onread, allowHalfOpen: true, noDelay: true }));
  }

  /** Takes over an accepted socket. Node lets only a new socket choose its read buffer, so the handle moves to one. */
  static adopt(accepted: net.Socket, alreadyRead: Buffer = NOTHING): Wire {
    const buffered = accepted.readableLength > 0 ? (accepted.read() as Buffer) : NOTHING;
    const shell = accepted as unknown as Handled;
    const handle = shell._handle;
    shell._handle = null;
    accepted.destroy();
    const wire = new Wire(
      (onread) => new net.Socket({ handle, onread, allowHalfOpen: true } as net.SocketConstructorOpts),
    );
    if (alreadyRead.length + buffered.length > 0) wire.input = Buffer.concat([alreadyRead, buffered]);
    wire.end = wire.input.length;
    wire.ended = wire.closed = handle === null;
    return wire;
  }

  get available(): number {
    return this.end - this.start;
  }

  /** Whether output is waiting for the peer to read. */
  get blocked(): boolean {
    return (this.queuedWrites > 0 || this.posted) && !this.closed;
  }

  pause(): void {
    if (!this.paused) this.socket.pause();
    this.paused = true;
  }

  resume(): void {
    if (this.paused) this.socket.resume();
    this.paused = false;
  }

  /** Gathers latin1 text for the next `flush`. */
  putText(text: string): void {
    if (text.length > stage.length) return this.putBytes(Buffer.from(text, "latin1"), 0, text.length);
    const at = this.reserve(text.length);
    if (text.length > 24) stage.write(text, at, "latin1");
    else for (let index = 0; index < text.length; index++) stage[at + index] = text.charCodeAt(index);
  }

  /** Gathers a head, and returns its size. */
  putHead(startLine: string, head: Message): number {
    let text = startLine;
    for (const line of head.lines) text = text + "\r\n" + line;
    text += "\r\n\r\n";
    this.putText(text);
    return text.length;
  }

  /** Gathers or sends bytes, which the caller may reuse afterwards. */
  putBytes(bytes: Buffer, start: number, end: number): void {
    if (start === end) return;
    const piece = new Uint8Array(bytes.buffer, bytes.byteOffset + start, end - start);
    if (piece.length < DIRECT_BYTES) return stage.set(piece, this.reserve(piece.length));
    const staged = staging.wire === this ? staging.length : 0;
    staging.length -= staged;
    const sent = this.send(stage, 0, staged, piece);
    if (sent < staged) this.enqueue(copyOf(stage, sent, staged));
    if (sent < staged + piece.length) this.enqueue(copyOf(bytes, start + Math.max(sent - staged, 0), end));
  }

  flush(): void {
    const staged = staging.length;
    if (staging.wire !== this || staged === 0) return;
    staging.length = 0;
    this.dispatch(stage, 0, staged);
  }

  /** As `whenReady`, for the end of a message. That may leave with others, at the end of this turn of the event loop. */
  finishMessage(then: () => void): void {
    // With input waiting there is a pipelined request, which would otherwise lose a turn.
    const patient = staging.wire === this && staging.length > 0 && this.available === 0 && this.queuedWrites === 0;
    if (!patient || !post(this, stage, staging.length)) return this.whenReady(then);
    staging.length = 0;
    this.posted = true;
    this.onReady = then;
  }

  dispatch(bytes: Buffer, start: number, end: number): void {
    const sent = this.send(bytes, start, end);
    if (start + sent < end) this.enqueue(copyOf(bytes, start + sent, end));
  }

  dispatched(): void {
    this.posted = false;
    if (!this.blocked) this.becomeReady();
  }

  /** Calls back once the kernel has taken all output, or the wire has closed. */
  whenReady(resume: () => void): void {
    this.flush();
    if (this.blocked) this.onReady = resume;
    else resume();
  }

  /** Closes at once; whoever waits on the wire is told. */
  destroy(): void {
    this.deadline.cancel();
    this.socket.destroy();
    this.closed = true;
    this.endInput();
    this.becomeReady();
  }

  /** Leaves input unread and the deadline unset, until the next listener. */
  ignore(): void {
    this.listener = IGNORE;
    this.deadline.suspend();
  }

  /** Closes a wire that nobody listens to any more. */
  close(): void {
    this.listener = IGNORE;
    this.destroy();
  }

  /** Closes a wire whose peer may still be sending. */
  closeGently(): void {
    if (this.ended) return this.close();
    const swallow = (): void => (this.ended ? this.close() : void (this.start = this.end));
    this.listener = { onInput: swallow, onTimeout: () => this.close() };
    this.deadline.after(LINGER_SECONDS);
    this.socket.end();
    this.resume();
  }

  /** Gives the socket up, as an ordinary stream, with the input that was not read. */
  release(): { socket: net.Socket; unread: Buffer } {
    const unread = copyOf(this.input, this.start, this.end);
    this.start = this.end;
    this.deadline.cancel();
    const { socket } = this;
    const onInput = (): void => {
      if (this.available > 0 && !socket.push(copyOf(this.input, this.start, this.end))) socket.pause();
      this.start = this.end;
    };
    this.listener = { ...IGNORE, onInput };
    return { socket, unread };
  }

  private reserve(length: number): number {
    if (staging.wire !== this || staging.length + length > stage.length) staging.wire?.flush();
    staging.wire = this;
    return (staging.length += length) - length;
  }

  /** Offers the kernel bytes[start, end) and then `more`; returns how many it took. */
  private send(bytes: Buffer, start: number, end: number, more?: Uint8Array): number {
    // Once the socket is destroyed, its descriptor may be another's.
    if (this.queuedWrites > 0 || this.socket.destroyed) return 0;
    if (this.fd < 0) this.fd = descriptorOf(this.socket);
    try {
      if (more === undefined) return fs.writeSync(this.fd, bytes, start, end - start);
      return fs.writevSync(this.fd, [new Uint8Array(bytes.buffer, start, end - start), more]);
    } catch (error) {
      // Reading stays open: a peer that stopped listening may have said why.
      if (errorCode(error) !== "EAGAIN") this.closed = true;
      return 0;
    }
  }

  private enqueue(bytes: Buffer): void {
    if (this.socket.destroyed) this.closed = true;
    if (this.closed) return;
    this.queuedWrites++;
    this.socket.write(bytes, (error) => {
      if (error) this.closed = true;
      if (--this.queuedWrites === 0) this.becomeReady();
    });
  }

  private becomeReady(): void {
    const resume = this.onReady;
    this.onReady = undefined;
    resume?.();
  }

  private receive(length: number): boolean {
    if (this.available === 0) {
      this.input = inbox;
      this.start = 0;
      this.end = length;
    } else {
      if (this.end + length > this.input.length) this.keepInput(this.available + length);
      this.end += inbox.copy(this.input, this.end, 0, length);
    }
    this.listener.onInput();
    if (this.available === 0) this.input = NOTHING;
    else if (this.input === inbox) this.keepInput(0);
    // More than any head can be, so nobody is waiting for the rest of one.
    if (this.available > Math.max(params.http_req_size, params.http_resp_size)) this.pause();
    dispatchIfFull();
    return true;
  }

  /** Moves the unread input to a buffer of its own, with room to spare. */
  private keepInput(spare: number): void {
    const kept = Buffer.allocUnsafe(this.available + spare);
    this.end = this.input.copy(kept, 0, this.start, this.end);
    this.start = 0;
    this.input = kept;
  }

  private endInput(): void {
    if (this.ended) return;
    this.ended = true;
    this.listener.onInput();
  }
}
