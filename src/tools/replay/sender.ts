// Sends requests to the target over a few kept-alive connections, one request at a time on each.
import type { IncomingHttpHeaders } from "node:http";
import { createRequire } from "node:module";
import v8 from "node:v8";
import type * as Undici from "undici";
import type { Dispatcher } from "undici";
import { errorCode, errorReason, LacquerError } from "../../../shm/errors.js";
import type { Outgoing } from "./outgoing.js";
import { connect, type Target, type Trust } from "./target.js";

/** The target is given up when this many requests in a row have failed, and it has answered none for this long. */
const FAILURES_IN_A_ROW = 8;
const SILENCE_MS = 3000;
const MAX_RESPONSE_HEADER_BYTES = 1 << 20;

export interface Answer {
  readonly status: number;
  readonly headers: IncomingHttpHeaders;
  /** From writing the request to the end of the body. */
  readonly milliseconds: number;
}

export interface SenderOptions extends Trust {
  readonly concurrency: number;
  /** Seconds that a request may take in all. */
  readonly timeout: number;
}

export interface Listener {
  /** The request is about to be written. */
  sending(request: Outgoing): void;
  answered(request: Outgoing, answer: Answer): void;
  failed(request: Outgoing, reason: string): void;
  /** There is no use in going on. */
  targetDown(error: LacquerError): void;
}

/** Not at import, since it takes longer than the whole of a small dry run. */
function loadUndici(): typeof Undici {
  // Its parser is one huge WebAssembly function. Optimising that takes 30 MB and more time than it ever saves.
  v8.setFlagsFromString("--no-wasm-tier-up");
  v8.setFlagsFromString("--no-wasm-dynamic-tiering");
  return createRequire(import.meta.filename)("undici") as typeof Undici;
}

/** One connection. It is its own handler, so a request makes no closures. */
class Lane implements Dispatcher.DispatchHandler {
  private readonly client: Undici.Client;
  private readonly timer: NodeJS.Timeout;
  private request!: Outgoing;
  /** Set while a request is on the wire. */
  private controller: Dispatcher.DispatchController | undefined;
  private startedAt = 0;
  private status = 0;
  private headers: IncomingHttpHeaders = {};

  constructor(
    { Client }: typeof Undici,
    target: Target,
    options: SenderOptions,
    private readonly listener: Listener,
  ) {
    // The origin is only a label: whatever a request names, `connect` alone decides where it goes.
    this.client = new Client("http://target", {
      connect: (_, done) =>
        void connect(target, options).then(
          (socket) => done(null, socket),
          (error: Error) => done(error, null),
        ),
      // undici's own timeouts tick by the half second.
      headersTimeout: 0,
      bodyTimeout: 0,
      maxHeaderSize: MAX_RESPONSE_HEADER_BYTES,
    });
    const timeOut = (): void => this.controller?.abort(new Error(`No answer within ${options.timeout} s`));
    this.timer = setTimeout(timeOut, options.timeout * 1000).unref();
  }

  send(request: Outgoing): void {
    this.request = request;
    const { method, url: path, headers } = request;
    // Without `reset`, undici closes the connection after a HEAD.
    const options = { method, path, headers, reset: false };
    this.client.dispatch(options, this);
  }

  onRequestStart(controller: Dispatcher.DispatchController): void {
    this.controller = controller;
    this.timer.refresh();
    this.listener.sending(this.request);
    this.startedAt = performance.now();
  }

  onResponseStart(_: unknown, status: number, headers: IncomingHttpHeaders): void {
    this.status = status;
    this.headers = headers;
  }

  onResponseEnd(): void {
    const { status, headers } = this;
    this.controller = undefined;
    this.listener.answered(this.request, { status, headers, milliseconds: performance.now() - this.startedAt });
  }

  onResponseError(_: unknown, error: Error): void {
    if (error instanceof LacquerError) return this.listener.targetDown(error);
    if (this.controller === undefined) this.listener.sending(this.request);
    this.controller = undefined;
    this.listener.failed(this.request, reasonFor(error));
  }
}

function reasonFor(error: Error): string {
  const code = errorCode(error);
  if (code === "UND_ERR_SOCKET" || code === "UND_ERR_RES_CONTENT_LENGTH_MISMATCH") return "Connection closed early";
  return error.name === "HTTPParserError" ? "Broken HTTP in the answer" : errorReason(error);
}

export class Sender {
  private readonly undici = loadUndici();
  private readonly idle: Lane[] = [];
  private busy = 0;
  private failuresInARow = 0;
  private answeredAt = performance.now();
  private wake: (() => void) | undefined;

  constructor(
    private readonly target: Target,
    private readonly options: SenderOptions,
    private readonly listener: Listener,
  ) {}

  get isFull(): boolean {
    return this.busy >= this.options.concurrency;
  }

  get isBusy(): boolean {
    return this.busy > 0;
  }

  send(request: Outgoing): void {
    this.busy++;
    (this.idle.pop() ?? this.newLane()).send(request);
  }

  /** Resolves when the next request ends, or on `interrupt`. There is one waiter at a time. */
  progress(): Promise<void> {
    return new Promise((resolve) => (this.wake = resolve));
  }

  interrupt(): void {
    this.wake?.();
  }

  private newLane(): Lane {
    const { listener } = this;
    const release = (): void => {
      this.busy--;
      this.idle.push(lane);
      this.wake?.();
    };
    const lane: Lane = new Lane(this.undici, this.target, this.options, {
      sending: (request) => listener.sending(request),
      answered: (request, answer) => {
        this.failuresInARow = 0;
        this.answeredAt = performance.now();
        listener.answered(request, answer);
        release();
      },
      failed: (request, reason) => {
        listener.failed(request, reason);
        this.countFailure(reason);
        release();
      },
      targetDown: (error) => {
        listener.targetDown(error);
        release();
      },
    });
    return lane;
  }

  private countFailure(reason: string): void {
    if (++this.failuresInARow < FAILURES_IN_A_ROW || performance.now() - this.answeredAt < SILENCE_MS) return;
    const message = `${this.target.name} has failed ${this.failuresInARow} requests in a row: ${reason}`;
    const remedy =
      "Check that it takes HTTP there, not PROXY or management commands. If it is only slow, raise --timeout.";
    this.listener.targetDown(new LacquerError(message, { remedy }));
  }
}
