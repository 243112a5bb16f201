// The loop that is most of varnishlog's time. It moves eight bytes at once, as doubles, since JavaScript has no quicker
// way; what a last store carries beyond the text is overwritten by whatever comes next.
import type { ByteBuffer } from "../../../shm/byte-buffer.js";
import type { Records } from "../../../shm/cursor.js";
import { LENGTH_MASK, TAG_SHIFT } from "../../../shm/layout.js";
import { TAG_LIMIT } from "../../../shm/tags.js";
import type { RecordFilter } from "../../log/record-filter.js";
import { isEncoded, tagColumn } from "./line-format.js";

const NEWLINE = 0x0a;
/** Room for the columns before a payload, and for what the last store of each writes beyond its end. */
const SPARE_BYTES = 96;
const TAG_BYTES = 15;

enum Way {
  Skip,
  Plain,
  Other,
}

/** Prints the records that go out as they were logged, and leaves the rest to its caller. */
export class PlainLines {
  private readonly ways: Uint8Array;
  /** Each tag's column as two doubles, the last byte unused. */
  private readonly columns = new Float64Array(2 * TAG_LIMIT);
  private readonly start = new Float64Array(4);
  private readonly startBytes = Buffer.from(this.start.buffer);
  private startLength = 0;

  constructor(
    private readonly output: ByteBuffer,
    { tags, patterned }: RecordFilter,
  ) {
    this.ways = tags.map((shown, tag) =>
      !shown ? Way.Skip : patterned[tag] || isEncoded(tag) ? Way.Other : Way.Plain,
    );
    const bytes = Buffer.from(this.columns.buffer);
    for (let tag = 0; tag < TAG_LIMIT; tag++) bytes.write(tagColumn(tag), 16 * tag, TAG_BYTES, "latin1");
  }

  /** Sets what stands before the tag on each line. */
  startWith(text: string): void {
    this.startLength = this.startBytes.write(text, "latin1");
  }

  /** Prints from word `at` on. Returns the position of the first record that it cannot print, or the end. */
  print({ block, layout, end }: Records, at: number, sideColumn: string): number {
    const { output, ways, columns, start, startLength } = this;
    const { words, view: source } = block;
    const { tags, headerWords } = layout;
    const { view } = output;
    const room = output.bytes.length - SPARE_BYTES;
    const lead = start[0]!;
    const side = sideColumn === "" ? 0 : sideColumn.charCodeAt(0) | (sideColumn.charCodeAt(1) << 8);
    let length = output.length;
    records: for (let next; at < end; at = next) {
      const first = words[at]!;
      const tag = tags[first >>> TAG_SHIFT]!;
      let from = (at + headerWords) << 2;
      const size = first & LENGTH_MASK;
      const last = from + size - 1;
      next = (last + 4) >> 2;
      if (ways[tag] === Way.Skip) continue;
      if (ways[tag] !== Way.Plain || length + size > room || size === 0 || source.getUint8(last) !== 0) break;
      view.setFloat64(length, lead, true);
      for (let i = 8; i < startLength; i += 8) view.setFloat64(length + i, start[i >> 3]!, true);
      let to = length + startLength;
      view.setFloat64(to, columns[2 * tag]!, true);
      view.setFloat64(to + 8, columns[2 * tag + 1]!, true);
      to += TAG_BYTES;
      if (side !== 0) view.setInt16((to += 2) - 2, side, true);
      const lineEnd = to + size;
      for (; from < last; from += 16, to += 16) {
        const low = source.getFloat64(from, true);
        const high = source.getFloat64(from + 8, true);
        // The bits of a NaN need not survive being stored. No ASCII text reads as one.
        if (Number.isNaN(low) || Number.isNaN(high)) break records;
        view.setFloat64(to, low, true);
        view.setFloat64(to + 8, high, true);
      }
      view.setUint8(lineEnd - 1, NEWLINE);
      length = lineEnd;
    }
    output.length = length;
    return at;
  }
}
