import type { AclRule, AclSpec } from "../compiled.js";
import { refuse, show } from "../errors.js";
import { bitsOf, formatIp, ipValue } from "../runtime/addresses.js";
import type { AclDeclaration, AclEntry } from "../syntax/tree.js";
import type { Unit } from "./unit.js";

export function checkAcl(unit: Unit, { name, flags, entries }: AclDeclaration): AclSpec {
  // Every ACL is a table here, so that flag changes nothing.
  const options = new Map([
    ["log", false],
    ["pedantic", true],
    ["table", false],
  ]);
  for (const flag of flags) {
    if (!options.has(flag.name.text)) refuse(flag.name, "Valid ACL flags are `log`, `pedantic` and `table`:");
    options.set(flag.name.text, flag.on);
  }
  const networks = new Map<string, { rule: AclRule; entry: AclEntry }>();
  for (const entry of entries) {
    for (const rule of rulesOf(unit, entry, options.get("pedantic")!)) {
      const key = `${rule.ip}/${rule.bits}`;
      const earlier = networks.get(key);
      if (!earlier) networks.set(key, { rule, entry });
      else if (earlier.rule.negated !== rule.negated) {
        refuse(entry.address, "Conflicting ACL entries:", `vs:\n${show(earlier.entry.address)}`);
      }
    }
  }
  return { name: name.text, logged: options.get("log")!, rules: [...networks.values()].map(({ rule }) => rule) };
}

function rulesOf(unit: Unit, { address, mask, negated, optional }: AclEntry, pedantic: boolean): AclRule[] {
  const [host = "", ...inner] = address.text.split("/");
  if (inner.length > 0 && mask) refuse(mask, "/mask only allowed once");
  const maskText = mask?.text ?? (inner.length > 0 ? inner.join("/") : undefined);
  if (maskText !== undefined && !/^\d+$/.test(maskText)) refuse(mask ?? address, ".../mask is not numeric.");

  // "10.1" is the network 10.1.0.0/16.
  const octets = /^\d{1,3}(\.\d{1,3}){0,3}$/.test(host) ? host.split(".").map(Number) : undefined;
  const ips = unit.resolver.lookup(octets ? [...octets, 0, 0, 0].slice(0, 4).join(".") : host);
  if (typeof ips === "string") {
    if (!optional)
      refuse(address, `DNS lookup(${host}): ${ips}`, 'In parentheses, ("name"); is left out when it does not resolve.');
    unit.warn(address, `Warning: ${host} ignored\n  -- ${ips}`);
    return [];
  }
  if (maskText !== undefined && new Set(ips.map(bitsOf)).size > 1) {
    refuse(address, `Mask (/${maskText}) specified, but string resolves to both IPv4 and IPv6 addresses.`);
  }
  return ips.map((ip) => {
    const width = bitsOf(ip);
    const bits = Number(maskText ?? (octets ? 8 * octets.length : width));
    if (bits > width) refuse(mask ?? address, `Too wide mask (/${bits}) for IPv${width === 32 ? 4 : 6} address`);
    const shift = BigInt(width - bits);
    const value = (ipValue(ip) >> shift) << shift;
    const network = value === ipValue(ip) ? ip : formatIp(value, width);
    if (network !== ip && pedantic) refuse(address, `Non-zero bits in masked part, (maybe use ${network}/${bits} ?)`);
    const text = `"${host}"${mask ? `/${bits}` : ""}${network === ip ? "" : ` fixed: ${network}/${bits}`}`;
    return { ip: network, bits, negated, text };
  });
}
