import type { Block } from "../../../shm/block.js";
import type { Intake } from "./source.js";

/** Turns the bytes of one file into records. */
export interface Decoder {
  /**
   * Feeds what is whole among the first `length` bytes of `block`, which lie at `offset` of the file, and returns how
   * many bytes that used. The rest comes again with more behind it, unless this is the `last` call. Throws `Damage`.
   */
  decode(block: Block, length: number, offset: number, last: boolean, intake: Intake): number;
}
