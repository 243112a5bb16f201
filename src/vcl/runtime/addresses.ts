// IP addresses and ports as VCL writes them.
import fs from "node:fs";
import net from "node:net";

export interface Address {
  ip: string;
  port: number;
}

/** Splits `host`, `host:port`, `host port`, `[v6]:port` or a bare IPv6 address. */
export function splitEndpoint(text: string): { host: string; port?: string } | undefined {
  const match =
    /^\[([^\]]+)\](?:[: ](.*))?$/.exec(text) ?? /^([^ :[]*):([^ :]*)$/.exec(text) ?? /^([^ []*)(?: (.*))?$/.exec(text);
  return match ? { host: match[1]!, port: match[2] || undefined } : undefined;
}

/** The usual spelling of a numeric address, in any of the forms of inet_aton(3) and inet_pton(3). */
export function numericIp(host: string): string | undefined {
  if (net.isIPv4(host)) return host;
  if (net.isIPv6(host))
    return new net.SocketAddress({ address: host, family: "ipv6" }).address.replace(/^::ffff:(?=.*\.)/, "");
  const parts = host.split(".");
  if (parts.length > 4 || !parts.every((part) => /^(0x[\da-f]+|0[0-7]*|[1-9]\d*)$/i.test(part))) return undefined;
  const numbers = parts.map((part) => (/^0\d/.test(part) ? parseInt(part, 8) : Number(part)));
  const last = numbers.pop()!;
  if (numbers.some((byte) => byte > 255) || last >= 256 ** (4 - numbers.length)) return undefined;
  return formatIp(BigInt(numbers.reduce((sum, byte, index) => sum + byte * 256 ** (3 - index), last)), 32);
}

export const bitsOf = (ip: string): number => (ip.includes(":") ? 128 : 32);

export function ipValue(ip: string): bigint {
  if (bitsOf(ip) === 32) return BigInt(ip.split(".").reduce((sum, byte) => sum * 256 + Number(byte), 0));
  const digits = (groups = ""): string =>
    groups
      .split(":")
      .map((group) =>
        group.includes(".") ? ipValue(group).toString(16).padStart(8, "0") : group && group.padStart(4, "0"),
      )
      .join("");
  const [head, tail] = ip.replace(/%.*/, "").split("::");
  return BigInt(`0x${digits(head).padEnd(32 - digits(tail).length, "0")}${digits(tail)}`);
}

export function formatIp(value: bigint, bits: number): string {
  if (bits === 32) return [24n, 16n, 8n, 0n].map((shift) => (value >> shift) & 255n).join(".");
  return numericIp(value.toString(16).padStart(32, "0").match(/..../g)!.join(":"))!;
}

/** Reads a file like /etc/hosts once, into the words of each line. */
function table(file: string): () => string[][] {
  let rows: string[][] | undefined;
  return () => {
    rows ??= (fs.existsSync(file) ? fs.readFileSync(file, "latin1") : "")
      .split("\n")
      .map((line) => line.replace(/#.*/, "").trim().split(/\s+/));
    return rows;
  };
}

const services = table("/etc/services");
const hosts = table("/etc/hosts");
/** Small container images have no /etc/services. */
const WEB_PORTS = new Map([
  ["http", 80],
  ["https", 443],
]);

export function portNumber(service: string): number | undefined {
  if (/^\d+$/.test(service)) return Number(service) <= 65535 ? Number(service) : undefined;
  if (WEB_PORTS.has(service)) return WEB_PORTS.get(service);
  const row = services().find((words) => words[1]?.endsWith("/tcp") && words[1] !== service && words.includes(service));
  return row && parseInt(row[1]!);
}

export function hostsFileIp(name: string): string | undefined {
  const row = hosts().find((words) => words.includes(name, 1));
  return row && numericIp(row[0]!);
}
