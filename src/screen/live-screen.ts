import { lineWidth, type Area, type Line } from "./area.js";
import { drawHints, drawKeyList, type KeyBinding } from "./keys.js";
import { bold, CYAN, inverse, YELLOW, type Look, type Style } from "./look.js";
import { Terminal } from "./terminal.js";

/** The state of the data's source, for the top right corner. */
export type Status = readonly [text: string, style: Style];

/** While a view takes text, this is the bottom line and receives every key. */
export interface Prompt {
  readonly line: Line;
  type(key: string): void;
}

/** What a screen shows of `Data`, a snapshot that it may draw again and again. */
export interface View<Data> {
  readonly name: string;
  bindings(): readonly KeyBinding[];
  heading(data: Data, look: Look): Line;
  status(data: Data): Status;
  draw(area: Area, data: Data): void;
  prompt?(): Prompt | undefined;
}

const MIN_WIDTH = 40;
const MIN_HEIGHT = 10;
const ENDING_SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT"] as const;

/** What every screen has around its view: the top and bottom lines, the list of keys, pausing and quitting. */
export class LiveScreen<Data> {
  private readonly ending = new AbortController();
  /** Aborted once the user has quit, or a signal has ended the screen. */
  readonly signal: AbortSignal = this.ending.signal;
  readonly closed = new Promise<void>((resolve) => this.signal.addEventListener("abort", () => resolve()));
  private readonly terminal: Terminal;
  /** What was on show when the user paused. Newer data keeps coming, so nothing is lost meanwhile. */
  private frozen: Data | undefined;
  private listingKeys = false;

  private readonly commonBindings: readonly KeyBinding[] = [
    {
      keys: ["p"],
      meaning: "Freeze the picture, or let it run again",
      hint: "pause",
      run: () => (this.frozen = this.paused ? undefined : this.latest),
    },
    { keys: ["?", "h"], meaning: "This list", hint: "keys", run: () => (this.listingKeys = true) },
    { keys: ["q", "Q", "C-c"], meaning: "Quit", hint: "quit", run: () => this.close() },
  ];

  constructor(
    private readonly view: View<Data>,
    private latest: Data,
  ) {
    this.terminal = new Terminal({ key: (key) => this.press(key), stale: () => this.redraw(), lost: this.close });
    for (const signal of ENDING_SIGNALS) process.on(signal, this.close);
    this.redraw();
  }

  get paused(): boolean {
    return this.frozen !== undefined;
  }

  show(data: Data): void {
    this.latest = data;
    if (!this.paused) this.redraw();
  }

  /** Gives the terminal back as it was. */
  readonly close = (): void => {
    this.terminal.close();
    for (const signal of ENDING_SIGNALS) process.off(signal, this.close);
    this.ending.abort();
  };

  private bindings(): KeyBinding[] {
    return [...this.view.bindings(), ...this.commonBindings];
  }

  private press(key: string): void {
    const prompt = key === "C-c" ? undefined : this.view.prompt?.();
    const binding = this.bindings().find(({ keys }) => keys.includes(key));
    if (prompt) prompt.type(key);
    else if (this.listingKeys && binding?.hint !== "quit") this.listingKeys = false;
    else binding?.run(key);
    this.redraw();
  }

  private redraw(): void {
    this.terminal.paint(({ area }) => {
      if (area.width < MIN_WIDTH || area.height < MIN_HEIGHT) {
        area.writeCentred(area.height >> 1, `Needs ${MIN_WIDTH}x${MIN_HEIGHT}`);
        return;
      }
      const data = this.frozen ?? this.latest;
      this.drawHeading(area.rows(0, 1), data);
      this.view.draw(area.rows(1, area.height - 2), data);
      const prompt = this.view.prompt?.();
      if (prompt) area.write(1, area.height - 1, ...prompt.line);
      else drawHints(area.rows(area.height - 1), this.bindings());
      if (this.listingKeys) drawKeyList(area, this.bindings());
    });
  }

  private drawHeading(area: Area, data: Data): void {
    const [text, style] = this.view.status(data);
    const status: Line = [!this.paused ? [`● ${text} `, bold(style)] : [" paused ", inverse(bold(YELLOW))]];
    area.writeRight(0, ...status);
    area
      .columns(0, area.width - lineWidth(status) - 2)
      .write(0, 0, [` ${this.view.name} `, inverse(bold(CYAN))], " ", ...this.view.heading(data, area.look));
  }
}
