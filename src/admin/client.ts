import { once } from "node:events";
import net from "node:net";
import type { HostAndPort } from "./address.js";
import { answerTo, CHALLENGE_LENGTH } from "./authentication.js";
import { AdminError, ResponseReader, Status, type Response } from "./protocol.js";

/** A connection to a daemon's admin port, ours or Varnish's. It has one request under way at a time. */
export class AdminClient {
  /** Resolves when the connection ends, for whatever reason. */
  readonly closed: Promise<void>;
  private readonly arrived: Response[] = [];
  private failure: AdminError | undefined;
  private wake = (): void => {};

  private constructor(
    private readonly socket: net.Socket,
    private readonly patience: number,
  ) {
    const reader = new ResponseReader();
    socket.on("data", (bytes: Buffer) => {
      try {
        this.arrived.push(...reader.read(bytes));
        this.wake();
      } catch (error) {
        this.fail((error as AdminError).text);
      }
    });
    socket.on("error", (error) => this.fail(error.message));
    socket.on("close", () => this.fail("the daemon closed the connection"));
    this.closed = new Promise((resolve) => socket.on("close", () => resolve()));
  }

  /** `patience` is how many seconds connecting, and then each response, may take; it may be Infinity. */
  static async connect({ host, port }: HostAndPort, patience: number): Promise<AdminClient> {
    const socket = net.connect({ host: host || "localhost", port, noDelay: true });
    const timer = after(patience, () => socket.destroy(new Error("Connection timed out")));
    await once(socket, "connect").finally(() => clearTimeout(timer));
    return new AdminClient(socket, patience);
  }

  /** Takes the greeting, answering its challenge if it has one. The status is `Ok` once commands may be sent. */
  async logIn(readSecret: () => Uint8Array): Promise<Response> {
    const greeting = await this.receive();
    if (greeting.status !== Status.Authenticate) return greeting;
    return this.ask(`auth ${answerTo(greeting.text.slice(0, CHALLENGE_LENGTH), readSecret())}\n`);
  }

  /** Sends one whole request, its last newline included. */
  ask(request: string): Promise<Response> {
    this.socket.write(request, "latin1");
    return this.receive();
  }

  close(): void {
    this.socket.destroy();
  }

  private async receive(): Promise<Response> {
    const timer = after(this.patience, () => this.fail(`no answer within ${this.patience} s`));
    while (this.arrived.length === 0 && !this.failure) await new Promise<void>((resolve) => (this.wake = resolve));
    clearTimeout(timer);
    return this.arrived.shift() ?? this.failure!;
  }

  private fail(cause: string): void {
    this.failure ??= new AdminError(Status.Communication, `CLI communication error (${cause})`);
    this.socket.destroy();
    this.wake();
  }
}

/** Timers hold at most 2^31 ms; anything longer is for ever. */
function after(seconds: number, action: () => void): NodeJS.Timeout | undefined {
  return seconds * 1000 < 2 ** 31 ? setTimeout(action, seconds * 1000) : undefined;
}
