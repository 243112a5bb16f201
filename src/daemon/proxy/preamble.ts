// The PROXY protocol, versions 1 and 2, as HAProxy's proxy-protocol.txt defines it.
import net from "node:net";
import type { Address } from "../request/session.js";

const V1_START = Buffer.from("PROXY");
/** The size of buffer that the specification asks for. */
const V1_MAX_BYTES = 108;
const V2_START = Buffer.from("\r\n\r\n\0\r\nQUIT\n");
const V2_HEADER_BYTES = 16;
/** For addresses and TLVs together. */
const V2_MAX_BODY_BYTES = 1024;
const TLV_CRC32C = 3;

/** A preamble that was read whole. Without `addresses`, the connection's own stand. */
export interface Preamble {
  readonly version: 1 | 2;
  readonly length: number;
  readonly addresses?: { readonly client: Address; readonly server: Address };
  readonly tlvs?: Buffer;
  /** Why addresses that were there are not used. */
  readonly oddity?: string;
}

export interface Refusal {
  readonly refused: "RX_JUNK" | "RX_OVERFLOW";
  readonly cause?: string;
}

const junk = (cause: string): Refusal => ({ refused: "RX_JUNK", cause });

/** Reads the preamble at the start of `bytes`. Undefined when more bytes are needed to tell. */
export function parsePreamble(bytes: Buffer): Preamble | Refusal | undefined {
  const begins = (start: Buffer): boolean => start.subarray(0, bytes.length).equals(bytes.subarray(0, start.length));
  if (begins(V1_START)) return parseV1(bytes);
  if (begins(V2_START)) return parseV2(bytes);
  return { refused: "RX_JUNK" };
}

const canonicalV6 = (address: string): string => new net.SocketAddress({ address, family: "ipv6" }).address;

function v1Address(family: string, ip: string, port: string): Address | undefined {
  if (!/^\d{1,5}$/.test(port) || Number(port) > 0xffff) return undefined;
  if (family === "TCP4") return net.isIPv4(ip) ? { ip, port: Number(port) } : undefined;
  return net.isIPv6(ip) && !ip.includes("%") ? { ip: canonicalV6(ip), port: Number(port) } : undefined;
}

/** `PROXY TCP4 source destination source-port destination-port\r\n` */
function parseV1(bytes: Buffer): Preamble | Refusal | undefined {
  const length = bytes.subarray(0, V1_MAX_BYTES).indexOf("\n") + 1;
  if (length === 0) return bytes.length < V1_MAX_BYTES ? undefined : { refused: "RX_OVERFLOW" };
  const line = bytes.toString("latin1", 0, length);
  if (!line.endsWith("\r\n") || !line.startsWith("PROXY ")) return { refused: "RX_JUNK" };
  const fields = line.slice(0, -2).split(" ").slice(1);
  const [family = "", source = "", destination = "", sourcePort = "", destinationPort = ""] = fields;
  if (family === "UNKNOWN") return { version: 1, length };
  if (fields.length !== 5) return junk(`PROXY1: Too ${fields.length < 5 ? "few" : "many"} fields`);
  if (family !== "TCP4" && family !== "TCP6") return junk("PROXY1: Wrong TCP[46] field");
  const client = v1Address(family, source, sourcePort);
  if (!client) return junk("PROXY1: Cannot resolve source address");
  const server = v1Address(family, destination, destinationPort);
  if (!server) return junk("PROXY1: Cannot resolve destination address");
  return { version: 1, length, addresses: { client, server } };
}

/** The signature, a byte of version and command, one of family and transport, the length of the rest; the rest. */
function parseV2(bytes: Buffer): Preamble | Refusal | undefined {
  if (bytes.length < V2_HEADER_BYTES) return undefined;
  const bodyBytes = bytes.readUInt16BE(14);
  if (bodyBytes > V2_MAX_BODY_BYTES) return { refused: "RX_OVERFLOW" };
  const whole = { version: 2, length: V2_HEADER_BYTES + bodyBytes } as const;
  if (bytes.length < whole.length) return undefined;
  const [version, command, transport] = [bytes[12]! >> 4, bytes[12]! & 15, bytes[13]!];
  if (version !== 2) return junk(`PROXY2: bad version (${version})`);
  if (command === 0) return whole;
  if (command !== 1) return junk(`PROXY2: bad command (${command})`);
  if (transport === 0) return { ...whole, oddity: "PROXY2: Ignoring UNSPEC|UNSPEC addresses" };
  if (transport !== 0x11 && transport !== 0x21) {
    return { ...whole, oddity: `PROXY2: Ignoring unsupported protocol (0x${transport.toString(16).padStart(2, "0")})` };
  }
  const ipBytes = transport === 0x11 ? 4 : 16;
  const tlvsAt = V2_HEADER_BYTES + 2 * ipBytes + 4;
  if (whole.length < tlvsAt) {
    return { ...whole, oddity: `PROXY2: Ignoring short IPv${ipBytes === 4 ? 4 : 6} addresses (${bodyBytes})` };
  }
  // A copy, since it is kept for as long as the session.
  const own = Buffer.from(bytes.subarray(0, whole.length));
  const address = (which: number): Address => ({
    ip: ipText(own.subarray(V2_HEADER_BYTES + which * ipBytes).subarray(0, ipBytes)),
    port: own.readUInt16BE(tlvsAt - 4 + which * 2),
  });
  return (
    checkTlvs(own, tlvsAt) ?? {
      ...whole,
      addresses: { client: address(0), server: address(1) },
      tlvs: own.subarray(tlvsAt),
    }
  );
}

function ipText(ip: Buffer): string {
  return ip.length === 4 ? ip.join(".") : canonicalV6(ip.toString("hex").replace(/.{4}(?!$)/g, "$&:"));
}

/** Each TLV is a type byte, a 16-bit length and a value. One of them may be a checksum of the whole preamble. */
function checkTlvs(preamble: Buffer, from: number): Refusal | undefined {
  for (let at = from, next; at < preamble.length; at = next) {
    next = at + 3 + (at + 3 <= preamble.length ? preamble.readUInt16BE(at + 1) : 0);
    if (next > preamble.length) return junk("PROXY2: TLV Length Error");
    if (preamble[at] !== TLV_CRC32C) continue;
    const sound =
      next === at + 7 && preamble.readUInt32BE(at + 3) === crc32c(Buffer.from(preamble).fill(0, at + 3, next));
    if (!sound) return junk("PROXY2: CRC error");
  }
  return undefined;
}

/** RFC 4960 appendix B. */
function crc32c(bytes: Buffer): number {
  let crc = -1;
  for (const byte of bytes) {
    crc ^= byte;
    for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (crc & 1 ? 0x82f6_3b78 : 0);
  }
  return ~crc >>> 0;
}
