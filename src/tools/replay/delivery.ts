// The far end of a replay: paces requests, sends or lists them, and counts what comes of it.
import { setTimeout as sleep } from "node:timers/promises";
import type { LacquerError } from "../../../shm/errors.js";
import { notice } from "../../cli/notice.js";
import type { Output } from "../../cli/output.js";
import { visible } from "../../cli/terminal-text.js";
import { asText } from "../../log/bytes.js";
import { formatSeconds } from "../../screen/units.js";
import type { Echoes } from "./echoes.js";
import type { Outgoing } from "./outgoing.js";
import { atRate, atSpeed, type Pace } from "./pacing.js";
import { Sender, type Answer, type Listener } from "./sender.js";
import type { Settings } from "./settings.js";
import { Tally, vxidOf, wasHit } from "./tally.js";

/** Once stopped, answers that are under way get this long. */
const LAST_ANSWERS_MS = 1000;
/** A long wait is taken in steps, so that a stop is noticed. */
const LONGEST_SLEEP_MS = 100;
const LIST_BACKLOG = 1 << 20;

const addressOf = ({ url, headers }: Outgoing): string => (url.startsWith("/") ? `http://${headers[1]}${url}` : url);
const lineFor = (request: Outgoing): string => `${request.method} ${addressOf(request)}`;
const shown = (text: string): string => visible(asText(text));

export class Delivery implements Listener {
  readonly tally = new Tally();
  private readonly sender: Sender | undefined;
  private readonly pace: Pace | undefined;
  private readonly signal: AbortSignal;
  private readonly toTerminal: boolean;
  private startedAt: number | undefined;

  /** Aborting `stopper` ends the delivery. A target that is down does so, with the error as the reason. */
  constructor(
    private readonly settings: Settings,
    private readonly echoes: Echoes,
    private readonly output: Output,
    private readonly stopper: AbortController,
  ) {
    const { target, rate, speed } = settings;
    this.sender = target && new Sender(target, settings, this);
    this.pace = rate !== undefined ? atRate(rate) : speed !== undefined ? atSpeed(speed) : undefined;
    this.toTerminal = output.isTerminal;
    this.signal = stopper.signal;
    this.signal.addEventListener("abort", () => this.sender?.interrupt());
  }

  /** Since the first request left. */
  get seconds(): number {
    return this.startedAt === undefined ? 0 : Math.round(performance.now() - this.startedAt) / 1000;
  }

  /** Resolves once the last of them has left, or on a stop. */
  async deliver(requests: Iterable<Outgoing>): Promise<void> {
    const { sender, pace, signal, tally } = this;
    if (sender === undefined) return this.list(requests);
    for (const request of requests) {
      while (sender.isFull && !signal.aborted) await sender.progress();
      if (pace !== undefined && this.startedAt !== undefined) {
        const due = pace(request, performance.now());
        for (let left; (left = due - performance.now()) > 0 && !signal.aborted;)
          await sleep(Math.min(left, LONGEST_SLEEP_MS));
        tally.behind = Math.max(tally.behind, performance.now() - due);
      }
      if (signal.aborted) return;
      sender.send(request);
      if (this.startedAt !== undefined) continue;
      // The first request waits for a connection and a parser. The clock starts when it has really left.
      while (tally.sent === 0 && !signal.aborted) await sleep(1);
      this.startedAt = performance.now();
      pace?.(request, this.startedAt);
    }
  }

  /** Waits for the answers that are under way. */
  async finish(): Promise<void> {
    const { sender, signal } = this;
    while (sender?.isBusy && !signal.aborted) await sender.progress();
    for (const end = performance.now() + LAST_ANSWERS_MS; sender?.isBusy && performance.now() < end;) await sleep(10);
  }

  sending(request: Outgoing): void {
    this.tally.sent++;
    if (!this.settings.debug) return;
    const { method, url, headers } = request;
    const lines = headers.flatMap((name, at) => (at % 2 === 0 ? [`${name}: ${headers[at + 1]}`] : []));
    notice([`${method} ${url}`, ...lines].map((line) => `> ${shown(line)}`).join("\n"));
  }

  answered(request: Outgoing, answer: Answer): void {
    this.tally.answered(request, answer, () => asText(addressOf(request)));
    this.echoes.answered(vxidOf(answer), request.url);
    if (!this.settings.debug) return;
    const hit = wasHit(answer);
    const outcome = `${answer.status}${hit === undefined ? "" : hit ? " hit" : " miss"}`;
    notice(`< ${outcome} in ${formatSeconds(answer.milliseconds / 1000)}: ${shown(lineFor(request))}`);
  }

  failed(request: Outgoing, reason: string): void {
    this.tally.countFailure(reason);
    if (this.settings.debug) notice(`< ${visible(reason)}: ${shown(lineFor(request))}`);
    else if (this.tally.failed === 1) notice(`First failure: ${visible(reason)}: ${shown(lineFor(request))}`);
  }

  targetDown(error: LacquerError): void {
    this.stopper.abort(error);
  }

  private async list(requests: Iterable<Outgoing>): Promise<void> {
    const { output, signal } = this;
    for (const request of requests) {
      if (signal.aborted) break;
      this.sending(request);
      if (this.settings.json) continue;
      if (this.toTerminal) output.utf8(`${shown(lineFor(request))}\n`);
      else output.latin1(`${lineFor(request)}\n`);
      output.commit();
      if (output.backlog > LIST_BACKLOG) await output.drain(0);
    }
    output.flush();
    await output.drain(LIST_BACKLOG);
  }
}
