// Compiles a pattern's tree to instructions for the matcher.
import {
  type Anchor,
  branchesOf,
  type ByteSet,
  contains,
  matchesEmpty,
  type Node,
  RegexError,
  type Repeat,
  widthOf,
} from "./syntax.js";

export enum Op {
  /** Take one byte of `bytes`. */
  Byte,
  /** Go on at `a`; if that fails, at `b`. */
  Fork,
  Jump,
  /** Store the position in slot `a`. */
  Mark,
  /** Set group `a` from the position in slot `b` up to here. */
  Capture,
  /** Leave the loop for `b` if nothing was taken since slot `a` was marked. */
  ExitIfEmpty,
  Anchor,
  /** Take the text of group `a` again; without regard to case if `b`. */
  Reference,
  StepBack,
  /** The next three run the instructions that follow up to their Accept, once, and go on at `a`. */
  Atomic,
  Require,
  Forbid,
  Accept,
}

export interface Instruction {
  op: Op;
  a: number;
  b: number;
  bytes: ByteSet | undefined;
  anchor: Anchor | undefined;
  /** For a fork whose outcome depends on the position alone: its row in the table of failures. Otherwise -1. */
  row: number;
}

const MAX_INSTRUCTIONS = 500_000;

export class Program {
  readonly code: Instruction[] = [];
  /** Two slots for each group, then scratch ones. */
  slots: number;
  rows = 0;
  /** How many enclosing constructs make the outcome of a fork depend on more than the position. */
  private stateful: number;

  constructor(tree: Node, groups: number) {
    this.slots = 2 * (groups + 1);
    this.stateful = contains(tree, ({ kind }) => kind === "reference") ? 1 : 0;
    this.node(tree);
    this.emit(Op.Accept);
  }

  private emit(op: Op, a = 0, b = 0): Instruction {
    if (this.code.length === MAX_INSTRUCTIONS) throw new RegexError("regular expression is too large", 0);
    const row = op === Op.Fork && this.stateful === 0 ? this.rows++ : -1;
    const instruction = { op, a, b, bytes: undefined, anchor: undefined, row };
    this.code.push(instruction);
    return instruction;
  }

  private node(node: Node): void {
    switch (node.kind) {
      case "set":
        this.emit(Op.Byte).bytes = node.bytes;
        return;
      case "anchor":
        this.emit(Op.Anchor).anchor = node.anchor;
        return;
      case "keep":
        this.emit(Op.Mark, 0);
        return;
      case "reference":
        this.emit(Op.Reference, node.group, Number(node.caseless));
        return;
      case "capture": {
        const start = this.emit(Op.Mark, this.slots++);
        this.node(node.body);
        this.emit(Op.Capture, node.group, start.a);
        return;
      }
      case "sequence":
        return node.items.forEach((item) => this.node(item));
      case "choice":
        return this.choice(node.items, false);
      case "repeat":
        return this.repeat(node);
      case "atomic":
        return this.once(Op.Atomic, node.body, false);
      case "look":
        return this.once(node.negated ? Op.Forbid : Op.Require, node.body, node.behind);
    }
  }

  private once(op: Op, body: Node, behind: boolean): void {
    const opening = this.emit(op);
    this.stateful++;
    this.choice(branchesOf(body), behind);
    this.stateful--;
    this.emit(Op.Accept);
    opening.a = this.code.length;
  }

  private choice(branches: readonly Node[], behind: boolean): void {
    const exits: Instruction[] = [];
    branches.forEach((branch, index) => {
      const fork = index < branches.length - 1 ? this.emit(Op.Fork, this.code.length + 1) : undefined;
      if (behind) this.emit(Op.StepBack, widthOf(branch));
      this.node(branch);
      if (!fork) return;
      exits.push(this.emit(Op.Jump));
      fork.b = this.code.length;
    });
    for (const exit of exits) exit.a = this.code.length;
  }

  private repeat({ body, min, max, lazy }: Repeat): void {
    const forks: Instruction[] = [];
    const fork = (): number => forks.push(this.emit(Op.Fork, this.code.length + 1));
    // The last required turn is the first of an endless loop.
    const copies = max === Infinity ? min - 1 : min;
    for (let turn = 0; turn < copies; turn++) {
      // An empty body emits nothing, so nested counts would spin without meeting the size limit.
      this.emit(Op.Jump, this.code.length + 1);
      this.node(body);
    }
    if (max === Infinity) {
      if (min === 0) fork();
      const top = this.code.length;
      const exit = this.turn(body);
      forks.push(this.emit(Op.Fork, top));
      if (exit) exit.b = this.code.length;
    } else {
      for (let turn = min; turn < max; turn++) {
        fork();
        this.node(body);
      }
    }
    for (const each of forks) {
      each.b = lazy ? each.a : this.code.length;
      if (lazy) each.a = this.code.length;
    }
  }

  /** One turn of an endless loop. Returns the instruction that leaves it after an empty turn, if there can be one. */
  private turn(body: Node): Instruction | undefined {
    if (!matchesEmpty(body)) return void this.node(body);
    const mark = this.emit(Op.Mark, this.slots++);
    this.stateful++;
    this.node(body);
    this.stateful--;
    return this.emit(Op.ExitIfEmpty, mark.a);
  }
}
