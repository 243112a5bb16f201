import type { Block } from "../../shm/block.js";
import { LENGTH_MASK, TAG_SHIFT, V1, type Layout } from "../../shm/layout.js";
import { isBatch, isRecord, recordWords, Side, sideAt, vxidAt } from "../../shm/record.js";
import { RunWalker } from "../../shm/run-walker.js";
import { Tag } from "../../shm/tags.js";
import { Link } from "./link.js";
import { BlockPool, Pending } from "./pending.js";
import type { Group, Grouping, Transaction } from "./transaction.js";

export const DEFAULT_LIMIT = 1000;
export const DEFAULT_TIMEOUT = 120;
/** Unfinished transactions may hold this much between them, 64 MB, before the oldest is forced. */
const MAX_HELD_WORDS = 16 << 20;

export interface GrouperOptions {
  readonly grouping: Grouping;
  /** How many transactions may be waiting, as `-L`. */
  readonly limit: number;
  /** Under vxid grouping, whether a transaction that has just begun is wanted at all. */
  readonly admits: (type: Transaction["type"], reason: Transaction["reason"], side: Side) => boolean;
  /** False when the consumer ignores sessions. Where they are gathered they still count towards the limit. */
  readonly sessions: boolean;
  /** See `Selection.tags`. */
  readonly tags?: Uint8Array | undefined;
  /** See `Selection.lenient`. */
  readonly lenient: boolean;
  readonly deliver: (group: Group) => void;
}

/** Gathers interleaved records into transactions, and those into groups. */
export class Grouper {
  /** Client and backend requests that the limit or the timeout made it report before their end. */
  crowdedOut = 0;
  private layout = V1;
  private run: RunWalker;
  /** In order of first mention, which makes the first the oldest. */
  private readonly pending = new Map<number, Pending>();
  /** Those that may still point into the source's buffer. */
  private readonly borrowers: Pending[] = [];
  private readonly pool = new BlockPool();
  private readonly link = new Link();
  /** Reused for every group of one. It is a `Pending` like the rest, so that consumers see objects of one shape. */
  private readonly single = [new Pending()];
  private readonly nested: boolean;
  private clock = 0;
  private hasBackendSide = false;

  constructor(private readonly options: GrouperOptions) {
    this.nested = options.grouping === "session" || options.grouping === "request";
    this.run = this.walkerFor(V1);
  }

  /** Requests that have records and have not been reported. */
  get unfinishedRequests(): number {
    return [...this.pending.values()].filter(({ begun, type }) => begun && type !== "sess").length;
  }

  use(layout: Layout): void {
    if (layout !== this.layout) this.flush();
    this.layout = layout;
    this.run = this.walkerFor(layout);
  }

  /**
   * Takes the entries in words [at, end), after which the block may be reused. Returns where it stopped: at `end`, or
   * at a record that is not whole, or at a word that starts none.
   */
  feed(block: Block, at: number, end: number): number {
    const { words } = block;
    const { layout } = this;
    const raw = this.options.grouping === "raw";
    while (at + layout.headerWords <= end) {
      const first = words[at]!;
      const next = at + recordWords(first, layout.headerWords);
      if (isBatch(first)) at += layout.headerWords;
      else if (next > end || !isRecord(first, layout)) break;
      else at = raw ? this.deliverRecord(block, at, next) : this.gather(block, at, next, end);
    }
    for (const transaction of this.borrowers) transaction.detach(this.pool);
    this.borrowers.length = 0;
    return at;
  }

  /** Sets the clock, and forces what was first seen more than `timeout` seconds before. */
  expire(now: number, timeout: number): void {
    this.clock = now;
    for (const transaction of this.pending.values()) {
      if (now - transaction.seenAt < timeout) break;
      if (!transaction.ended) this.force(transaction, "timeout");
    }
  }

  /** Reports every unfinished transaction as it stands. */
  flush(): void {
    for (const transaction of this.pending.values()) if (!transaction.ended) this.force(transaction, "flush");
  }

  private walkerFor(layout: Layout): RunWalker {
    return new RunWalker(layout, this.nested ? [Tag.Begin, Tag.Link] : [Tag.Begin], this.options.tags);
  }

  private deliverRecord(block: Block, at: number, next: number): number {
    this.single[0]!.type = "raw";
    this.deliverSingle(block, at, next, vxidAt(block.words, at, this.layout), sideAt(block.words, at, this.layout));
    return next;
  }

  private deliverSingle(block: Block, start: number, end: number, vxid: number, side: Side): void {
    const single = this.single[0]!;
    single.vxid = vxid;
    single.side = side;
    single.layout = this.layout;
    single.block = block;
    single.start = start;
    single.end = end;
    this.options.deliver(this.single);
  }

  /** Takes the run of records that starts at `at`, and returns the position after it. */
  private gather(block: Block, at: number, next: number, end: number): number {
    const { words } = block;
    const { layout, run } = this;
    const after = run.walk(words, at, end);
    const tag = layout.tags[words[at]! >>> TAG_SHIFT];
    const links = tag === Tag.Link && this.nested;
    if (tag !== Tag.Begin && !links && !run.ended && run.start === run.end) return after;
    const vxid = vxidAt(words, at, layout);
    let transaction = this.pending.get(vxid);
    if (tag === Tag.Begin && vxid !== 0 && !transaction?.begun && this.parseLink(block, at)) {
      const side = sideAt(words, at, layout);
      if (this.admitsBegun(side)) {
        if (transaction === undefined && run.ended && this.deliverWhole(block, vxid, side)) return after;
        transaction = this.begin(transaction ?? this.add(vxid), side);
      }
    }
    if (transaction === undefined || !transaction.begun || transaction.ended) return after;
    if (links) this.follow(block, at, transaction);
    // Room is made after one record, as in Varnish.
    const crowded = this.isCrowded();
    const reached = crowded ? run.walk(words, at, next) : after;
    transaction.extend(block, run.start, run.end, this.pool);
    if (run.ended) this.finish(transaction);
    if (crowded) this.makeRoom();
    return reached;
  }

  private parseLink(block: Block, at: number): boolean {
    const start = (at + this.layout.headerWords) * 4;
    return this.link.parse(block, start, start + Math.max(0, (block.words[at]! & LENGTH_MASK) - 1));
  }

  /**
   * The common case, and the fast one: a transaction that is a group by itself and lies in one piece is reported where
   * it is. False when the run is not that.
   */
  private deliverWhole(block: Block, vxid: number, side: Side): boolean {
    const { link, run } = this;
    const alone = !this.nested || this.isRequestRoot();
    if (!alone || link.type === "sess" || this.pending.size >= this.options.limit) return false;
    const whole = this.single[0]!;
    whole.level = 1;
    whole.type = link.type;
    whole.reason = link.reason;
    whole.parentVxid = link.vxid;
    this.deliverSingle(block, run.start, run.end, vxid, side);
    return true;
  }

  /** Whether the transaction whose `Begin` has just been parsed is gathered, and so counts towards the limit. */
  private admitsBegun(side: Side): boolean {
    const { grouping, admits } = this.options;
    const { type, reason } = this.link;
    if (grouping === "request") return type !== "sess";
    return grouping === "session" || admits(type, reason, side);
  }

  private isRequestRoot(): boolean {
    return this.options.grouping === "request" && this.link.type === "req" && this.link.reason === "rxreq";
  }

  /** Takes in the `Begin` that has just been parsed. */
  private begin(transaction: Pending, side: Side): Pending {
    const { type, reason, vxid: parentVxid } = this.link;
    if (type === "bereq") this.hasBackendSide = true;
    transaction.begun = true;
    transaction.type = type;
    transaction.reason = reason;
    transaction.side = side;
    transaction.parentVxid = parentVxid;
    transaction.hollow = type === "sess" && !this.options.sessions;
    this.borrowers.push(transaction);
    const isRoot = parentVxid === 0 || this.isRequestRoot();
    if (this.nested && !isRoot) adopt(this.pending.get(parentVxid) ?? this.add(parentVxid), transaction);
    return transaction;
  }

  /** A `Link` names a child, which may have come already or be still to come. */
  private follow(block: Block, at: number, parent: Pending): void {
    if (!this.parseLink(block, at) || this.link.vxid === 0) return;
    // An include ends before the request that made it, and adopts that as it begins.
    const { type, reason } = this.link;
    if (this.options.lenient && (reason === "esi" || (type === "bereq" && !this.hasBackendSide))) return;
    const child = this.pending.get(this.link.vxid) ?? this.add(this.link.vxid);
    if (!child.begun) child.type = this.link.type;
    adopt(parent, child);
  }

  private add(vxid: number): Pending {
    const transaction = new Pending();
    transaction.vxid = vxid;
    transaction.layout = this.layout;
    transaction.seenAt = this.clock;
    this.pending.set(vxid, transaction);
    return transaction;
  }

  private isCrowded(): boolean {
    return this.pending.size > this.options.limit || this.pool.lentWords > MAX_HELD_WORDS;
  }

  private makeRoom(): void {
    for (const transaction of this.pending.values()) {
      if (!this.isCrowded()) break;
      if (!transaction.ended) this.force(transaction, "store overflow");
    }
  }

  private force(transaction: Pending, why: "timeout" | "store overflow" | "flush"): void {
    const { type } = transaction;
    if (!transaction.begun) {
      transaction.side = type === "bereq" ? Side.Backend : type === "unknown" ? Side.None : Side.Client;
      transaction.synthesize(Tag.Begin, `${type} 0 synth`, this.pool);
    } else if (type !== "sess" && why !== "flush") {
      this.crowdedOut++;
    }
    transaction.forced = true;
    transaction.synthesize(Tag.VSL, why, this.pool);
    transaction.synthesize(Tag.End, "synth", this.pool);
    this.finish(transaction);
  }

  private finish(transaction: Pending): void {
    transaction.ended = true;
    let node = transaction;
    while (--node.waitingFor === 0) {
      if (node.parent === undefined) return this.report(node);
      node = node.parent;
    }
  }

  private report(root: Pending): void {
    const { grouping, deliver } = this.options;
    const group = [root];
    root.level = 1;
    for (const { children, level } of group) {
      if (children === undefined) continue;
      for (const child of children) {
        // A restart is the same request over again, so it keeps its level.
        child.level = child.reason === "restart" ? level : level + 1;
        group.push(child);
      }
    }
    if (!root.hollow && (!this.nested || root.type === (grouping === "session" ? "sess" : "req"))) deliver(group);
    for (const transaction of group) {
      this.pending.delete(transaction.vxid);
      transaction.release(this.pool);
    }
  }
}

/** Makes `parent` wait for `child`, unless a damaged log asks for a second parent, a late child or a circle. */
function adopt(parent: Pending, child: Pending): void {
  if (child.parent !== undefined || parent.ended) return;
  for (let node: Pending | undefined = parent; node !== undefined; node = node.parent) if (node === child) return;
  child.parent = parent;
  (parent.children ??= []).push(child);
  parent.waitingFor++;
}
