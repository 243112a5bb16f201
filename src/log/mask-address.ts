import { isIPv4, isIPv6 } from "node:net";

/** What could be an address: not the tail of a longer word, nor a version after a slash. */
const CANDIDATE =
  /(?<![\w./])(?:[\da-f]{0,4}:){2,8}(?:\d{1,3}(?:\.\d{1,3}){3}|[\da-f]{1,4})?(?!\w)|(?<![\w./])\d{1,3}(?:\.\d{1,3}){3}(?!\w|\.\d)/gi;

function maskIPv6(address: string): string {
  // An IPv4 client of an IPv6 socket.
  if (/^(::|(0:){5})ffff:\d+\./i.test(address)) return address.replace(/\d+$/, "0");
  const [head = "", tail] = address.split("::");
  const groups = head.split(":").filter((group) => group !== "");
  const rest = tail ? tail.split(":") : [];
  const omitted = tail === undefined ? 0 : 8 - groups.length - rest.length - Number(address.includes("."));
  const kept = [...groups, ...Array<string>(omitted).fill("0"), ...rest]
    .slice(0, 3)
    .map((group) => parseInt(group, 16).toString(16));
  while (kept.at(-1) === "0") kept.pop();
  return `${kept.join(":")}::`;
}

function maskCandidate(text: string): string {
  if (isIPv4(text)) return text.replace(/\d+$/, "0");
  if (isIPv6(text)) return maskIPv6(text);
  // Some proxies write a port after an IPv6 address without brackets.
  const colon = text.lastIndexOf(":");
  return isIPv6(text.slice(0, colon)) ? maskIPv6(text.slice(0, colon)) + text.slice(colon) : text;
}

/** Cuts every IP address in a text down to its network: /24 for IPv4, /48 for IPv6. */
export function maskAddresses(text: string): string {
  return text.replace(CANDIDATE, maskCandidate);
}
