import { Tag } from "../../../shm/tags.js";
import { Deadline, now } from "../clock.js";
import type { BackendCounters } from "../counters/backend.js";
import { Wire } from "../http/wire.js";
import { log } from "../log.js";
import { addressOf } from "../request/session.js";
import type { BackendSpec } from "./backend.js";
import { connectTo, describeError } from "./endpoint.js";
import { probePreamble } from "./proxy-preamble.js";

/** A `probe` declaration. */
export interface ProbeSpec {
  readonly url?: string | undefined;
  /** A whole request, in place of `url`, with its line ends and its empty last line. */
  readonly request?: string | undefined;
  readonly expectedResponse?: number | undefined;
  readonly timeout?: number | undefined;
  readonly interval?: number | undefined;
  readonly window?: number | undefined;
  readonly threshold?: number | undefined;
  readonly initial?: number | undefined;
}

/** What can be said of one probe, in the order of `Backend_health`: family, send failed or done, receive likewise, happy. */
export const PROBE_MARKS = "46UxXrRH";
const HISTORY = 64;
/** As much of a response as is kept to find its status. */
const RESPONSE_BYTES = 127;
/** The response time is averaged over about this many probes. */
const AVERAGED = 4;

/** Polls one backend, and judges its health by how many of the last answers were good. */
export class Probe {
  readonly window: number;
  readonly threshold: number;
  healthy = false;
  changedAt = now();
  averageTime = 0;
  /** The marks of each recent probe, newest first. */
  history: string[] = [];
  private samples = 0;
  /** Tells the results of a probe from those of one begun before a `stop`. */
  private run = 0;
  private readonly timer = new Deadline(() => this.poll());

  constructor(
    private readonly spec: ProbeSpec,
    private readonly backend: BackendSpec,
    private readonly counters: BackendCounters,
  ) {
    this.window = spec.window ?? 8;
    this.threshold = spec.threshold ?? 3;
  }

  /** The number of good probes in the window. */
  get good(): number {
    return this.history.slice(0, this.window).filter((marks) => marks.includes("H")).length;
  }

  start(): void {
    this.history = Array.from({ length: Math.min(this.spec.initial ?? this.threshold - 1, HISTORY) }, () => "H");
    this.healthy = this.good >= this.threshold;
    // As in Varnish, a backend counts as healthy until its probe has had a say.
    this.report(this.healthy ? "Still" : "Went", 0, "");
    this.poll();
  }

  stop(): void {
    this.run++;
    this.timer.cancel();
  }

  private poll(): void {
    const { spec, backend, run } = this;
    const start = now();
    const timeout = spec.timeout ?? 2;
    const finish = (marks: string, response: string): void => {
      if (run !== this.run) return;
      this.record(marks, marks.includes("R") ? now() - start : 0, response);
      this.timer.set(now() + (spec.interval ?? 5));
    };
    connectTo(backend, timeout, (wire) => {
      if (wire instanceof Wire) this.converse(wire, start + timeout, finish);
      else finish("", `Open error ${wire.text}`);
    });
  }

  /** A probe is good only if the backend also closes the connection in time. */
  private converse(wire: Wire, deadline: number, finish: (marks: string, response: string) => void): void {
    const { spec, backend } = this;
    const { socket } = wire;
    const family = backend.path !== undefined ? "U" : socket.remoteFamily === "IPv6" ? "6" : "4";
    const end = (marks: string, response: string): void => {
      wire.close();
      finish(family + marks, response);
    };
    if (backend.proxyHeader)
      wire.putText(probePreamble(backend.proxyHeader, addressOf(socket.localAddress, socket.localPort)));
    wire.putText(
      spec.request ?? `GET ${spec.url ?? "/"} HTTP/1.1\r\nHost: ${backend.hostHeader}\r\nConnection: close\r\n\r\n`,
    );
    wire.flush();
    if (wire.closed) return end("x", "Write error");
    let response = "";
    wire.deadline.set(deadline);
    wire.listener = {
      onTimeout: () => end("Xr", "Poll error 110 (Connection timed out)"),
      onInput() {
        response += wire.input.toString(
          "latin1",
          wire.start,
          Math.min(wire.end, wire.start + RESPONSE_BYTES - response.length),
        );
        wire.start = wire.end;
        if (!wire.ended) return;
        if (wire.error !== undefined) return end("Xr", `Read error ${describeError(wire.error).text}`);
        if (response === "") return end("X", "Empty response");
        const statusLine = response.split(/[\r\n]/, 1)[0]!;
        const status = Number(/^HTTP\/[\d.]+\s+(\d+)/.exec(statusLine)?.[1]);
        end(status === (spec.expectedResponse ?? 200) ? "XRH" : "XR", statusLine);
      },
    };
  }

  private record(marks: string, time: number, response: string): void {
    this.history = [marks, ...this.history.slice(0, HISTORY - 1)];
    if (marks.includes("H")) {
      this.samples = Math.min(this.samples + 1, AVERAGED);
      this.averageTime += (time - this.averageTime) / this.samples;
    }
    const changed = this.healthy !== this.good >= this.threshold;
    if (changed) {
      this.healthy = !this.healthy;
      this.changedAt = now();
    }
    this.report(changed ? "Went" : "Still", time, response);
  }

  private report(change: string, time: number, response: string): void {
    const happy = this.history.reduceRight((bits, marks) => (bits << 1n) | BigInt(marks.includes("H")), 0n);
    this.counters.setBitmap("happy", happy);
    const marks = PROBE_MARKS.replace(/./g, (mark) => (this.history[0]?.includes(mark) ? mark : "-"));
    const state = `${change} ${this.healthy ? "healthy" : "sick"} ${marks} ${this.good} ${this.threshold} ${this.window}`;
    const times = `${time.toFixed(6)} ${this.averageTime.toFixed(6)}`;
    log.record(Tag.Backend_health, `${this.backend.name} ${state} ${times} "${response}"`);
  }
}
