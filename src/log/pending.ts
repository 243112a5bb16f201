import { Block } from "../../shm/block.js";
import { putRecord, Side, wordsFor } from "../../shm/record.js";
import type { Tag } from "../../shm/tags.js";
import { NO_BLOCK, Transaction } from "./transaction.js";

const SMALL_WORDS = 1024;
const MAX_SPARE_BLOCKS = 256;

/** Lends blocks to the transactions that have to be copied, and knows how much memory is out. */
export class BlockPool {
  lentWords = 0;
  private readonly spare: Block[] = [];

  take(words: number): Block {
    const block = words > SMALL_WORDS ? new Block(words) : (this.spare.pop() ?? new Block(SMALL_WORDS));
    this.lentWords += block.words.length;
    return block;
  }

  give(block: Block): void {
    this.lentWords -= block.words.length;
    if (block.words.length === SMALL_WORDS && this.spare.length < MAX_SPARE_BLOCKS) this.spare.push(block);
  }
}

/** A transaction while it is being gathered. It points into the source's buffer until it is split or must outlast it. */
export class Pending extends Transaction {
  begun = false;
  ended = false;
  /** Nobody will look at its records, so they are not kept. */
  hollow = false;
  parent: Pending | undefined = undefined;
  children: Pending[] | undefined = undefined;
  /** Itself if it has not ended, and each child that is still waiting. */
  waitingFor = 1;
  /** Seconds on the grouper's clock. */
  seenAt = 0;
  private owned = false;

  /** Adds words [start, end) of `block`. */
  extend(block: Block, start: number, end: number, pool: BlockPool): void {
    if (this.hollow || start === end) return;
    if (this.block === NO_BLOCK) {
      this.block = block;
      this.start = this.end = start;
    }
    if (this.block === block && this.end === start) {
      this.end = end;
    } else {
      this.own(end - start, pool);
      copyWords(block, start, end, this.block, this.end);
      this.end += end - start;
    }
  }

  /** Adds a record that was not in the log. In a session it has no side, as in Varnish. */
  synthesize(tag: Tag, text: string, pool: BlockPool): void {
    const payload = `${text}\0`;
    const side = this.type === "sess" ? Side.None : this.side;
    this.own(wordsFor(payload, this.layout), pool);
    this.end = putRecord(this.block, this.end, this.layout, { tag, vxid: this.vxid, side, payload });
  }

  /** Copies its records out of the source's buffer, which is about to be reused. */
  detach(pool: BlockPool): void {
    if (this.end > this.start) this.own(0, pool);
  }

  release(pool: BlockPool): void {
    if (this.owned) pool.give(this.block);
    this.owned = false;
    this.block = NO_BLOCK;
    this.start = this.end = 0;
  }

  /** Makes sure that the records are in a block of its own, with room for `more` words. */
  private own(more: number, pool: BlockPool): void {
    if (this.owned && this.end + more <= this.block.words.length) return;
    const length = this.end - this.start;
    const block = pool.take(length + more <= SMALL_WORDS ? SMALL_WORDS : 2 * length + more);
    copyWords(this.block, this.start, this.end, block, 0);
    this.release(pool);
    this.owned = true;
    this.block = block;
    this.end = length;
  }
}

function copyWords({ words: from }: Block, start: number, end: number, { words: to }: Block, at: number): void {
  // A view costs an allocation, which only a long copy repays.
  if (end - start > 32) to.set(from.subarray(start, end), at);
  else while (start < end) to[at++] = from[start++]!;
}
