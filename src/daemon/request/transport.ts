import type { Sink } from "../filters/sink.js";
import type { Wire } from "../http/wire.js";
import type { Request } from "./request.js";

/** What brought a request and takes its response: an HTTP/1 connection, an HTTP/2 stream or an ESI include. */
export interface Transport {
  /** The value of `req.transport`. */
  readonly name: string;
  /** The bare connection, where there is one that can be piped. */
  readonly wire?: Wire;
  /**
   * Sends `request.resp`, whose `Content-Length` is right if it has one, and returns the sink for the body. The sink is
   * ended even without `sendBody`. Once all is sent, the transport adds to the request's byte counts and calls `done`.
   */
  respond(request: Request, sendBody: boolean, done: (request: Request) => void): Sink;
  sendContinue(request: Request): void;
  /** Answers a request that cannot be served with a bare status. `finished` follows. */
  refuse(request: Request, status: number): void;
  /** The request has ended, and its log too. `request.closeReason` tells whether the connection should follow. */
  finished(request: Request): void;
}
