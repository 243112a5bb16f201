import type { Block } from "../../shm/block.js";
import { V1, type Layout } from "../../shm/layout.js";
import { Side } from "../../shm/record.js";
import { DEFAULT_LIMIT, DEFAULT_TIMEOUT, Grouper } from "./grouper.js";
import type { Query } from "./query/query.js";
import { RateLimit, type Rate } from "./rate-limit.js";
import type { Intake, LogSource } from "./sources/source.js";
import type { Group, Grouping, Reason, Transaction, TransactionType } from "./transaction.js";

export const DIALECTS = ["7.1", "8.0"] as const;
/** The Varnish release whose tools are imitated where releases differ. */
export type Dialect = (typeof DIALECTS)[number];

/** What to read of a log. */
export interface Selection {
  readonly grouping: Grouping;
  /** `-c`, `-b` and `-E`. With none of them, everything. */
  readonly client?: boolean | undefined;
  readonly backend?: boolean | undefined;
  readonly esi?: boolean | undefined;
  /** False when the consumer ignores sessions, so that their records need not be kept. */
  readonly sessions?: boolean | undefined;
  /** By tag, 0 for records that the consumer never looks at. A transaction may come without them. */
  readonly tags?: Uint8Array | undefined;
  /** Groups do not wait for what a log saved with `-c` or `-q` lacks: includes, and fetches until it has shown one. */
  readonly lenient?: boolean | undefined;
  /** A group must pass all of them. */
  readonly queries?: readonly Query[] | undefined;
  /** `-L`, `-T`, `-R` and `-k`. */
  readonly limit?: number | undefined;
  readonly timeout?: number | undefined;
  readonly rate?: Rate | undefined;
  readonly count?: number | undefined;
  /** A live log is left once this time, in Unix seconds, has passed and all has been read. */
  readonly until?: number | undefined;
  /** Unless given, the log's layout decides. */
  readonly dialect?: Dialect | undefined;
}

export type Consumer = (group: Group, reading: Reading) => void;

/** One pass over a log: source, then grouping, then queries and limits, then the consumer. */
export class Reading implements Intake {
  layout = V1;
  dialect: Dialect;
  /** Told when the layout is known, and when it changes. */
  onLayout: ((layout: Layout) => void) | undefined;
  readonly grouper: Grouper;
  readonly rateLimit: RateLimit | undefined;
  private readonly queries: readonly Query[];
  private readonly client: boolean;
  private readonly backend: boolean;
  private readonly esi: boolean;
  private remaining: number;

  constructor(
    readonly source: LogSource,
    private readonly selection: Selection,
    private readonly consume: Consumer,
  ) {
    this.dialect = selection.dialect ?? "7.1";
    this.queries = selection.queries ?? [];
    this.esi = selection.esi ?? false;
    this.client = this.esi || (selection.client ?? false);
    this.backend = selection.backend ?? false;
    this.remaining = selection.count ?? Infinity;
    this.rateLimit = selection.rate && new RateLimit(selection.rate);
    this.grouper = new Grouper({
      grouping: selection.grouping,
      limit: selection.limit ?? DEFAULT_LIMIT,
      sessions: selection.sessions ?? true,
      tags: this.queries.length === 0 ? selection.tags : undefined,
      lenient: selection.lenient ?? false,
      admits: (type, reason) => this.admits(type, reason),
      deliver: (group) => this.deliver(group),
    });
  }

  /** The count that was asked for has been reached. */
  get satisfied(): boolean {
    return this.remaining === 0;
  }

  /** Reads one piece of the log, and hands the consumer every group that it completes. */
  async step(): Promise<"more" | "idle" | "end"> {
    const { timeout = DEFAULT_TIMEOUT, until = Infinity } = this.selection;
    // How long a file takes to read says nothing about its transactions.
    if (this.source.live) this.grouper.expire(performance.now() / 1000, timeout);
    const state = await this.source.read(this);
    return this.satisfied || (state === "idle" && this.source.live && Date.now() / 1000 >= until) ? "end" : state;
  }

  /** Whether `-b`, `-c` and `-E` leave this member of a group in. */
  shows({ type, reason, side }: Transaction): boolean {
    return type === "raw" ? this.showsSide(side) : this.wants(type, reason);
  }

  /** Whether `-b` and `-c` leave records of this side in. */
  showsSide(side: Side): boolean {
    return (
      (!this.client && !this.backend) || (side === Side.Client ? this.client : side === Side.Backend && this.backend)
    );
  }

  use(layout: Layout): void {
    this.grouper.use(layout);
    this.layout = layout;
    this.dialect = this.selection.dialect ?? (layout.version === 1 ? "7.1" : "8.0");
    this.onLayout?.(layout);
  }

  feed(block: Block, start: number, end: number): number {
    return this.grouper.feed(block, start, end);
  }

  flush(): void {
    this.grouper.flush();
  }

  /** Under vxid grouping, what is gathered at all, and so counts for `-k` and `-L`. */
  private admits(type: TransactionType, reason: Reason): boolean {
    if (this.dialect === "7.1") return this.wants(type, reason);
    return (type === "sess" && this.client) || (this.wants(type, reason) && (reason !== "esi" || this.esi));
  }

  private wants(type: TransactionType, reason: Reason): boolean {
    if (!this.client && !this.backend) return true;
    return type === "req" ? this.client && (reason !== "esi" || this.esi) : type === "bereq" && this.backend;
  }

  private deliver(group: Group): void {
    if (this.remaining === 0) return;
    for (let i = 0; i < this.queries.length; i++) if (!this.queries[i]!(group)) return;
    if (this.rateLimit?.allows() === false) return;
    this.remaining--;
    this.consume(group, this);
  }
}
