import type { FolderWriter } from "./folder-writer.js";
import { BACKEND_BIT, CLIENT_BIT, VXID_MASK } from "./layout.js";
import { LogBuffer, NUMBER_SLACK, type Block, type LogTarget } from "./log-buffer.js";
import { RingWriter } from "./ring-writer.js";
import { TAG_LIMIT, type Tag } from "./tags.js";

/** Blocks kept for reuse. More transactions than this at once allocate their own. */
const SPARE_BLOCKS = 256;

export interface LogSettings {
  /** True for each tag that is not logged. */
  readonly masked: readonly boolean[];
  readonly recordLimit: number;
  /** 0 publishes each record at once. */
  readonly batchLimit: number;
}

export interface LogCounters {
  shm_records: number;
  shm_writes: number;
  shm_flushes: number;
  shm_cycles: number;
}

/** The writing side of the shared log: it hands out vxids and buffers, and publishes what they collect. */
export class LogWriter implements LogTarget {
  readonly masked = new Uint8Array(TAG_LIMIT);
  recordLimit = 0;
  batchLimit = 0;
  lastVxid = 0;
  private blockBytes = 0;
  private readonly spare: Block[] = [];
  private readonly outside = new LogBuffer(this, 0, 0);
  private ring: RingWriter | undefined;

  constructor(
    private readonly counters: LogCounters,
    settings: LogSettings,
  ) {
    this.configure(settings);
  }

  configure({ masked, recordLimit, batchLimit }: LogSettings): void {
    this.masked.set(masked.map(Number));
    this.recordLimit = recordLimit;
    this.batchLimit = batchLimit;
    this.blockBytes = (batchLimit + recordLimit + 2 * NUMBER_SLACK) & ~3;
    this.spare.length = 0;
  }

  /** Makes the ring. Records published before this are dropped. */
  open(folder: FolderWriter, bytes: number): void {
    folder.addMapped("Log", "Log", bytes, (memory) => {
      this.ring = new RingWriter(memory, () => this.counters.shm_cycles++);
    });
  }

  /** Counts from 1, and starts again after 2^30 - 1. */
  nextVxid(): number {
    return (this.lastVxid = (this.lastVxid % VXID_MASK) + 1);
  }

  wants(tag: Tag): boolean {
    return this.masked[tag] === 0;
  }

  /** A buffer for a session or a client request. */
  client(vxid: number): LogBuffer {
    return new LogBuffer(this, vxid, vxid | CLIENT_BIT);
  }

  backend(vxid: number): LogBuffer {
    return new LogBuffer(this, vxid, vxid | BACKEND_BIT);
  }

  /** Publishes a record that belongs to no transaction. */
  record(tag: Tag, text: string): void {
    this.outside.text(tag, text);
    this.outside.flush();
  }

  takeBlock(): Block {
    const spare = this.spare.pop();
    if (spare) return spare;
    const memory = new ArrayBuffer(this.blockBytes);
    return { bytes: Buffer.from(memory), words: new Int32Array(memory) };
  }

  publish(block: Block, length: number, records: number): void {
    if (records === 1) this.ring?.appendRecord(block.words, length >>> 2);
    else if (records > 1) this.ring?.appendBatch(block.words, length >>> 2);
    this.counters.shm_writes++;
    this.counters.shm_records += records;
    if (block.bytes.length === this.blockBytes && this.spare.length < SPARE_BLOCKS) this.spare.push(block);
  }

  countOverflow(): void {
    this.counters.shm_flushes++;
  }
}
