import type { Line } from "../../../screen/area.js";
import { CYAN, FAINT, GREEN, MAGENTA, PLAIN, RED, YELLOW, type Style } from "../../../screen/look.js";
import type { Column } from "../../../screen/table.js";
import { printable } from "../../../screen/text.js";
import { formatAge, formatBytes, formatSeconds, formatShare } from "../../../screen/units.js";
import { spanText } from "./events.js";
import type { Report, UrlFigures } from "./model.js";
import { beside, grouped, listBlock, tableBlock, type Block, type Sheet } from "./sheet.js";

const STATUS_WIDTH = 32;
const LATENCY_WIDTH = 66;
const HANDLING_STYLES: Readonly<Record<string, Style>> = { hit: GREEN, miss: YELLOW, pass: MAGENTA };
const STATUS_STYLES = [FAINT, PLAIN, GREEN, CYAN, YELLOW];

export const timeText = (seconds: number | null): string =>
  seconds === null ? "-" : seconds >= 100 ? formatAge(seconds) : formatSeconds(seconds);

/** A share that is not nothing never shows as nothing. */
export const shareText = (part: number, all: number): string =>
  part > 0 && part / all < 0.0005 ? "<0.1%" : formatShare(part / all);

const statusText = (status: number): Line => [
  [String(status || "none"), STATUS_STYLES[Math.floor(status / 100)] ?? RED],
];
const errorsText = (count: number): Line => [[grouped(count), count > 0 ? RED : FAINT]];

function count<Row>(title: string, value: (row: Row) => number, expendable = 0): Column<Row> {
  return { title, expendable, cell: (row) => [grouped(value(row))] };
}

function time<Row>(title: string, value: (row: Row) => number | null, expendable = 0): Column<Row> {
  return { title, expendable, width: 8, cell: (row) => [timeText(value(row))] };
}

function name<Row>({ look }: Sheet, title: string, text: (row: Row) => string): Column<Row> {
  return { title, cell: (row) => [printable(look, text(row))] };
}

function latencyAndStatuses(sheet: Sheet, report: Report, top: number): (Block | undefined)[] {
  const share: Column<{ requests: number }> = {
    title: "share",
    cell: (row) => [shareText(row.requests, report.requests)],
  };
  const latency = tableBlock<Report["handling"][number]>(
    "Latency by handling",
    "",
    [
      {
        title: "",
        width: 5,
        cell: ({ handling }) => [[printable(sheet.look, handling || "none"), HANDLING_STYLES[handling] ?? PLAIN]],
      },
      count("requests", (row) => row.requests),
      { ...share, expendable: 2 },
      time("p50", (row) => row.latency.p50),
      time("p90", (row) => row.latency.p90, 1),
      time("p99", (row) => row.latency.p99),
      time("max", (row) => row.latency.max),
    ],
    [{ handling: "all", requests: report.requests, latency: report.latency }, ...report.handling],
  );
  // Errors are why one looks, so they are shown however rare they are.
  const weight = ({ status, requests }: Report["statuses"][number]): number =>
    requests + (status >= 500 ? report.requests : 0);
  const shown = report.statuses.toSorted((a, b) => weight(b) - weight(a)).slice(0, Math.max(top, 10));
  const hidden = report.statuses.length - shown.length;
  shown.sort((a, b) => a.status - b.status);
  const note = hidden > 0 ? `${hidden} more` : "";
  const status: Column<Report["statuses"][number]> = { title: "status", cell: (row) => statusText(row.status) };
  const columns = [status, count<{ requests: number }>("requests", (row) => row.requests), share] as const;
  if (sheet.width < LATENCY_WIDTH + STATUS_WIDTH) return [latency, listBlock("Statuses", note, columns, shown)];
  return [beside(latency, tableBlock("Statuses", note, columns, shown), STATUS_WIDTH)];
}

function instances(sheet: Sheet, report: Report, top: number): Block | undefined {
  if (report.instances.length < 2) return undefined;
  return listBlock<Report["instances"][number]>(
    "Instances",
    report.instances.length > top ? `${top} of ${report.instances.length}, most errors first` : "",
    [
      name(sheet, "instance", (row) => row.instance),
      count("requests", (row) => row.requests),
      { title: "hits", cell: ({ hits, requests }) => [shareText(hits, requests)] },
      { title: "errors", cell: ({ errors }) => errorsText(errors) },
      { title: "sent", expendable: 1, cell: ({ bytes }) => [formatBytes(bytes)] },
    ],
    report.instances.toSorted((a, b) => b.errors - a.errors).slice(0, top),
  );
}

function backends(sheet: Sheet, report: Report): (Block | undefined)[] {
  return [
    listBlock<Report["backends"][number]>(
      "Backends",
      "",
      [
        name(sheet, "backend", (row) => row.backend || "(none)"),
        count("fetches", (row) => row.fetches),
        { title: "errors", cell: ({ errors }) => errorsText(errors) },
        time("mean", (row) => row.seconds / row.fetches),
        time("max", (row) => row.maxSeconds, 1),
      ],
      report.backends,
    ),
    listBlock<Report["backendErrors"][number]>(
      "Why fetches failed",
      "",
      [
        name(sheet, "error", (row) => row.error),
        { title: "when", expendable: 1, cell: ({ first, last }) => [spanText(report, first, last)] },
        { title: "fetches", cell: ({ fetches }) => errorsText(fetches) },
      ],
      report.backendErrors,
    ),
  ];
}

function urls({ look }: Sheet, report: Report): (Block | undefined)[] {
  const hosts = new Set(
    [...report.failing, ...report.slowest, ...report.missed, ...report.passed].map(({ host }) => host),
  );
  // With one site, its name on every line would only take room from the paths.
  const url: Column<UrlFigures> = {
    title: hosts.size === 1 ? printable(look, [...hosts].join("")) || "URL" : "URL",
    cell: (row) => [[hosts.size === 1 ? "" : printable(look, row.host), FAINT], printable(look, row.url || "(none)")],
  };
  const requests = count<UrlFigures>("requests", (row) => row.requests);
  const mean = time<UrlFigures>("mean", (row) => row.seconds / row.requests, 1);
  const waited = time<UrlFigures>("in all", (row) => row.seconds, 2);
  return [
    listBlock<Report["failing"][number]>(
      "Failing URLs",
      "status 500 and above",
      [url, { title: "status", cell: ({ status }) => statusText(status) }, requests, mean],
      report.failing,
    ),
    listBlock<UrlFigures>(
      "Slowest URLs",
      `requests of ${timeText(report.slowSeconds)} or more`,
      [url, requests, mean, time("max", (row) => row.maxSeconds)],
      report.slowest,
    ),
    listBlock<UrlFigures>(
      "Most missed URLs",
      "lacquer why finds the causes",
      [url, requests, mean, waited],
      report.missed,
    ),
    listBlock<UrlFigures>("Most passed URLs", "never cached", [url, requests, mean, waited], report.passed),
  ];
}

export function tables(sheet: Sheet, report: Report, top: number): (Block | undefined)[] {
  return [
    ...latencyAndStatuses(sheet, report, top),
    instances(sheet, report, top),
    ...backends(sheet, report),
    ...urls(sheet, report),
  ];
}
