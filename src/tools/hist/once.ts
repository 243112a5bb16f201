import type { Arguments } from "../../cli/arguments.js";
import { runReading } from "../../cli/log-runner.js";
import { openSource } from "../../cli/log-source.js";
import { notice } from "../../cli/notice.js";
import { Output } from "../../cli/output.js";
import { Reading, type Selection } from "../../log/reading.js";
import { Frame } from "../../screen/area.js";
import { lookOf } from "../../screen/look.js";
import { counted } from "../../screen/units.js";
import { bucketsOf, percentile, PERCENTILES, Window, type Distribution } from "./distribution.js";
import { measure } from "./measure.js";
import { drawHistogram } from "./picture.js";
import type { Profile } from "./profile.js";

const BUCKETS_PER_DECADE = 10;
const PRINTED_HEIGHT = 23;

function asJson({ name, unit, low, high }: Profile, distribution: Distribution): string {
  const summary = (values: Float64Array): object => {
    const figures = Object.entries(PERCENTILES).map(([key, percent]) => [key, percentile(values, percent) ?? null]);
    return { count: values.length, ...(Object.fromEntries(figures) as object) };
  };
  const { all, hits, misses } = distribution;
  const buckets = bucketsOf(distribution, low, high, (high - low) * BUCKETS_PER_DECADE);
  const percentiles = { all: summary(all), hits: summary(hits), misses: summary(misses) };
  return `${JSON.stringify({ profile: name, unit, count: all.length, percentiles, buckets })}\n`;
}

function asPicture(profile: Profile, distribution: Distribution): string {
  const frame = new Frame(lookOf(process.stdout), Math.max(40, process.stdout.columns || 80), PRINTED_HEIGHT);
  drawHistogram(frame.area, profile, distribution);
  return frame.toText();
}

/** Prints the histogram of what the log holds now. What was read before a failure is printed too. */
export async function printHistogram(
  args: Arguments,
  selection: Selection,
  profile: Profile,
  last: number,
): Promise<void> {
  const source = await openSource(args, { from: "oldest", follow: false });
  const window = new Window(last);
  await runReading(new Reading(source, selection, measure(profile, window.add))).finally(async () => {
    const output = new Output();
    output.utf8((args.has("--json") ? asJson : asPicture)(profile, window.distribution()));
    await output.close();
  });
  if (window.seen > last && !args.has("--last")) {
    notice(`This is the last ${counted(last, "request")} of ${window.seen}. --until and -q choose others.`);
  }
}
