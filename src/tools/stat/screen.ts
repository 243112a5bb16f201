import type { CounterReader } from "../../../shm/counter-reader.js";
import type { Area, Line, Span } from "../../screen/area.js";
import type { KeyBinding } from "../../screen/keys.js";
import { LiveScreen, type View } from "../../screen/live-screen.js";
import { bold, FAINT, GREEN, inverse, RED, type Look } from "../../screen/look.js";
import { Pace } from "../../screen/pace.js";
import { printable } from "../../screen/text.js";
import { formatAge } from "../../screen/units.js";
import { CounterTable, type TableOptions } from "./counter-table.js";
import { Dashboard } from "./dashboard.js";
import { Monitor, type Sample } from "./monitor.js";

export interface ScreenOptions extends TableOptions {
  /** Draws at the bottom of the dashboard, and returns how many rows it took. */
  readonly footer?: (area: Area) => number;
  /** Ends the screen. */
  readonly signal?: AbortSignal;
}

/** Shows the dashboard and the counter table until the user quits. */
export async function showCounters(reader: CounterReader, options: ScreenOptions): Promise<void> {
  const monitor = new Monitor(reader);
  const dashboard = new Dashboard();
  const table = new CounterTable(options);
  let onTable = options.filter !== undefined;
  const sample = (): void => screen.show(monitor.sample());
  const pace = new Pace(1, sample);

  const switchKey = (): KeyBinding => ({
    keys: ["tab", "S-tab"],
    label: "Tab",
    meaning: "Switch between the dashboard and the counters",
    hint: onTable ? "dashboard" : "counters",
    run: () => (onTable = !onTable),
  });
  const samplingKeys: readonly KeyBinding[] = [
    {
      keys: ["+", "-"],
      meaning: "A longer or shorter time between samples",
      run: (key) => pace.set(pace.seconds + (key === "+" ? 0.1 : -0.1)),
    },
    { keys: ["C-t"], meaning: "Sample now", run: sample },
    { keys: ["0"], meaning: "Start the averages and charts afresh", run: () => monitor.forget() },
  ];
  const tab = (title: string, chosen: boolean): Span => [` ${title} `, chosen ? inverse(bold()) : FAINT];

  const view: View<Sample> = {
    name: "varnishstat",
    bindings: () => [switchKey(), ...(onTable ? table : dashboard).bindings, ...samplingKeys],
    heading: ({ identity, uptime, state }: Sample, look: Look): Line => [
      tab("Dashboard", !onTable),
      tab("Counters", onTable),
      state === "live" ? `  up ${formatAge(uptime)}` : "",
      [`${pace.seconds === 1 ? "" : `  every ${pace.seconds} s`}  ${printable(look, identity)}`, FAINT],
    ],
    status: ({ state }) => [state, state === "live" ? GREEN : RED],
    prompt: () => table.prompt,
    draw: (area, data) => {
      if (onTable) table.draw(area, data);
      else dashboard.draw(area.rows(0, area.height - (options.footer?.(area) ?? 0)), data);
    },
  };
  const screen = new LiveScreen(view, monitor.sample());
  options.signal?.addEventListener("abort", screen.close);
  if (options.signal?.aborted) screen.close();
  await screen.closed;
  pace.stop();
}
