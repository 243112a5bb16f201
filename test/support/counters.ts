import fs from "node:fs";
import path from "node:path";
import { scratchDir } from "./scratch.js";

export interface Field {
  value?: bigint | number;
  type?: string;
  format?: string;
  level?: string;
  oneliner?: string;
  docs?: string;
}

/** The bytes of a `Stat` or `StatDoc` segment. */
export function segment(id: number, body: Buffer, state = 1) {
  const head = Buffer.alloc(24);
  head.writeInt32LE(state, 0);
  head.writeBigUInt64LE(24n, 8);
  head.writeBigUInt64LE(BigInt(id), 16);
  return Buffer.concat([head, body]);
}

/**
 * A working directory with counters and no daemon, so that a test decides every value. Its index names this process,
 * which makes it look alive. Sets called MGT go to the manager's folder.
 */
export function fakeInstance(sets: Record<string, Record<string, Field | number>>, dir = scratchDir()) {
  const places = new Map<string, { file: string; at: number }>();
  const files = new Map<string, { values: string; document: string }>();
  let started = 1;

  function writeFolder(folder: string, names: string[]) {
    const inside = (name: string) => path.join(dir, folder, name);
    fs.rmSync(inside(""), { recursive: true, force: true });
    fs.mkdirSync(inside(""), { recursive: true });
    let index = `# ${process.pid} ${started++}\n`;
    names.forEach((set, id) => {
      const fields = Object.entries(sets[set]).map(([name, f]) => ({
        name,
        ...(typeof f === "number" ? { value: f } : f),
      }));
      const body = Buffer.alloc(8 * fields.length);
      const elem = fields.map(({ value = 0, ...field }, i) => {
        body.writeBigUInt64LE(BigInt(value), 8 * i);
        places.set(`${set}.${field.name}`, { file: inside(`_.Stat.${id}`), at: 24 + 8 * i });
        const usual = { type: "counter", format: "integer", level: "info", oneliner: `About ${field.name}`, docs: "" };
        return [field.name, { ...usual, ...field, ctype: "uint64_t", index: 8 * i }];
      });
      const json = JSON.stringify({ version: "1", elements: elem.length, elem: Object.fromEntries(elem) });
      for (const [kind, ident, bytes] of [
        ["StatDoc", id, segment(id, Buffer.from(`${json}\0`))],
        ["Stat", set, segment(id, body)],
      ] as const) {
        fs.writeFileSync(inside(`_.${kind}.${id}`), bytes);
        index += `+ _.${kind}.${id} 0 ${bytes.length} ${kind} ${ident}\n`;
      }
      files.set(set, { values: inside(`_.Stat.${id}`), document: inside(`_.StatDoc.${id}`) });
    });
    fs.writeFileSync(inside("_.index"), index);
  }

  function patch(file: string, at: number, bytes: Uint8Array) {
    const fd = fs.openSync(file, "r+");
    fs.writeSync(fd, bytes, 0, bytes.length, at);
    fs.closeSync(fd);
  }

  const namesOf = (manager: boolean) => Object.keys(sets).filter((set) => (set === "MGT") === manager);
  /** A new worker, whose counters have the values that they started with. */
  const restartWorker = () => writeFolder("_.vsm_child", namesOf(false));
  writeFolder("_.vsm_mgt", namesOf(true));
  restartWorker();
  return {
    dir,
    files,
    restartWorker,
    stopWorker: () => fs.rmSync(path.join(dir, "_.vsm_child"), { recursive: true }),
    hide: (set: string) => patch(files.get(set)!.values, 0, Buffer.of(2)),
    set(values: Record<string, bigint | number>) {
      for (const [name, value] of Object.entries(values)) {
        const { file, at } = places.get(name)!;
        patch(file, at, new Uint8Array(BigUint64Array.of(BigInt(value)).buffer));
      }
    },
  };
}
