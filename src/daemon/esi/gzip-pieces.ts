// A gzip stream (RFC 1952) put together from pieces. Each piece is deflated on its own and ends on a byte, so pieces can be
// left out or added in between without unzipping the others.
import { promisify } from "node:util";
import zlib from "node:zlib";
import { deflateOptions } from "../filters/zlib-filter.js";

export const GZIP_HEADER = Buffer.from([0x1f, 0x8b, 8, 0, 0, 0, 0, 0, 0, 3]);
/** Below this size, deflating gains less than its set-up costs. */
const WORTH_DEFLATING = 256;
const STORED_LIMIT = 0xffff;
const POLYNOMIAL = 0xedb88320;

const deflateRaw = promisify(zlib.deflateRaw);
const OPEN_ENDED = { finishFlush: zlib.constants.Z_SYNC_FLUSH };

/** A piece that is not compressed at all (RFC 1951 section 3.2.4). */
export function storedPiece(plain: Buffer): Buffer {
  const blocks = [];
  for (let at = 0; at < plain.length; at += STORED_LIMIT) {
    const data = plain.subarray(at, at + STORED_LIMIT);
    const header = Buffer.from([0, data.length, data.length >>> 8, ~data.length, ~data.length >>> 8]);
    blocks.push(header, data);
  }
  return Buffer.concat(blocks);
}

/** A piece to be kept, so worth a trip to the thread pool. */
export async function deflatedPiece(plain: Buffer): Promise<Buffer> {
  return plain.length < WORTH_DEFLATING
    ? storedPiece(plain)
    : deflateRaw(plain, { ...deflateOptions(), ...OPEN_ENDED });
}

/** A piece for one delivery, made in a hurry. */
export function quickPiece(plain: Buffer): Buffer {
  return plain.length < WORTH_DEFLATING ? storedPiece(plain) : zlib.deflateRawSync(plain, { level: 1, ...OPEN_ENDED });
}

/** An empty last block, and the check values of everything before it. */
export function gzipTrailer(crc: number, length: number): Buffer {
  const trailer = Buffer.from([3, 0, 0, 0, 0, 0, 0, 0, 0, 0]);
  trailer.writeUInt32LE(crc >>> 0, 2);
  trailer.writeUInt32LE(length % 2 ** 32, 6);
  return trailer;
}

/** The product of two polynomials modulo the CRC's, with the bits in the CRC's reversed order. */
function multiply(left: number, right: number): number {
  let product = 0;
  for (let bits = left | 0, term = right | 0; bits !== 0; bits <<= 1) {
    if (bits < 0) product ^= term;
    term = (term >>> 1) ^ (term & 1 ? POLYNOMIAL : 0);
  }
  return product;
}

/** The CRC-32 of two runs of bytes joined, from that of each: the first is shifted past the second's length. */
export function joinCrc(first: number, second: number, secondLength: number): number {
  let shifted = first;
  const oneByte = 0x0080_0000;
  for (let rest = secondLength, power = oneByte; rest > 0; rest >>>= 1, power = multiply(power, power)) {
    if (rest & 1) shifted = multiply(power, shifted);
  }
  return (shifted ^ second) >>> 0;
}
