// An upper bound on the steps that a backtracking engine can take. A native RegExp cannot be interrupted, so it only gets
// subjects for which this bound is small.
import { childrenOf, type Node, type Repeat } from "./syntax.js";

/** The most steps that the rest of a match can take, by the next byte; the last entry is for the end of the subject. */
type Costs = Float64Array;

/** Steps: about a tenth of a second, for the worst subject that there could be. */
const BUDGET = 150_000_000;
const END = 256;
const NEWLINE = 10;
/** Each level of loops around groups triples the analysis, and so deep a nest is rarely safe anyway. */
const MAX_LOOP_DEPTH = 3;

const uniform = (cost: number): Costs => new Float64Array(END + 1).fill(cost);
const worst = (costs: Costs): number => costs.reduce((a, b) => Math.max(a, b));

class Estimate {
  private loopDepth = 0;

  constructor(private readonly length: number) {}

  /** The cost of `node` followed by `tail`. With a `step` of 0, it counts only how often the tail is tried. */
  of(node: Node, tail: Costs, step: number): Costs {
    switch (node.kind) {
      case "set": {
        const after = worst(tail);
        return tail.map((_, next) => (node.bytes[next] ? step + after : step));
      }
      case "sequence":
        return node.items.reduceRight((rest, item) => this.of(item, rest, step), tail);
      case "choice":
        return node.items.reduce((sum, item) => add(sum, this.of(item, tail, step)), uniform(0));
      case "capture":
        return this.of(node.body, tail, step);
      case "look": {
        const inside = this.of(node.body, uniform(step), step);
        return add(tail, node.behind ? uniform(worst(inside)) : inside);
      }
      case "repeat":
        return this.repeat(node, tail, step);
      case "anchor": {
        const atEnd = node.anchor === "end" || node.anchor === "final-newline" || node.anchor === "line-end";
        return tail.map((cost, next) => (atEnd && next !== END && next !== NEWLINE ? step : step + cost));
      }
      default:
        return uniform(Infinity);
    }
  }

  private repeat({ body, min, max }: Repeat, tail: Costs, step: number): Costs {
    const skipped = min === 0 ? tail : uniform(0);
    if (max <= 1) return add(skipped, this.of(body, tail, step));
    const turns = Math.min(max, min + this.length);
    if (body.kind === "set") {
      // Wherever the run stops short, the next byte is one of the set: the tail often refuses those at once.
      const early = worst(tail.map((cost, next) => (body.bytes[next] ? cost : 0)));
      const run = turns * step + (min === max ? 0 : turns * early) + worst(tail);
      return skipped.map((cost, next) => cost + step + (body.bytes[next] ? run : 0));
    }
    if (this.loopDepth === MAX_LOOP_DEPTH) return uniform(Infinity);
    this.loopDepth++;
    const starts = this.of(body, uniform(1), 0).map((ways) => (ways > 0 ? 1 : 0));
    const branching = worst(this.of(body, starts, 0));
    const exit = add(tail, this.of(body, uniform(0), step));
    const oneTurn = worst(this.of(body, exit, step));
    this.loopDepth--;
    const loop = oneTurn === 0 ? 0 : oneTurn * turns * Math.max(branching, 1) ** turns;
    return exit.map((cost, next) => (starts[next] ? cost + loop : cost));
  }
}

function add(a: Costs, b: Costs): Costs {
  return a.map((cost, next) => cost + b[next]!);
}

/** Whether a match can only begin at the start of the subject. */
export function isAnchored(node: Node): boolean {
  if (node.kind === "sequence") return node.items.length > 0 && isAnchored(node.items[0]!);
  if (node.kind === "choice") return node.items.every(isAnchored);
  if (node.kind === "capture" || node.kind === "atomic") return isAnchored(node.body);
  return node.kind === "anchor" && node.anchor === "start";
}

/** A bound that takes no account of which bytes match. It is much quicker to work out, and enough for plain patterns. */
function roughCost(node: Node, tail: number, length: number): number {
  switch (node.kind) {
    case "choice":
      return node.items.reduce((sum, item) => sum + roughCost(item, tail, length), 0);
    case "look":
      return tail + roughCost(node.body, 1, length);
    case "repeat":
      if (node.max <= 1) return tail + roughCost(node.body, tail, length);
      return node.body.kind === "set" ? (Math.min(node.max, length) + 1) * (tail + 1) : Infinity;
    default:
      return 1 + childrenOf(node).reduceRight((rest, child) => roughCost(child, rest, length), tail);
  }
}

/** Whether a RegExp is sure to search any subject of up to `length` bytes within the budget. */
export function isCheap(tree: Node, length: number): boolean {
  const allowed = isAnchored(tree) ? BUDGET : BUDGET / (length + 1);
  return roughCost(tree, 1, length) <= allowed || worst(new Estimate(length).of(tree, uniform(1), 1)) <= allowed;
}
