// Host names for the checker, which cannot wait. It runs once to learn the names, and again when they are resolved.
import dns from "node:dns/promises";
import { numericIp } from "../runtime/addresses.js";

const FAILURES: Record<string, string> = {
  ENOTFOUND: "Name or service not known",
  EAI_AGAIN: "Temporary failure in name resolution",
};

/** Addresses, or the reason why there are none. */
export type Resolution = string[] | string;

export class Resolver {
  private readonly known = new Map<string, Resolution>();
  private readonly wanted = new Set<string>();

  /** A name that is not resolved yet has no addresses and no failure. */
  lookup(host: string): Resolution {
    const ip = numericIp(host);
    if (ip) return [ip];
    if (!/^[\w.-]{1,253}$/.test(host)) return "Not a host name or an address";
    if (!this.known.has(host)) this.wanted.add(host);
    return this.known.get(host) ?? [];
  }

  /** Returns whether any name was waiting. */
  async resolveWanted(): Promise<boolean> {
    const hosts = [...this.wanted];
    this.wanted.clear();
    await Promise.all(hosts.map(async (host) => this.known.set(host, await resolve(host))));
    return hosts.length > 0;
  }
}

async function resolve(host: string): Promise<Resolution> {
  try {
    return [...new Set((await dns.lookup(host, { all: true })).map(({ address }) => address))];
  } catch (error) {
    const { code = "", message } = error as NodeJS.ErrnoException;
    return FAILURES[code] ?? message;
  }
}
