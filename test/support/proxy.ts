/** A PROXY version 2 preamble. `body` is the addresses, ports and TLVs, in hexadecimal. */
export function proxyV2(commandAndTransport: string, body: string) {
  const rest = Buffer.from(body.replaceAll(" ", ""), "hex");
  const length = rest.length.toString(16).padStart(4, "0");
  return Buffer.concat([Buffer.from(`0d0a0d0a000d0a515549540a${commandAndTransport}${length}`, "hex"), rest]);
}

/** From 192.0.2.7 port 4321 to 198.51.100.1 port 443. */
export const V4_ADDRESSES = "c0000207 c6336401 10e1 01bb";
