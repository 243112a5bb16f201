import type { AclRule, AclSpec } from "../compiled.js";
import { type Address, bitsOf, ipValue } from "./addresses.js";
import { type Context, fail } from "./context.js";

/** The rules of one mask length, by network number. */
interface Level {
  shift: bigint;
  networks: Map<bigint, AclRule>;
}

/** The most specific rule decides. One look-up for each mask length in use, however many rules there are. */
export class Acl {
  private readonly families = new Map<number, Level[]>([
    [32, []],
    [128, []],
  ]);

  constructor(private readonly spec: AclSpec) {
    for (const rule of spec.rules.toSorted((a, b) => b.bits - a.bits)) {
      const levels = this.families.get(bitsOf(rule.ip))!;
      const shift = BigInt(bitsOf(rule.ip) - rule.bits);
      if (levels.at(-1)?.shift !== shift) levels.push({ shift, networks: new Map() });
      levels.at(-1)!.networks.set(ipValue(rule.ip) >> shift, rule);
    }
  }

  matches(context: Context, address: Address | undefined): boolean {
    if (!address) fail("Cannot match a null IP address");
    const rule = this.find(address.ip);
    const { name, logged } = this.spec;
    if (logged)
      context.log("VCL_acl", rule ? `${rule.negated ? "NEG_" : ""}MATCH ${name} ${rule.text}` : `NO_MATCH ${name}`);
    return rule !== undefined && !rule.negated;
  }

  private find(ip: string): AclRule | undefined {
    const value = ipValue(ip);
    for (const { shift, networks } of this.families.get(bitsOf(ip))!) {
      const rule = networks.get(value >> shift);
      if (rule) return rule;
    }
    return undefined;
  }
}
