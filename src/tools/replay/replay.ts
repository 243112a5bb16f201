import { LacquerError } from "../../../shm/errors.js";
import { notice } from "../../cli/notice.js";
import type { Output } from "../../cli/output.js";
import { ProgressBar } from "../../cli/progress-bar.js";
import { visible } from "../../cli/terminal-text.js";
import { asText } from "../../log/bytes.js";
import { counted, formatRate } from "../../screen/units.js";
import { Delivery } from "./delivery.js";
import { Echoes } from "./echoes.js";
import { toOutgoing, type Outgoing } from "./outgoing.js";
import { Timeline } from "./pacing.js";
import { SKIP_REASONS, valueOf, type Recorded, type SkipReason } from "./recorded.js";
import type { Settings } from "./settings.js";
import type { Receiver, Sources } from "./sources.js";
import type { Report } from "./tally.js";
import { Warming } from "./warming.js";

const REDRAW_MS = 120;

/** One run: from the sources, through the rules, to the target. */
export class Replay implements Receiver {
  private readonly echoes: Echoes;
  private readonly delivery: Delivery;
  private readonly warming: Warming | undefined;
  private readonly timeline: Timeline | undefined;
  private readonly queue: Outgoing[] = [];
  private recorded = 0;
  /** Requests that were, or are yet to be, sent of those read so far. */
  private accepted = 0;
  private reading = true;

  constructor(
    private readonly settings: Settings,
    private readonly sources: Sources,
    output: Output,
    private readonly stopper: AbortController,
  ) {
    this.echoes = new Echoes(sources.mayGoOn && !settings.unique);
    this.delivery = new Delivery(settings, this.echoes, output, stopper);
    this.warming = settings.unique ? new Warming(settings, this.delivery.tally) : undefined;
    this.timeline = settings.speed === undefined ? undefined : new Timeline();
  }

  /** What could be read of a damaged source is still sent; the failure is thrown after that. */
  async run(): Promise<void> {
    let bar = new ProgressBar();
    const listing = this.settings.target === undefined && !this.settings.json;
    const painter = listing ? undefined : setInterval(() => this.paint(bar), REDRAW_MS);
    try {
      await this.sources.read(this);
    } finally {
      await this.settle(true);
      this.reading = false;
      if (this.warming) {
        // The time left is reckoned from a bar's start, so sending gets a new one.
        bar.clear();
        bar = new ProgressBar();
        await this.delivery.deliver(this.warming.requests());
      }
      await this.delivery.finish();
      clearInterval(painter);
      bar.clear();
    }
  }

  report(): Report {
    return this.delivery.tally.report({
      dryRun: this.settings.target === undefined,
      interrupted: this.stopper.signal.aborted,
      seconds: this.delivery.seconds,
      coverage: this.warming?.coverage(this.recorded) ?? null,
    });
  }

  take(recorded: Recorded): void {
    const reason = this.echoes.isOwn(recorded) ? "own" : this.accept(recorded);
    if (reason === undefined) return;
    this.skip(reason);
    if (this.settings.debug)
      notice(`Skipped, ${SKIP_REASONS[reason]}: ${visible(asText(`${recorded.method} ${recorded.url}`))}`);
  }

  skip(reason: SkipReason): void {
    this.delivery.tally.skipped[reason]++;
  }

  settle(quiet: boolean): Promise<void> {
    return this.delivery.deliver(this.timeline?.release(quiet) ?? this.queue.splice(0));
  }

  private accept(recorded: Recorded): SkipReason | undefined {
    const { settings, timeline } = this;
    this.recorded++;
    this.warming?.observe(recorded);
    const request = toOutgoing(recorded, settings);
    if (typeof request === "string") return request;
    if (this.accepted++ === 0) this.checkFirst(recorded);
    this.echoes.mark(request.headers, recorded);
    if (this.warming) return this.warming.add(request, recorded);
    if (timeline) timeline.add(request);
    else this.queue.push(request);
    return undefined;
  }

  /** The first request shows what the source lacks. */
  private checkFirst({ time, headers }: Recorded): void {
    const { speed, hostExpected, defaultHost } = this.settings;
    if (speed !== undefined && Number.isNaN(time)) {
      const remedy = "It needs a Varnish log with its Timestamp records, or an access log. --rate paces any source.";
      this.stopper.abort(new LacquerError("--speed: the source has no times.", { remedy }));
    } else if (hostExpected && valueOf(headers, "host") === undefined) {
      notice(
        `Requests that name no host go out with "Host: ${defaultHost}". A cache keeps each host apart: --host names your site.`,
      );
    }
  }

  private paint(bar: ProgressBar): void {
    const { warming, sources } = this;
    const { tally, seconds } = this.delivery;
    if (warming && this.reading) {
      return bar.update(
        sources.share,
        () => `${counted(this.recorded, "request")} read, ${counted(warming.objects, "object")}`,
      );
    }
    // Reading runs ahead of sending, by the whole of a small file.
    const total = warming ? Math.min(warming.objects, this.settings.top) : this.accepted / (sources.share ?? NaN);
    const failures = tally.failed > 0 ? `, ${tally.failed} failed` : "";
    const detail = (): string =>
      `${counted(tally.sent, "sent", "sent")}, ${formatRate(tally.sent / (seconds || 1))}/s${failures}`;
    bar.update(total > 0 ? tally.sent / total : undefined, detail);
  }
}
