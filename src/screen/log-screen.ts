// What the screens that read the log share: the reading behind them, and the state of its source.
import path from "node:path";
import { errorReason } from "../../shm/errors.js";
import type { Owner } from "../../shm/index-reader.js";
import { isAlive } from "../../shm/instance.js";
import type { Arguments } from "../cli/arguments.js";
import { runReading } from "../cli/log-runner.js";
import { openSource } from "../cli/log-source.js";
import { Reading, type Consumer, type Selection } from "../log/reading.js";
import { RingSource } from "../log/sources/ring-source.js";
import type { LogSource } from "../log/sources/source.js";
import type { Area, Line } from "./area.js";
import { identityOf } from "./identity.js";
import type { KeyBinding } from "./keys.js";
import { LiveScreen, type Status } from "./live-screen.js";
import { CYAN, FAINT, GREEN, RED, YELLOW } from "./look.js";
import { Pace } from "./pace.js";
import { printable, wrap } from "./text.js";
import { counted, formatAge } from "./units.js";

/** A tool's part of a screen over the log. */
export interface LogView<Data> {
  readonly name: string;
  /** Seconds between pictures, to begin with. */
  readonly period: number;
  readonly consume: Consumer;
  /** Awaited between pieces of the log. */
  afterStep?(screen: { readonly paused: boolean; readonly signal: AbortSignal }): Promise<void>;
  snapshot(): Data;
  bindings(pace: Pace): readonly KeyBinding[];
  heading(data: Data, pace: Pace): Line;
  draw(area: Area, data: Data): void;
}

interface SourceState {
  readonly status: Status;
  /** What the user should know before trusting the picture. */
  readonly caveats: readonly string[];
}

/** How long a restart is remarked on. */
const RESTART_SECONDS = 60;
/** A daemon in another pid namespace has no visible process, but its log moves. */
const SILENCE_SECONDS = 10;
const now = (): number => performance.now() / 1000;

class SourceWatch {
  /** Set once there is nothing more to read. */
  outcome: Status | undefined;
  readonly remarks: string[] = [];
  heardAt = -Infinity;
  private worker: Owner | undefined;
  private restartedAt = -Infinity;

  constructor(private readonly source: LogSource) {
    this.worker = source instanceof RingSource ? source.instance.worker.owner : undefined;
  }

  state(): SourceState {
    const { source, outcome, remarks } = this;
    if (outcome) return { status: outcome, caveats: remarks };
    if (!(source instanceof RingSource && source.live)) {
      const share = source.progress ? ` ${Math.floor((100 * source.progress.done) / source.progress.total)}%` : "";
      return { status: [`reading${share}`, YELLOW], caveats: [] };
    }
    const { manager, worker } = source.instance;
    if (worker.owner !== undefined && worker.owner !== this.worker) {
      this.worker = worker.owner;
      this.restartedAt = now();
    }
    const caveats: string[] = [];
    const sinceRestart = now() - this.restartedAt;
    if (sinceRestart < RESTART_SECONDS) caveats.push(`The daemon restarted ${formatAge(sinceRestart)} ago.`);
    if (source.lost.bytes > 0) caveats.push(`Log overrun: about ${counted(source.lost.requests, "request")} missed.`);
    if (manager.owner === undefined || (!isAlive(manager.owner) && now() - this.heardAt > SILENCE_SECONDS)) {
      return { status: ["daemon gone", RED], caveats };
    }
    return { status: worker.owner === undefined ? ["worker stopped", RED] : ["live", GREEN], caveats };
  }
}

/** Reads the log that the options name into a view, and shows it until the user quits. */
export async function showLog<Data>(
  args: Arguments,
  selection: Selection,
  viewOf: (source: LogSource) => LogView<Data>,
): Promise<void> {
  // What befalls the source is on the screen instead.
  const source = await openSource(args, { onEvent: () => {} });
  const files = args.all("-r").map((file) => (file === "-" ? "standard input" : path.basename(file)));
  const origin = source instanceof RingSource ? identityOf(source.instance) : files.join(", ");
  const view = viewOf(source);
  const watch = new SourceWatch(source);
  const picture = (): SourceState & { data: Data } => ({ ...watch.state(), data: view.snapshot() });
  const refresh = (): void => screen.show(picture());
  const pace = new Pace(view.period, refresh);
  const screen = new LiveScreen(
    {
      name: view.name,
      bindings: () => [...view.bindings(pace), { keys: ["C-t"], meaning: "Refresh now", run: refresh }],
      heading: ({ data }, look) => [...view.heading(data, pace), [`  ${printable(look, origin)}`, FAINT]],
      status: ({ status }) => status,
      draw(area, { data, caveats }) {
        const lines = wrap(printable(area.look, caveats.join(" ")), area.width - 2).slice(0, 3);
        lines.forEach((line, i) => area.write(1, area.height - lines.length + i, [line, YELLOW]));
        view.draw(area.rows(0, area.height - lines.length), data);
      },
    },
    picture(),
  );

  let failure: { error: unknown } | undefined;
  const reading = runReading(new Reading(source, selection, view.consume), {
    signal: screen.signal,
    progress: false,
    tell: (text) => watch.remarks.push(text),
    afterStep(state) {
      if (state === "more") watch.heardAt = now();
      return view.afterStep?.(screen);
    },
  }).then(
    () => (watch.outcome = ["end of log", CYAN]),
    (error: unknown) => {
      failure = { error };
      watch.remarks.unshift(errorReason(error));
      watch.outcome = ["failed", RED];
    },
  );
  void reading.then(refresh);
  await screen.closed;
  pace.stop();
  // A pipe may have nothing more to say for a long time.
  if (!source.live) source.close();
  if (failure) throw failure.error;
}
