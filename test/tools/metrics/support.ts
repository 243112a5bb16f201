import { request } from "../../support/http.js";
import { ours, start } from "../../support/processes.js";
import { until } from "../../support/wait.js";

/** Each series of a scrape, with its labels in alphabetical order, and each family's type. */
export async function scrape(port: number) {
  const { body } = await request(port, "/metrics");
  const values: Record<string, number> = {};
  const types: Record<string, string> = {};
  for (const line of body.split("\n")) {
    const [, family, type] = /^# TYPE (\S+) (\S+)/.exec(line) ?? [];
    if (family) types[family] = type;
    const [, name, labels = "", value] = /^(varnish_\w+)(?:\{(.*)\})? (\S+)$/.exec(line) ?? [];
    const sorted = labels.match(/\w+="(\\.|[^"])*"/g)?.sort();
    if (name) values[sorted ? `${name}{${sorted.join(",")}}` : name] = Number(value);
  }
  return { values, types };
}

export async function startMetrics(workdir: string, ...args: string[]) {
  const process = start(ours("lacquer"), ["metrics", "-n", workdir, "--listen", "127.0.0.1:0", ...args]);
  const [, port] = await until(
    () => `metrics to serve: ${process.output.stderr}`,
    () => /Serving http:\/\/127.0.0.1:(\d+)\/metrics/.exec(process.output.stderr),
  ).then((match) => match!);
  return { ...process, port: Number(port), values: async () => (await scrape(Number(port))).values };
}
