import net from "node:net";
import os from "node:os";
import { errorCode, errorReason } from "../../../shm/errors.js";
import { Wire } from "../http/wire.js";
import { params } from "../params/params.js";

/** Where a backend listens: a Unix socket's path, or else a port at one or more IP addresses. */
export interface Endpoint {
  readonly path?: string | undefined;
  readonly addresses?: readonly string[] | undefined;
  readonly port?: number | undefined;
  /** Bytes that are sent first on each new connection. */
  readonly preamble?: string | undefined;
}

export interface ConnectFailure {
  /** Such as `ECONNREFUSED`. */
  readonly code: string;
  /** The number and the words of the error, as the log shows them: `111 (Connection refused)`. */
  readonly text: string;
}

export function describeError(error: unknown): ConnectFailure {
  const code = errorCode(error) ?? "EIO";
  const errno = (os.constants.errno as Record<string, number>)[code] ?? 0;
  return { code, text: `${errno} (${errorReason(error)})` };
}

const TIMED_OUT = describeError(Object.assign(new Error("Connection timed out"), { code: "ETIMEDOUT" }));

/** Tries the addresses in turn, those of the preferred family first. The callback is never called at once. */
export function connectTo(endpoint: Endpoint, timeout: number, done: (result: Wire | ConnectFailure) => void): void {
  const { path, addresses = [], port = 80 } = endpoint;
  const rank = (address: string): number => Number(net.isIPv6(address) !== params.prefer_ipv6);
  const targets =
    path === undefined ? addresses.toSorted((a, b) => rank(a) - rank(b)).map((host) => ({ host, port })) : [{ path }];
  const attempt = (index: number): void => {
    const wire = Wire.connect(targets[index]!);
    const fail = (failure: ConnectFailure): void => {
      wire.close();
      if (index + 1 < targets.length) attempt(index + 1);
      else done(failure);
    };
    wire.listener = { onInput: () => fail(describeError(wire.error)), onTimeout: () => fail(TIMED_OUT) };
    wire.deadline.after(timeout);
    wire.socket.once("connect", () => {
      wire.deadline.suspend();
      if (endpoint.preamble !== undefined) wire.putText(endpoint.preamble);
      done(wire);
    });
  };
  attempt(0);
}
