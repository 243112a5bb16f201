import { records } from "./logs.js";
import { scratchFile } from "./scratch.js";

/** A transaction as lines of `Tag text`. It is a client request unless it has its own `Begin`. */
export type Lines = readonly string[];

/** The bytes of a saved log of these transactions, each with a vxid, a `Begin` and an `End`. */
export function madeLog(transactions: readonly Lines[]) {
  const parts = transactions.map((lines, i) => {
    const whole = [...(lines[0]?.startsWith("Begin") ? [] : ["Begin req 0 rxreq"]), ...lines, "End"];
    return records(i + 1, whole[0].startsWith("Begin bereq") ? "b" : "c", ...whole);
  });
  return Buffer.concat([Buffer.from("VSL\0"), ...parts]);
}

export const madeLogFile = (transactions: readonly Lines[]) => scratchFile("made.vsl", madeLog(transactions));

/** `count` of the same transaction. */
export const times = (count: number, ...lines: string[]) => Array<Lines>(count).fill(lines);
