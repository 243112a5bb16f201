export const LACQUER_VERSION = "0.1.0";
/** The Varnish release whose shared memory our daemon writes. */
export const VARNISH_VERSION = "7.1.1";

/** Monitoring scripts take the first number on this line as the Varnish version, so that one comes first. */
export function versionLine(commandName: string): string {
  return `${commandName} (varnish-${VARNISH_VERSION} compatible, Lacquer ${LACQUER_VERSION})\n`;
}
