// The PROXY protocol as the daemon speaks it to a backend with `.proxy_header`.
import net from "node:net";
import type { Address } from "../request/session.js";

const V2_SIGNATURE = "\r\n\r\n\0\r\nQUIT\n";

/** Tells the backend of the client's connection, as latin1 text. */
export function proxyPreamble(version: 1 | 2, client: Address, server: Address): string {
  const v6 = net.isIPv6(client.ip) || net.isIPv6(server.ip);
  const [from, to] = [client.ip, server.ip].map((ip) => (v6 && net.isIPv4(ip) ? `::ffff:${ip}` : ip)) as [
    string,
    string,
  ];
  if (version === 1) return `PROXY TCP${v6 ? 6 : 4} ${from} ${to} ${client.port} ${server.port}\r\n`;
  const addresses = [from, to].map(v6 ? ipv6Bytes : ipv4Bytes).join("") + word(client.port) + word(server.port);
  return `${V2_SIGNATURE}\x21${v6 ? "\x21" : "\x11"}${word(addresses.length)}${addresses}`;
}

/** For a probe, which has no client: version 2 has a word for that, and version 1 names the probe's own end. */
export function probePreamble(version: 1 | 2, local: Address): string {
  if (version === 2) return `${V2_SIGNATURE}\x20\0\0\0`;
  return local.port === 0 ? "PROXY UNKNOWN\r\n" : proxyPreamble(1, local, local);
}

const word = (value: number): string => String.fromCharCode(value >>> 8, value & 0xff);
const ipv4Bytes = (ip: string): string => String.fromCharCode(...ip.split(".").map(Number));

function ipv6Bytes(ip: string): string {
  const groupBytes = (group: string): string =>
    group.includes(".") ? ipv4Bytes(group) : word(Number.parseInt(group, 16));
  const [before = "", after = ""] = ip
    .split("::")
    .map((half) => half.split(":").filter(Boolean).map(groupBytes).join(""));
  return before.padEnd(16 - after.length, "\0") + after;
}
