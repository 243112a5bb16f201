import { compilePcre, RegexError } from "../../regex/pcre.js";
import { refuse } from "../errors.js";
import { type Address, portNumber, splitEndpoint } from "../runtime/addresses.js";
import type { Token } from "../syntax/lexer.js";
import type { Expression } from "../syntax/tree.js";
import { bytesPer, SECONDS } from "../units.js";
import type { Type } from "../variables.js";
import type { Unit } from "./unit.js";

/** A unit means bytes only where bytes are wanted, since `m` is both a minute and a megabyte. */
export function numberOf(at: Token, unit: Token | undefined, wanted?: Type): { type: Type; number: number } {
  const real = at.text.includes(".");
  if (!real && !/^0*\d{1,15}$/.test(at.text)) refuse(at, "Too many digits for integer.", "The limit is 15.");
  if (real && !/^0*\d{1,12}\.\d{0,3}$/.test(at.text))
    refuse(at, "Too many digits for real.", "The limit is 12 before the point and 3 after it.");
  const number = Number(at.text);
  if (wanted === "BYTES") {
    const advice = "Legal bytes units are 'B', 'KB', 'MB', 'GB', 'TB' and 'PB'";
    if (!unit) refuse(at, "Expected bytes unit", advice);
    const bytes = number * (bytesPer(unit.text) ?? refuse(unit, `Unknown bytes unit '${unit.text}'`, advice));
    return { type: "BYTES", number: Math.floor(bytes) };
  }
  if (!unit) return { type: real ? "REAL" : "INT", number };
  const seconds =
    SECONDS.get(unit.text) ??
    refuse(
      unit,
      `Unknown duration unit '${unit.text}'`,
      "Legal duration units are 'ms', 's', 'm', 'h', 'd', 'w' and 'y'",
    );
  return { type: "DURATION", number: number * seconds };
}

/** The text of a string literal, or of several joined with `+`. */
export function literalText(node: Expression): string | undefined {
  if (node.kind === "string") return node.at.text;
  if (node.kind !== "sum" || node.rest.some(({ operator }) => operator.text !== "+")) return undefined;
  const parts = [node.first, ...node.rest.map(({ operand }) => operand)].map(literalText);
  return parts.includes(undefined) ? undefined : parts.join("");
}

export function checkRegex(at: Token, pattern: string): void {
  try {
    compilePcre(pattern);
  } catch (error) {
    if (!(error instanceof RegexError)) throw error;
    const start = at.start + (at.end - at.start - at.text.length) / 2 + error.offset;
    const place = at.text === pattern ? { source: at.source, start, end: start + 1 } : at;
    refuse(place, `Regexp compilation error:\n${error.message}`);
  }
}

/** The addresses of `host` or `host:port`: at most one of each family, IPv4 first. */
export function resolveEndpoint(unit: Unit, at: Token, what: string, service = "80"): Address[] {
  const unresolved = (reason: string): never =>
    refuse(at, `${what} '"${at.text}"' could not be resolved to an IP address:\n${reason}`);
  const { host, port = service } = splitEndpoint(at.text) ?? unresolved("Write host, host:port or [IPv6]:port");
  const number = portNumber(port) ?? unresolved(`'${port}' is no port number or service name`);
  const found = host === "" ? ["127.0.0.1", "::1"] : unit.resolver.lookup(host);
  if (typeof found === "string") return unresolved(found);
  const families = [found.filter((ip) => !ip.includes(":")), found.filter((ip) => ip.includes(":"))];
  if (families.some((ips) => ips.length > 1)) {
    const advice = `Only one IPv4 and one IPv6 address are allowed. Choose among: ${found.join(", ")}`;
    refuse(at, `${what} '"${at.text}"' resolves to too many addresses.`, advice);
  }
  return families.flat().map((ip) => ({ ip, port: number }));
}
