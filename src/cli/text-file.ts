import fs from "node:fs";
import { errorReason, LacquerError } from "../../shm/errors.js";

const MAX_BYTES = 1 << 20;

function readAtMost(file: string, limit: number): Buffer {
  const bytes = Buffer.allocUnsafe(limit);
  const fd = fs.openSync(file, "r");
  try {
    let length = 0;
    for (let count = -1; count !== 0 && length < limit; length += count)
      count = fs.readSync(fd, bytes, length, limit - length, null);
    return bytes.subarray(0, length);
  } finally {
    fs.closeSync(fd);
  }
}

/**
 * A small file that a person typed, however their editor saved it: UTF-16, a byte-order mark, CRLF or CR. The result
 * is UTF-8, one character a byte, with plain newlines. `subject` starts the message of a failure.
 */
export function readTypedFile(file: string, subject: string): string {
  let bytes: Buffer;
  try {
    bytes = readAtMost(file, MAX_BYTES + 1);
  } catch (cause) {
    throw new LacquerError(`${subject}: ${errorReason(cause)}`, {
      remedy: "Check the name, and that you may read the file.",
      cause,
    });
  }
  if (bytes.length > MAX_BYTES) {
    throw new LacquerError(`${subject}: File too large`, { remedy: `It may have at most ${MAX_BYTES} bytes.` });
  }
  // Without a mark, UTF-16 still shows by the zero half of its first character.
  const little = (bytes[0] === 0xff && bytes[1] === 0xfe) || bytes[1] === 0;
  const big = (bytes[0] === 0xfe && bytes[1] === 0xff) || bytes[0] === 0;
  if (little || big) bytes = Buffer.from(new TextDecoder(big ? "utf-16be" : "utf-16le").decode(bytes));
  return bytes
    .toString("latin1")
    .replace(/^\xef\xbb\xbf/, "")
    .replace(/\r\n?/g, "\n");
}
