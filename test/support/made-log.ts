import { Tag } from "../../shm/tags.js";
import { scratchFile } from "./scratch.js";

/** A transaction as lines of `Tag text`, one character a byte. It is a client request unless it has its own `Begin`. */
export type Lines = readonly string[];

/** The bytes of a saved log of these transactions. Padding is not zero, as it is not in real ones. */
export function madeLog(transactions: readonly Lines[]) {
  const records = transactions.flatMap((lines, i) => {
    const whole = [...(lines[0]?.startsWith("Begin") ? [] : ["Begin req 0 rxreq"]), ...lines, "End "];
    const side = whole[0].startsWith("Begin bereq") ? 2 ** 31 : 2 ** 30;
    return whole.map((line, n) => {
      const name = line.slice(0, line.indexOf(" "));
      const payload = `${line.slice(name.length + 1)}\0`;
      const record = Buffer.alloc(8 + ((payload.length + 3) & ~3), i + n);
      record.writeUInt32LE(Tag[name] * 2 ** 24 + payload.length, 0);
      record.writeUInt32LE(side + i + 1, 4);
      record.write(payload, 8, "latin1");
      return record;
    });
  });
  return Buffer.concat([Buffer.from("VSL\0"), ...records]);
}

export const madeLogFile = (transactions: readonly Lines[]) => scratchFile("made.vsl", madeLog(transactions));

/** `count` of the same transaction. */
export const times = (count: number, ...lines: string[]) => Array<Lines>(count).fill(lines);
