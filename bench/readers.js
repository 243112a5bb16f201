// The log tools beside Varnish's, on the same saved log.
import fs from "node:fs";
import path from "node:path";
import { measure, median, ours, output, real, scratch, table } from "./measure.js";
import { recordedLog } from "./traffic.js";

const RUNS = 5;
const JOBS = [
  ["varnishncsa"],
  ["varnishlog"],
  ["varnishtop", "-1", "-i", "ReqURL"],
  ["varnishlog", "-g", "request", "-q", "RespStatus >= 500"],
];

/** One log that holds the records of `file` ten times over. */
async function tenfold(file) {
  const large = path.join(scratch, "tenfold.vsl");
  await output("sh", ["-c", '{ cat "$0"; for i in 1 2 3 4 5 6 7 8 9; do tail -c +5 "$0"; done; } >"$1"', file, large]);
  return large;
}

export async function run() {
  const { file, requests, megabytes } = await recordedLog();
  const large = await tenfold(file);
  const rows = [];
  for (const [tool, ...args] of JOBS) {
    const [theirs, mine] = [[], []];
    for (let i = 0; i < RUNS; i++) {
      theirs.push(await measure(real(tool), [...args, "-r", file]));
      mine.push(await measure(ours(tool), [...args, "-r", file]));
    }
    const [before, after] = [theirs, mine].map((runs) => median(runs.map(({ cpu }) => cpu)));
    const theirsLarge = await measure(real(tool), [...args, "-r", large]);
    const mineLarge = await measure(ours(tool), [...args, "-r", large]);
    const job = [tool, ...args.map((word) => (word.includes(" ") ? `'${word}'` : word))].join(" ");
    rows.push([
      `\`${job}\``,
      `${before.toFixed(2)} s`,
      `${after.toFixed(2)} s`,
      `${(before / after).toFixed(1)}x`,
      `${Math.max(...mine.map((each) => each.megabytes)).toFixed(0)} MB`,
      `${(theirsLarge.cpu / mineLarge.cpu).toFixed(1)}x, ${mineLarge.megabytes.toFixed(0)} MB`,
    ]);
  }
  fs.rmSync(large);
  const head = ["job", "Varnish, CPU", "Lacquer, CPU", "faster by", "our memory", "at ten times the log"];
  table(`Reading ${requests} requests (${megabytes.toFixed(0)} MB)`, head, rows);
}
