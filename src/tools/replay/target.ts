// The one place that requests go to, and connections to it.
import net from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import tls from "node:tls";
import { errorCode, errorReason, LacquerError } from "../../../shm/errors.js";
import { invalidValue } from "../../cli/values.js";

const FORMS = "HOST:PORT, [IPv6]:PORT, :PORT, an http:// or https:// URL without a path, or the path of a Unix socket";
const ADDRESS = /^(?:(https?):\/\/)?(\[[\da-f:.]+(?:%\w+)?\]|[\w.-]*)(?:[: ](\d{1,5}))?\/?$/i;
/** A cache that is just starting, or has a full backlog, gets this long. */
const PATIENCE_MS = 2000;
const RETRY_MS = 100;
/** Long enough for a lost SYN to be sent twice more. */
const CONNECT_TIMEOUT_MS = 4000;

export interface Target {
  /** As it was typed. */
  readonly name: string;
  readonly endpoint: { readonly path: string } | { readonly host: string; readonly port: number };
  readonly secure: boolean;
  /** What a client that was given this address would send as Host. */
  readonly authority: string;
}

export interface Trust {
  /** The name to ask for, where the target is an IP address. */
  readonly host: string | undefined;
  readonly insecure: boolean;
}

export function parseTarget(name: string, flag: string): Target {
  const path = /^unix:(?:\/\/(?=\/))?(.+)$/.exec(name)?.[1] ?? /^(?:\.{0,2}\/|@).+/.exec(name)?.[0];
  // As for varnishd -a, a leading @ names an abstract socket.
  if (path !== undefined)
    return { name, endpoint: { path: path.replace(/^@/, "\0") }, secure: false, authority: "localhost" };
  const [matched, scheme, written = "", portText] = ADDRESS.exec(name) ?? [];
  const secure = scheme?.toLowerCase() === "https";
  const usualPort = secure ? 443 : 80;
  const port = Number(portText ?? usualPort);
  const host = written.replace(/^\[(.*)\]$/, "$1") || "localhost";
  // The resolver would take a bare port, or any other number, for an IPv4 address.
  const badHost = written.startsWith("[")
    ? !net.isIPv6(host)
    : /^(0x[\da-f]+|[\d.]+)$/i.test(host) && !net.isIPv4(host);
  if (matched === undefined || badHost || (written === "" && portText === undefined) || port < 1 || port > 65_535) {
    throw invalidValue(flag, name, FORMS);
  }
  const authority = `${written || host}${port === usualPort ? "" : `:${port}`}`;
  return { name, endpoint: { host, port }, secure, authority };
}

/** Connects, or throws an error that says the target is down. */
export async function connect(target: Target, trust: Trust): Promise<net.Socket> {
  for (const giveUpAt = performance.now() + PATIENCE_MS; ; await sleep(RETRY_MS)) {
    try {
      return await attempt(target, trust);
    } catch (error) {
      const cause: unknown = error instanceof AggregateError ? error.errors[0] : error;
      const mayPass = ["ECONNREFUSED", "ECONNRESET", "ENOENT", "EAGAIN"].includes(errorCode(cause) ?? "");
      if (!mayPass || performance.now() >= giveUpAt) throw unreachable(target, cause);
    }
  }
}

function attempt({ endpoint, secure }: Target, trust: Trust): Promise<net.Socket> {
  const names = ["host" in endpoint ? endpoint.host : undefined, trust.host?.replace(/:\d+$/, "")];
  const servername = names.find((name) => name !== undefined && !net.isIP(name) && !name.startsWith("["));
  const socket = secure
    ? tls.connect({ ...endpoint, servername, rejectUnauthorized: !trust.insecure, ALPNProtocols: ["http/1.1"] })
    : net.connect(endpoint);
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => socket.destroy(new Error("Connection timed out")), CONNECT_TIMEOUT_MS);
    socket.once("close", () => clearTimeout(timer)).on("error", reject);
    socket.once(secure ? "secureConnect" : "connect", () => {
      clearTimeout(timer);
      resolve(socket.setNoDelay(true));
    });
  });
}

function unreachable({ name }: Target, cause: unknown): LacquerError {
  const code = errorCode(cause) ?? "";
  let reason = errorReason(cause);
  let remedy = "Check that the cache is running, and that -a is an address where it takes HTTP requests.";
  if (/CERT|SIGNATURE/.test(code)) {
    remedy =
      "Give the name on its certificate in -a or --host, or its authority in NODE_EXTRA_CA_CERTS. --insecure skips the check.";
  } else if (/SSL|EPROTO/.test(code)) {
    [reason, remedy] = ["The TLS handshake failed", "If it speaks plain HTTP, leave out https://."];
  } else if (code === "ENOTFOUND" || code === "EAI_AGAIN") {
    [reason, remedy] = ["Its name cannot be resolved", `-a takes ${FORMS}.`];
  }
  return new LacquerError(`Cannot connect to ${name}: ${reason}`, { remedy, cause });
}
