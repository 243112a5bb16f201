import fs from "node:fs";
import path from "node:path";
import { FolderWriter } from "../../shm/folder-writer.js";
import { RingWriter } from "../../shm/ring-writer.js";
import { scratchDir } from "./scratch.js";

/** A working directory with a ring that the test writes to, at its own pace. */
export function madeInstance(ringBytes = 1 << 20, dir = path.join(scratchDir(), "instance")) {
  function folder(name: string, fill: (writer: FolderWriter) => void) {
    fs.rmSync(path.join(dir, name), { recursive: true, force: true });
    fs.mkdirSync(path.join(dir, name), { recursive: true });
    const writer = new FolderWriter(path.join(dir, name));
    fill(writer);
    writer.show();
  }
  let ring: RingWriter;
  const restart = () =>
    folder("_.vsm_child", (writer) =>
      writer.addMapped("Log", "Log", ringBytes, (memory) => (ring = new RingWriter(memory, () => {}))),
    );
  restart();
  folder("_.vsm_mgt", (writer) => writer.addContent("Arg", "-i", Buffer.from("made\0")));
  return {
    dir,
    restart,
    /** Publishes records as one batch. */
    write: (records: Buffer) => ring.appendBatch(new Int32Array(Uint8Array.from(records).buffer), records.length / 4),
  };
}
