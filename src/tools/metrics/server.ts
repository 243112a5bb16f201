import { once } from "node:events";
import http from "node:http";
import { gzipSync } from "node:zlib";
import { errorCode, errorReason, LacquerError } from "../../../shm/errors.js";
import { invalidValue } from "../../cli/values.js";
import { CONTENT_TYPE } from "./exposition.js";

const MAX_CONNECTIONS = 128;
const IDLE_MS = 90_000;

export interface ListenAddress {
  /** Undefined for every interface. */
  readonly host: string | undefined;
  readonly port: number;
}

export function listenAddress(text: string, flag: string): ListenAddress {
  const match = /^(?:\[([\da-f:.]+)\]|([\w.-]*)):(\d{1,5})$/i.exec(text);
  if (!match || Number(match[3]) > 65_535) {
    throw invalidValue(flag, text, "an address and a port: 127.0.0.1:9131, [::1]:9131, or :9131 for every interface");
  }
  return { host: match[1] ?? (match[2] || undefined), port: Number(match[3]) };
}

const shown = (host: string, port: number): string => (host.includes(":") ? `[${host}]:${port}` : `${host}:${port}`);

function answer(request: http.IncomingMessage, response: http.ServerResponse, scrape: () => string): void {
  const path = request.url?.split("?")[0];
  response.setHeader("Content-Type", CONTENT_TYPE);
  if (request.method !== "GET" && request.method !== "HEAD") {
    response.writeHead(405, { Allow: "GET, HEAD" }).end("Only GET and HEAD are served.\n");
  } else if (path !== "/metrics") {
    response.writeHead(path === "/" ? 200 : 404).end("Lacquer's metrics are at /metrics.\n");
  } else if (/\bgzip\b(?!; ?q=0(\.0*)?(,|$))/.test(String(request.headers["accept-encoding"]))) {
    response.setHeader("Content-Encoding", "gzip").end(gzipSync(scrape(), { level: 1 }));
  } else {
    response.end(scrape());
  }
}

/** Serves what `scrape` returns at /metrics, until `close` is called. */
export async function serveMetrics(
  { host, port }: ListenAddress,
  scrape: () => string,
): Promise<{ url: string; close: () => void }> {
  const server = http.createServer((request, response) => answer(request, response, scrape));
  server.maxConnections = MAX_CONNECTIONS;
  server.timeout = server.keepAliveTimeout = IDLE_MS;
  try {
    await once(server.listen(port, host), "listening");
  } catch (cause) {
    const taken = errorCode(cause) === "EADDRINUSE" ? "Another exporter may be running. " : "";
    throw new LacquerError(`Cannot listen on ${shown(host ?? "", port)}: ${errorReason(cause)}`, {
      remedy: `${taken}Give --listen an address of this machine and a free port.`,
      cause,
    });
  }
  const bound = server.address() as { address: string; port: number };
  return {
    url: `http://${shown(bound.address, bound.port)}/metrics`,
    close: () => server.close().closeAllConnections(),
  };
}
