import fs from "node:fs";

export interface HostAndPort {
  /** Empty when the text names none. */
  readonly host: string;
  readonly port: number;
}

function servicePort(name: string): number | undefined {
  const services = fs.existsSync("/etc/services") ? fs.readFileSync("/etc/services", "latin1") : "";
  for (const [, service, port] of services.matchAll(/^(\S+)\s+(\d+)\/tcp/gm)) if (service === name) return Number(port);
  return undefined;
}

/**
 * Reads an address as `-a`, `-T` and `-M` take it: `host:port`, `host port`, `[::1]:port`, `:port`, or a host alone
 * when there is a default port. A port may be a service name. Undefined for any other text.
 */
export function parseAddress(text: string, defaultPort?: number): HostAndPort | undefined {
  const match =
    /^\[([^\]]+)\](?:[: ](\S+))?$/.exec(text) ??
    /^([^\s:[]*):([^\s:]+)$/.exec(text) ??
    /^([^\s[]+)(?: (\S+))?$/.exec(text);
  if (!match) return undefined;
  const [, host = "", service] = match;
  const port = service === undefined ? defaultPort : /^\d+$/.test(service) ? Number(service) : servicePort(service);
  return port === undefined || port > 0xffff ? undefined : { host, port };
}

export function showAddress({ host, port }: HostAndPort): string {
  return host.includes(":") ? `[${host}]:${port}` : `${host}:${port}`;
}
