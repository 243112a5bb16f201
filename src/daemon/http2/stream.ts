import http2 from "node:http2";
import { Deadline } from "../clock.js";
import { copyOf, writeAll, type BodySource, type Sink } from "../filters/sink.js";
import { params } from "../params/params.js";
import type { Request } from "../request/request.js";
import type { Transport } from "../request/transport.js";
import { headBytes, PROTOCOL, responseFields } from "./headers.js";

const { NGHTTP2_NO_ERROR } = http2.constants;

const isGone = (stream: http2.ServerHttp2Stream): boolean => stream.destroyed || stream.closed;

/** Resets a stream at once. `close` alone would first end it as if its body were whole. */
function reset(stream: http2.ServerHttp2Stream): void {
  stream.destroy(new Error("reset"));
}

/** The body of a request, from its stream. */
export class StreamBody implements BodySource {
  /** `length` is negative if the request states none. */
  constructor(
    private readonly stream: http2.ServerHttp2Stream,
    private readonly length: number,
  ) {}

  pipeTo(sink: Sink): void {
    const { stream } = this;
    const deadline = new Deadline(() => end("HTTP/2 request body timed out"));
    let received = 0;
    let ended = false;
    function end(error?: string): void {
      if (ended) return;
      ended = true;
      deadline.cancel();
      sink.end(error);
    }
    function read(): void {
      deadline.after(params.timeout_idle);
      stream.resume();
    }
    const cutShort = (): void => end("HTTP/2 stream was reset");
    if (isGone(stream)) return cutShort();
    stream.on("data", (bytes: Buffer) => {
      if (ended) return;
      received += bytes.length;
      const hasRoom = writeAll(sink, bytes);
      sink.flush();
      if (sink.closed) return end("the request body was not wanted");
      if (hasRoom) return read();
      deadline.suspend();
      stream.pause();
      sink.whenReady(read);
    });
    // A reset ends the readable side too, and must not pass for the end of the body.
    stream.on("end", () => (isGone(stream) || (this.length >= 0 && received !== this.length) ? cutShort() : end()));
    stream.on("close", cutShort);
    read();
  }
}

/** The body of a response, to its stream. */
class StreamSink implements Sink {
  private readonly deadline = new Deadline(() => this.timeOut());
  private onReady: (() => void) | undefined;

  constructor(
    private readonly stream: http2.ServerHttp2Stream,
    private readonly request: Request,
    private readonly done: (request: Request) => void,
  ) {
    this.deadline.after(request.session.sendTimeout ?? params.send_timeout);
    const ready = (): void => {
      const resume = this.onReady;
      this.onReady = undefined;
      resume?.();
    };
    stream.on("drain", ready).on("close", ready);
  }

  get closed(): boolean {
    return isGone(this.stream);
  }

  write(bytes: Buffer, start: number, end: number): boolean {
    if (start === end || this.closed || this.stream.writableEnded) return true;
    this.request.bodyBytesOut += end - start;
    return this.stream.write(copyOf(bytes, start, end));
  }

  flush(): void {}

  whenReady(resume: () => void): void {
    if (this.stream.writableNeedDrain && !this.closed) this.onReady = resume;
    else resume();
  }

  end(error?: string): void {
    const { stream } = this;
    let finished = false;
    const finish = (): void => {
      if (finished) return;
      finished = true;
      this.deadline.cancel();
      this.done(this.request);
    };
    if (error !== undefined && !this.closed) reset(stream);
    if (this.closed || stream.writableFinished) return finish();
    stream.on("finish", finish).on("close", finish).end();
  }

  private timeOut(): void {
    // With nothing waiting to be sent, it is the backend that is slow, and that has timeouts of its own.
    if (this.stream.writableLength > 0) reset(this.stream);
    else this.deadline.after(1);
  }
}

/** One HTTP/2 stream, as the transport of its request. */
export class StreamTransport implements Transport {
  readonly name = "HTTP/2";

  constructor(
    private readonly stream: http2.ServerHttp2Stream,
    private readonly onFinished: (request: Request) => void,
  ) {}

  respond(request: Request, sendBody: boolean, done: (request: Request) => void): Sink {
    request.resp.setProtocol(PROTOCOL);
    this.sendHead(request, !sendBody);
    return new StreamSink(this.stream, request, done);
  }

  sendContinue(): void {
    if (!isGone(this.stream)) this.stream.additionalHeaders({ ":status": 100 });
  }

  refuse(request: Request, status: number): void {
    request.resp.setResponse(status);
    this.sendHead(request, true);
  }

  finished(request: Request): void {
    // RFC 9113 section 8.1: a client that is still sending is told to stop.
    if (request.body !== undefined && !this.stream.readableEnded && !isGone(this.stream))
      this.stream.close(NGHTTP2_NO_ERROR);
    this.stream.resume();
    this.onFinished(request);
  }

  private sendHead(request: Request, endStream: boolean): void {
    if (isGone(this.stream)) return;
    const options = { endStream, sendDate: false };
    this.stream.respond(responseFields(request.resp), options);
    request.headerBytesOut += headBytes(request.resp);
  }
}
