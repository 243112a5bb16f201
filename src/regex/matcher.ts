// A backtracking matcher with PCRE's semantics that cannot run away. It remembers where a fork has already failed, which
// makes most patterns linear, and gives up after a fixed number of steps on the others.
import { WORD } from "./byte-sets.js";
import { Op, type Program } from "./program.js";
import type { Anchor } from "./syntax.js";

const STEP_LIMIT = 10_000_000;
const MAX_FAILURE_BITS = 1 << 27;
const NEWLINE = 10;

export class MatchLimitError extends Error {
  constructor() {
    super("match limit exceeded");
  }
}

const foldCase = (byte: number): number => (byte >= 65 && byte <= 90 ? byte + 32 : byte);

/** The searches through one subject, which share one allowance of steps. */
export class Search {
  private steps = STEP_LIMIT;
  private readonly slots: number[];
  /** Pairs: an instruction and a position to go back to, or the complement of a slot and the value to restore. */
  private readonly trail: number[] = [];
  /** A bit for each position and fork that has been tried. */
  private readonly tried: Uint8Array | undefined;
  private readonly rowBytes: number;

  constructor(
    private readonly program: Program,
    private readonly subject: string,
  ) {
    this.slots = new Array<number>(program.slots).fill(-1);
    this.rowBytes = (program.rows + 7) >> 3;
    const size = this.rowBytes * (subject.length + 1);
    this.tried = size * 8 <= MAX_FAILURE_BITS ? new Uint8Array(size) : undefined;
  }

  /** The start and end of each group (-1 if unset) in the first match that begins from `first` to `last`. */
  find(first: number, last: number, notEmpty: boolean): readonly number[] | undefined {
    const { slots } = this;
    slots.fill(-1);
    this.trail.length = 0;
    // The previous match ended here, so the forks that it passed here did not fail.
    this.tried?.fill(0, first * this.rowBytes, (first + 1) * this.rowBytes);
    for (let start = first; start <= last; start++) {
      slots[0] = start;
      slots[1] = this.run(0, start, notEmpty);
      if (slots[1] >= 0) return slots;
    }
    return undefined;
  }

  /** Returns the position at the first Accept reached, or -1. */
  private run(next: number, at: number, notEmpty = false): number {
    const { subject, slots, trail, tried } = this;
    const { code } = this.program;
    const base = trail.length;
    for (;;) {
      if (--this.steps < 0) throw new MatchLimitError();
      const instruction = code[next++]!;
      const { a, b } = instruction;
      switch (instruction.op) {
        case Op.Byte:
          if (at < subject.length && instruction.bytes![subject.charCodeAt(at++)]) continue;
          break;
        case Op.Fork:
          if (tried && instruction.row >= 0) {
            const index = at * this.rowBytes + (instruction.row >> 3);
            const bit = 1 << (instruction.row & 7);
            if (tried[index]! & bit) break;
            tried[index]! |= bit;
          }
          trail.push(b, at);
          next = a;
          continue;
        case Op.Jump:
          next = a;
          continue;
        case Op.Mark:
          this.store(a, at);
          continue;
        case Op.Capture:
          this.store(2 * a, slots[b]!);
          this.store(2 * a + 1, at);
          continue;
        case Op.ExitIfEmpty:
          if (slots[a] === at) next = b;
          continue;
        case Op.Anchor:
          if (this.holds(instruction.anchor!, at)) continue;
          break;
        case Op.Reference:
          if ((at = this.repeatGroup(a, b === 1, at)) >= 0) continue;
          break;
        case Op.StepBack:
          if ((at -= a) >= 0) continue;
          break;
        case Op.Atomic:
        case Op.Require:
        case Op.Forbid: {
          const end = this.runOnce(next, at);
          if (end >= 0 === (instruction.op === Op.Forbid)) break;
          if (instruction.op === Op.Atomic) at = end;
          next = a;
          continue;
        }
        case Op.Accept:
          if (!notEmpty || at > slots[0]!) return at;
      }
      for (;;) {
        if (trail.length === base) return -1;
        at = trail.pop()!;
        next = trail.pop()!;
        if (next >= 0) break;
        slots[~next] = at;
      }
    }
  }

  /** Runs a group and forgets its alternatives, but not how to undo its captures. */
  private runOnce(next: number, at: number): number {
    const { trail } = this;
    let kept = trail.length;
    const end = this.run(next, at);
    for (let index = kept; index < trail.length; index += 2) {
      if (trail[index]! >= 0) continue;
      trail[kept++] = trail[index]!;
      trail[kept++] = trail[index + 1]!;
    }
    trail.length = kept;
    return end;
  }

  private store(slot: number, position: number): void {
    this.trail.push(~slot, this.slots[slot]!);
    this.slots[slot] = position;
  }

  private repeatGroup(group: number, caseless: boolean, at: number): number {
    const start = this.slots[2 * group]!;
    if (start < 0) return -1;
    for (let from = start; from < this.slots[2 * group + 1]!; from++, this.steps--) {
      const wanted = this.subject.charCodeAt(from);
      const found = this.subject.charCodeAt(at++);
      if (caseless ? foldCase(wanted) !== foldCase(found) : wanted !== found) return -1;
    }
    return at;
  }

  private holds(anchor: Anchor, at: number): boolean {
    const { subject } = this;
    const atEnd = at === subject.length;
    switch (anchor) {
      case "start":
        return at === 0;
      case "end":
        return atEnd;
      case "final-newline":
        return atEnd || (at === subject.length - 1 && subject.charCodeAt(at) === NEWLINE);
      case "line-start":
        return at === 0 || (!atEnd && subject.charCodeAt(at - 1) === NEWLINE);
      case "line-end":
        return atEnd || subject.charCodeAt(at) === NEWLINE;
      default:
        return (!WORD[subject.charCodeAt(at - 1)] !== !WORD[subject.charCodeAt(at)]) === (anchor === "boundary");
    }
  }
}
