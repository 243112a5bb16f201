import type { Consumer } from "../../log/reading.js";
import type { Area, Line } from "../../screen/area.js";
import type { KeyBinding } from "../../screen/keys.js";
import type { LogView } from "../../screen/log-screen.js";
import { bold } from "../../screen/look.js";
import type { Pace } from "../../screen/pace.js";
import { counted } from "../../screen/units.js";
import { Window, type Distribution } from "./distribution.js";
import { measure } from "./measure.js";
import { drawHistogram, fitted } from "./picture.js";
import type { Profile } from "./profile.js";
import { Replay } from "./replay.js";

export interface HistogramSettings {
  readonly name: string;
  readonly profile: Profile;
  readonly period: number;
  /** How many requests the picture is of. */
  readonly last: number;
  /** `-B`. */
  readonly speed: number | undefined;
}

interface Snapshot {
  readonly distribution: Distribution;
  readonly seen: number;
  readonly replayed: number | undefined;
}

export class HistogramView implements LogView<Snapshot> {
  readonly name: string;
  readonly period: number;
  readonly consume: Consumer;
  private readonly profile: Profile;
  private readonly window: Window;
  private readonly replay: Replay | undefined;
  private zoomed = false;

  constructor({ name, profile, period, last, speed }: HistogramSettings) {
    this.name = name;
    this.period = period;
    this.profile = profile;
    this.window = new Window(last);
    this.replay = speed === undefined ? undefined : new Replay(speed, this.window.add);
    this.consume = measure(profile, this.replay?.hold ?? this.window.add, this.replay !== undefined);
  }

  async afterStep(screen: Parameters<Replay["play"]>[0]): Promise<void> {
    await this.replay?.play(screen);
  }

  snapshot(): Snapshot {
    return { distribution: this.window.distribution(), seen: this.window.seen, replayed: this.replay?.time };
  }

  bindings(pace: Pace): KeyBinding[] {
    const { replay } = this;
    const keys: KeyBinding[] = [
      {
        keys: ["z"],
        meaning: "Fit the axis to the values, or show all of it",
        hint: "zoom",
        run: () => (this.zoomed = !this.zoomed),
      },
      {
        keys: ["+", "-"],
        label: "+ -",
        meaning: "Refresh twice or half as often",
        hint: "refresh",
        run: (key) => pace.set(pace.seconds * (key === "+" ? 0.5 : 2)),
      },
      {
        keys: [..."0123456789"],
        label: "0-9",
        meaning: "Refresh every 1, 2, 4 ... 512 seconds",
        run: (key) => pace.set(2 ** Number(key)),
      },
    ];
    if (replay === undefined) return keys;
    const run = (key: string): void => void (replay.speed *= key === ">" ? 2 : 0.5);
    return [...keys, { keys: ["<", ">"], label: "< >", meaning: "Halve or double the speed", hint: "speed", run }];
  }

  heading({ distribution: { all }, seen, replayed }: Snapshot, pace: Pace): Line {
    const clock = replayed ? ` at ${new Date(replayed * 1000).toTimeString().slice(0, 8)}` : "";
    return [
      [`${seen > all.length ? "last " : ""}${counted(all.length, "request")}`, bold()],
      this.replay ? `  x${Number(this.replay.speed.toPrecision(4))}${clock}` : "",
      pace.seconds === 1 ? "" : `  every ${pace.seconds} s`,
    ];
  }

  draw(area: Area, { distribution }: Snapshot): void {
    drawHistogram(area, this.zoomed ? fitted(this.profile, distribution) : this.profile, distribution);
  }
}
