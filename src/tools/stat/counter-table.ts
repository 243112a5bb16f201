import { COUNTER_LEVELS } from "../../../shm/counter-document.js";
import type { Area, Line } from "../../screen/area.js";
import { Cursor, type KeyBinding } from "../../screen/keys.js";
import type { Prompt } from "../../screen/live-screen.js";
import { bold, CYAN, FAINT, GREEN, inverse, PLAIN } from "../../screen/look.js";
import { drawTable, type Column } from "../../screen/table.js";
import { printable, wrap } from "../../screen/text.js";
import { counted, formatAge, formatBytes, formatCount } from "../../screen/units.js";
import type { CounterFilter } from "./filter.js";
import { valueOf, WINDOWS, type Row, type Sample } from "./monitor.js";
import { probeMarks } from "./panels.js";

export interface TableOptions {
  readonly filter?: CounterFilter | undefined;
  readonly raw?: boolean;
}

const MAX_SEARCH_LENGTH = 60;
/** Counts below this are shown in full even when scaling: they fit, and people compare them. */
const EXACT_BELOW = 1e10;

/** Every counter with its rates, as Varnish's varnishstat has them. */
export class CounterTable {
  private readonly cursor = new Cursor();
  private verbosity: number;
  private raw: boolean;
  private unseen = false;
  private scaled = true;
  private search = "";
  private searching = false;

  readonly bindings: readonly KeyBinding[] = [
    { keys: ["/"], meaning: "Search all names and descriptions", hint: "search", run: () => this.startSearch() },
    { keys: ["escape"], meaning: "End the search", run: () => (this.search = "") },
    ...this.cursor.bindings,
    {
      keys: ["v", "V"],
      meaning: "More or fewer levels: info, diag, debug",
      hint: "level",
      run: (key) => {
        this.verbosity = Math.max(0, Math.min(COUNTER_LEVELS.length - 1, this.verbosity + (key === "v" ? 1 : -1)));
      },
    },
    {
      keys: ["d"],
      meaning: "Show or hide counters that have stayed at zero",
      hint: "zeros",
      run: () => (this.unseen = !this.unseen),
    },
    { keys: ["e"], meaning: "Exact numbers, or units", hint: "exact", run: () => (this.scaled = !this.scaled) },
    { keys: ["r"], meaning: "Raw gauges, or 0 for those below zero", run: () => (this.raw = !this.raw) },
  ];

  constructor(private readonly options: TableOptions) {
    // Whoever names counters wants to see them, whatever their level.
    this.verbosity = options.filter ? COUNTER_LEVELS.length - 1 : 0;
    this.raw = options.raw ?? false;
  }

  get prompt(): Prompt | undefined {
    if (!this.searching) return undefined;
    const line: Line = [["/", bold(CYAN)], this.search, [" ", inverse()], ["  Enter keeps it, Esc ends it", FAINT]];
    return { line, type: (key) => this.type(key) };
  }

  draw(area: Area, sample: Sample): void {
    const rows = [...sample.rows.values()].filter((row) => this.shows(row));
    const aboutHeight = area.height >= 16 ? 5 : 3;
    const list = area.part(1, 0, area.width - 2, area.height - aboutHeight);
    const first = this.cursor.window(rows.length, list.height - 1);
    const selected = rows[this.cursor.row];
    drawTable(list, this.columns(list, sample), rows.slice(first, first + list.height - 1));
    if (selected) area.rows(1 + this.cursor.row - first, 1).highlight();
    else list.write(0, 2, ["No counter to show.", FAINT]);

    const scope = this.search === "" ? COUNTER_LEVELS[this.verbosity]! : `/${this.search}`;
    const position = `${selected ? `${this.cursor.row + 1} of ` : ""}${counted(rows.length, "counter")}`;
    const note: Line = [
      [scope, CYAN],
      [`${this.raw ? "  raw" : ""}  ${position}`, FAINT],
    ];
    const about = area.rows(list.height).panel(printable(area.look, selected?.counter.name ?? "-"), note);
    if (!selected) return;
    const { description, details } = selected.counter;
    about.write(0, 0, printable(area.look, description));
    if (details === `${description}.`) return;
    const explanation = printable(area.look, details.replace(/\s+/g, " "));
    wrap(explanation, about.width).forEach((line, y) => about.write(0, 1 + y, [line, FAINT]));
  }

  private shows({ counter, seen }: Row): boolean {
    if (this.options.filter?.(counter) === false) return false;
    const wanted = this.search.toLowerCase();
    if (wanted !== "") return `${counter.name}\n${counter.description}`.toLowerCase().includes(wanted);
    return (seen || this.unseen) && COUNTER_LEVELS.indexOf(counter.level) <= this.verbosity;
  }

  private columns(area: Area, sample: Sample): Column<Row>[] {
    const width = area.width >= 120 ? 12 : 8;
    const rate = (title: string, pick: (row: Row) => number | undefined, style = PLAIN): Column<Row> => ({
      title,
      width,
      cell: (row) => {
        const { type, format } = row.counter;
        const amount = (type === "counter" || type === "gauge") && format !== "duration" ? pick(row) : undefined;
        return amount === undefined ? [] : [[this.amount(row, amount), amount === 0 ? FAINT : style]];
      },
    });
    const sinceStart = (row: Row): number | undefined => {
      const uptime = row.counter.set === "MGT" ? valueOf(sample.rows.get("MGT.uptime")) : sample.uptime;
      return row.counter.type === "counter" ? valueOf(row) / Math.max(1, uptime) : undefined;
    };
    const name = ({ counter: { name, field } }: Row): Line => [
      [printable(area.look, name.slice(0, name.length - field.length)), FAINT],
      printable(area.look, field),
    ];
    const described: Column<Row> = {
      title: "   Description",
      left: true,
      width: 64,
      cell: ({ counter }) => [[`   ${printable(area.look, counter.description).slice(0, 61)}`, FAINT]],
    };
    return [
      { title: "Name", width: 22, cell: name },
      { title: "Current", width: width + 1, cell: (row) => this.current(row) },
      rate("Change", (row) => row.change, GREEN),
      rate("Average", sinceStart),
      ...WINDOWS.map((samples, i) => rate(`Avg ${samples}`, (row) => row.averages[i])),
      ...(area.width >= 180 ? [described] : []),
    ];
  }

  private current(row: Row): Line {
    const { type, format, value } = row.counter;
    if (type === "bitmap") return this.scaled ? probeMarks(value, 8) : [value.toString(16)];
    const exact = this.raw || type !== "gauge" ? value : BigInt(valueOf(row));
    const amount = Number(exact);
    const inFull = !this.scaled || (format === "integer" && amount < EXACT_BELOW);
    const text = inFull ? String(exact) : format === "duration" ? formatAge(amount) : this.amount(row, amount);
    return [[text, bold()]];
  }

  private amount({ counter }: Row, amount: number): string {
    if (this.scaled && counter.format === "bytes") return formatBytes(amount);
    return this.scaled && Math.abs(amount) >= 10_000 ? formatCount(amount) : amount.toFixed(2);
  }

  private startSearch(): void {
    this.searching = true;
    this.search = "";
  }

  private type(key: string): void {
    if (key === "enter" || key === "escape") this.searching = false;
    if (key === "escape" || key === "C-u") this.search = "";
    else if (key === "backspace") this.search = this.search.slice(0, -1);
    else if (key.length === 1 && key <= "~") this.search = (this.search + key).slice(0, MAX_SEARCH_LENGTH);
    else return this.cursor.bindings.find(({ keys }) => keys.includes(key))?.run(key);
    this.cursor.row = 0;
  }
}
