// Prometheus's text format, version 0.0.4.

export type Labels = Readonly<Record<string, string>>;

export interface Family {
  readonly name: string;
  readonly type: "counter" | "gauge" | "histogram";
  readonly help: string;
}

export const CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8";

const escapeHelp = (text: string): string => text.replaceAll("\\", "\\\\").replaceAll("\n", "\\n");

function labelText(labels: Labels): string {
  const pairs = Object.entries(labels).map(([name, value]) => `${name}="${escapeHelp(value).replaceAll('"', '\\"')}"`);
  return pairs.length === 0 ? "" : `{${pairs.join(",")}}`;
}

/** The answer to one scrape. Series may be added in any order; the format wants each family's together. */
export class Exposition {
  private readonly families = new Map<string, { family: Family; series: Map<string, number | bigint> }>();

  /** Two counters can fold to one series, which Prometheus would refuse, so the first stands. */
  add(family: Family, labels: Labels, value: number | bigint, suffix = ""): void {
    let entry = this.families.get(family.name);
    if (entry === undefined) this.families.set(family.name, (entry = { family, series: new Map() }));
    const series = `${family.name}${suffix}${labelText(labels)}`;
    if (!entry.series.has(series)) entry.series.set(series, value);
  }

  toString(): string {
    const lines: string[] = [];
    for (const { family, series } of this.families.values()) {
      lines.push(`# HELP ${family.name} ${escapeHelp(family.help)}`, `# TYPE ${family.name} ${family.type}`);
      for (const [name, value] of series) lines.push(`${name} ${value}`);
    }
    return `${lines.join("\n")}\n`;
  }
}
