import net from "node:net";
import fc from "fast-check";
import { expect, test } from "vitest";
import { parsePreamble } from "../../../src/daemon/proxy/preamble.js";
import { proxyV2, V4_ADDRESSES } from "../../support/proxy.js";

const v1 = (line: string) => Buffer.from(`PROXY ${line}\r\n`);
const addresses = (client: string, server: string) => ({
  client: { ip: client, port: 4321 },
  server: { ip: server, port: 443 },
});
const V6_ADDRESSES = `20010db8${"0".repeat(23)}7 ${"0".repeat(31)}1 10e1 01bb`;

const SOUND = [
  [v1("TCP4 192.0.2.7 198.51.100.1 4321 443"), addresses("192.0.2.7", "198.51.100.1")],
  [v1("TCP6 2001:DB8:0:0::7 ::1 4321 443"), addresses("2001:db8::7", "::1")],
  [v1("UNKNOWN"), undefined],
  [proxyV2("2111", V4_ADDRESSES), addresses("192.0.2.7", "198.51.100.1")],
  [proxyV2("2121", `${V6_ADDRESSES} 01 0002 6832`), addresses("2001:db8::7", "::1")],
  [proxyV2("2000", ""), undefined],
] as const;

test.each(SOUND)("preamble %# is read once it is whole, and no further", (bytes, expected) => {
  for (let length = 0; length < bytes.length; length++)
    expect(parsePreamble(bytes.subarray(0, length))).toBeUndefined();
  const result = parsePreamble(Buffer.concat([bytes, Buffer.from("GET / HTTP/1.1\r\n")]));
  expect(result).toMatchObject({ length: bytes.length });
  expect(result && "addresses" in result ? result.addresses : undefined).toEqual(expected);
});

test.each([
  [Buffer.from("GET / HTTP/1.1\r\n"), { refused: "RX_JUNK" }],
  [Buffer.from(`PROXY ${"x".repeat(102)}`), { refused: "RX_OVERFLOW" }],
  [v1("TCP4 192.0.2.7 198.51.100.1 4321"), { cause: "PROXY1: Too few fields" }],
  [v1("TCP4 ::1 198.51.100.1 4321 443"), { cause: "PROXY1: Cannot resolve source address" }],
  [v1("TCP4 192.0.2.7 198.51.100.1 4321 65536"), { cause: "PROXY1: Cannot resolve destination address" }],
  [proxyV2("2211", V4_ADDRESSES), { cause: "PROXY2: bad command (2)" }],
  [proxyV2("2111", "00".repeat(1025)), { refused: "RX_OVERFLOW" }],
  [proxyV2("2111", `${V4_ADDRESSES} 01 0009 68`), { cause: "PROXY2: TLV Length Error" }],
  [proxyV2("2111", `${V4_ADDRESSES} 03 0004 00000000`), { cause: "PROXY2: CRC error" }],
  [proxyV2("2111", "c000"), { oddity: "PROXY2: Ignoring short IPv4 addresses (2)" }],
])("faulty preamble %# gives %j", (bytes, expected) => expect(parsePreamble(bytes)).toMatchObject(expected));

test("a checksum that Varnish accepts is accepted", () => {
  expect(parsePreamble(proxyV2("2111", `${V4_ADDRESSES} 03 0004 8bf0f077`))).toHaveProperty("addresses");
});

test("a damaged preamble never throws, never waits for ever, and yields only real addresses", () => {
  const damage = fc.array(fc.tuple(fc.nat(), fc.nat(255)), { maxLength: 4 });
  fc.assert(
    fc.property(fc.constantFrom(...SOUND), damage, fc.uint8Array({ maxLength: 40 }), ([sound], changes, tail) => {
      const bytes = Buffer.concat([sound, tail, Buffer.alloc(1040)]);
      for (const [at, value] of changes) bytes[at % sound.length] = value;
      const result = parsePreamble(bytes);
      expect(result).toBeDefined();
      for (const { ip, port } of Object.values((result && "addresses" in result && result.addresses) || {})) {
        expect(net.isIP(ip) !== 0 && port >= 0 && port <= 0xffff).toBe(true);
      }
    }),
    { seed: 3, numRuns: 5000 },
  );
});
