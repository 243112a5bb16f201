import { encodeResponse, fromWire, Status, type Response } from "../../admin/protocol.js";
import { visible } from "../../cli/terminal-text.js";

/** Bans and panics hold text that came from clients, which a terminal must not act on. */
const forTerminal = (text: string): string => fromWire(text).replace(/[^\n\t]+/g, visible);

export function printResponse(response: Response, withStatus: boolean): void {
  if (withStatus) return void process.stdout.write(encodeResponse(response, Infinity));
  const text = `${response.text}\n${response.status === Status.Truncated ? "[response was truncated]\n" : ""}`;
  process.stdout.write(process.stdout.isTTY ? forTerminal(text) : Buffer.from(text, "latin1"));
}
