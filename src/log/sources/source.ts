import type { Block } from "../../../shm/block.js";
import type { Layout } from "../../../shm/layout.js";

/** What a source hands its records to. */
export interface Intake {
  /** The records that follow have this layout. */
  use(layout: Layout): void;
  /** Takes the whole records in words [start, end) and returns where they stop. The block may then be reused. */
  feed(block: Block, start: number, end: number): number;
  /** Nothing will follow on from what came so far: records were lost, or the daemon has gone. */
  flush(): void;
}

/** What went by unread. */
export interface Loss {
  readonly bytes: number;
  /** Client requests; an estimate. */
  readonly requests: number;
}

/** Something that befell a live log. `message` starts with Varnish's words for it. */
export type SourceEvent =
  | { readonly kind: "overrun"; readonly message: string; readonly loss: Loss }
  | { readonly kind: "abandoned" | "waiting" | "reacquired"; readonly message: string };

export interface Progress {
  readonly done: number;
  readonly total: number;
}

export interface LogSource {
  /** Records come as they happen, so the clock means something and a slow consumer cannot be waited for. */
  readonly live: boolean;
  /** Bytes read and to read, where both are known. */
  readonly progress: Progress | undefined;
  /** All that overruns have cost so far; undefined for a saved log, which has none. */
  readonly lost: Loss | undefined;
  /** Feeds one piece of the log. After `idle` there was nothing to read for a moment; after `end` there never will be. */
  read(intake: Intake): Promise<"more" | "idle" | "end">;
  close(): void;
}
