import type { Block } from "../../../shm/block.js";
import type { Layout } from "../../../shm/layout.js";
import { isBatch, isRecord } from "../../../shm/record.js";
import type { Decoder } from "./decoder.js";
import { Damage, layoutAt } from "./file-kind.js";
import type { Intake } from "./source.js";

/** What `varnishlog -w` saves: a magic, then records. Files joined with `cat` have further magics between records. */
export class BinaryDecoder implements Decoder {
  constructor(private layout: Layout) {}

  decode(block: Block, length: number, offset: number, last: boolean, intake: Intake): number {
    const end = length >>> 2;
    let at = offset === 0 ? 0 : intake.feed(block, 0, end);
    for (let layout; at < end && (layout = layoutAt(block.bytes, at * 4));) {
      intake.use((this.layout = layout));
      at = intake.feed(block, at + 1, end);
    }
    const first = block.words[at]!;
    if (at < end && !isRecord(first, this.layout) && !isBatch(first))
      throw new Damage(offset + at * 4, "no record starts there");
    if (last && at * 4 < length) throw new Damage(offset + at * 4, "it ends in the middle of a record");
    return at * 4;
  }
}
