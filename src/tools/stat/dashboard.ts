import type { Area } from "../../screen/area.js";
import type { KeyBinding } from "../../screen/keys.js";
import { FAINT } from "../../screen/look.js";
import { activeBackends } from "./backends.js";
import { drawBandwidthChart, drawRatioChart, drawRequestChart } from "./charts.js";
import type { Sample } from "./monitor.js";
import { drawBackends, drawHitRatio, drawStorage, drawTraffic, STORAGE_FIGURES, storesOf } from "./panels.js";
import { verdictOn } from "./verdict.js";

const CHARTS = [drawRequestChart, drawRatioChart, drawBandwidthChart] as const;
const TOP_HEIGHT = 6;
const MIN_CHART_HEIGHT = 5;
/** From this width storage moves up beside the traffic, and from this height of the charts all three show. */
const WIDE = 120;
const TALL = 19;

/** Lays the panels out for the room there is. */
export class Dashboard {
  private firstChart = 0;

  readonly bindings: readonly KeyBinding[] = [
    {
      keys: ["c"],
      meaning: "The next chart: requests, hit ratio, bytes",
      hint: "chart",
      run: () => (this.firstChart = (this.firstChart + 1) % CHARTS.length),
    },
  ];

  draw(whole: Area, sample: Sample): void {
    const backends = activeBackends(sample);
    const verdict = verdictOn(sample, backends, whole.look);
    const shown = verdict.slice(0, Math.max(1, Math.floor(whole.height / 7)));
    const more = verdict.length > shown.length ? `+${verdict.length - shown.length} more ` : "";
    shown.forEach((line, y) => whole.columns(0, whole.width - more.length - 1).write(1, y, ...line));
    whole.writeRight(shown.length - 1, [more, FAINT]);

    const area = whole.rows(shown.length);
    const wide = area.width >= WIDE;
    this.drawTop(area.rows(0, TOP_HEIGHT), sample, wide);

    const rest = area.rows(TOP_HEIGHT);
    const limitedStores = storesOf(sample).filter(({ free }) => free > 0).length;
    const storageRows = wide ? 0 : Math.max(1, Math.min(limitedStores, 3)) + STORAGE_FIGURES;
    const wanted = Math.max(Math.max(1, backends.length) + 1, storageRows) + 2;
    const allowed = Math.max(5, Math.min(rest.height - MIN_CHART_HEIGHT, rest.height >> 1));
    const bottomHeight = rest.height < 5 ? 0 : Math.min(wanted, allowed);
    this.drawCharts(rest.rows(0, rest.height - bottomHeight), sample);

    const bottom = rest.rows(rest.height - bottomHeight);
    const split = wide || area.width < 72 ? area.width : Math.round(area.width * 0.62);
    drawBackends(bottom.columns(0, split), backends);
    drawStorage(bottom.columns(split), sample);
  }

  private drawTop(area: Area, sample: Sample, wide: boolean): void {
    const ratioWidth = area.width < 64 ? area.width : Math.round(area.width * (wide ? 0.46 : 0.69));
    const trafficWidth = wide ? Math.round(area.width * 0.22) : Infinity;
    drawHitRatio(area.columns(0, ratioWidth), sample);
    drawTraffic(area.columns(ratioWidth, trafficWidth), sample);
    drawStorage(area.columns(ratioWidth + trafficWidth), sample);
  }

  private drawCharts(area: Area, sample: Sample): void {
    const chart = (n: number): (typeof CHARTS)[number] => CHARTS[(this.firstChart + n) % CHARTS.length]!;
    if (area.height < 3) return;
    if (area.height < TALL || area.width < WIDE) return chart(0)(area, sample);
    const upper = Math.round(area.height * 0.58);
    chart(0)(area.rows(0, upper), sample);
    chart(1)(area.part(0, upper, area.width >> 1), sample);
    chart(2)(area.part(area.width >> 1, upper), sample);
  }
}
