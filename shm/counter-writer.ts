import type { FolderWriter, Segment } from "./folder-writer.js";

const BODY_OFFSET = 24;
const READY = 1;
const HIDDEN = 2;
const WORD_RANGE = 2 ** 32;

export interface CounterSpec {
  readonly description: string;
  readonly type: "counter" | "gauge" | "bitmap";
  readonly format: "integer" | "bytes" | "duration" | "bitmap";
  readonly level: "info" | "diag" | "debug";
}

export interface CounterTable<Name extends string> {
  readonly name: string;
  readonly description: string;
  readonly order: number;
  readonly counters: Readonly<Record<Name, CounterSpec>>;
}

/** A set of counters. Each is a plain numeric property, and assigning to it stores straight into shared memory. */
export type Counters<Name extends string> = CounterSet<Name> & Record<Name, number>;

/** The header that `Stat` and `StatDoc` segments share. */
function writeHeader(memory: DataView, documentId: number): void {
  memory.setInt32(0, READY, true);
  memory.setUint32(8, BODY_OFFSET, true);
  memory.setUint32(16, documentId, true);
}

function describe({ name, description, order, counters }: CounterTable<string>): string {
  const elements = Object.entries(counters).map(([key, { description, ...kind }], slot) => {
    const text = { oneliner: description, docs: `${description}.` };
    return [key, { name: key, ctype: "uint64_t", ...kind, ...text, index: slot * 8 }] as const;
  });
  const elem = Object.fromEntries(elements);
  return JSON.stringify({
    version: "1",
    name,
    oneliner: description,
    order,
    docs: "",
    elements: elements.length,
    elem,
  });
}

/** The tables that each folder has a `StatDoc` for. A table's order is its document's id. */
const described = new WeakMap<FolderWriter, Set<number>>();

function publishDocument(folder: FolderWriter, table: CounterTable<string>): void {
  const known = described.get(folder) ?? new Set();
  if (known.has(table.order)) return;
  const content = Buffer.concat([Buffer.alloc(BODY_OFFSET), Buffer.from(`${describe(table)}\0`)]);
  writeHeader(new DataView(content.buffer, content.byteOffset), table.order);
  folder.addContent("StatDoc", table.order.toString(16), content);
  described.set(folder, known.add(table.order));
}

export class CounterSet<Name extends string> {
  /** Each value as two halves, low then high, and whole. Private memory until published. */
  protected halves!: Uint32Array;
  protected values!: BigInt64Array;
  private segment: Segment | undefined;

  constructor(private readonly table: CounterTable<Name>) {
    this.moveTo(new ArrayBuffer(this.byteLength));
  }

  /** Moves the counters into shared memory, where tools see them as `<prefix>.<name>`. */
  publish(folder: FolderWriter, prefix: string): void {
    publishDocument(folder, this.table);
    this.segment = folder.addMapped("Stat", prefix, this.byteLength, (memory) => {
      this.moveTo(memory);
      writeHeader(new DataView(memory), this.table.order);
    });
  }

  /** Takes the counters out of shared memory. They can still be counted on, unseen. */
  remove(): void {
    this.moveTo(new ArrayBuffer(this.byteLength));
    this.segment?.remove();
    this.segment = undefined;
  }

  setHidden(hidden: boolean): void {
    new DataView(this.halves.buffer).setInt32(0, hidden ? HIDDEN : READY, true);
  }

  /** Sets all 64 bits, which a number cannot hold. */
  setBitmap(name: Name, bits: bigint): void {
    this.values[Object.keys(this.table.counters).indexOf(name)] = bits;
  }

  private get byteLength(): number {
    return BODY_OFFSET + 8 * Object.keys(this.table.counters).length;
  }

  private moveTo(memory: ArrayBuffer): void {
    const values = new BigInt64Array(memory, BODY_OFFSET, (this.byteLength - BODY_OFFSET) / 8);
    if (this.values) values.set(this.values);
    this.values = values;
    this.halves = new Uint32Array(memory, BODY_OFFSET, values.length * 2);
  }
}

/** Returns a function that makes sets of the table's counters, all zero. */
export function defineCounters<Name extends string>(table: CounterTable<Name>): () => Counters<Name> {
  class TableSet extends CounterSet<Name> {
    static {
      Object.keys(table.counters).forEach((name, slot) => {
        const low = slot * 2;
        Object.defineProperty(this.prototype, name, {
          get(this: TableSet): number {
            return this.halves[low]! + (this.halves[low + 1]! | 0) * WORD_RANGE;
          },
          set(this: TableSet, value: number): void {
            // A BigInt is slow, so it is used only when both halves change and a reader must not see one alone.
            if (Math.floor(value / WORD_RANGE) === this.halves[low + 1]) this.halves[low] = value;
            else this.values[slot] = Number.isFinite(value) ? BigInt(Math.trunc(value)) : 0n;
          },
        });
      });
    }
  }
  return () => new TableSet(table) as Counters<Name>;
}
