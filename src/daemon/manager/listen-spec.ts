import { LacquerError } from "../../../shm/errors.js";
import { parseAddress, type HostAndPort } from "../../admin/address.js";
import { findGroup, findUser } from "./accounts.js";

const HTTP_PORT = 80;
/** The size of `sun_path`, less its NUL. */
const MAX_PATH_BYTES = 107;

export interface UnixAddress {
  readonly path: string;
  readonly uid: number | undefined;
  readonly gid: number | undefined;
  readonly mode: number | undefined;
}

/** One `-a`. */
export interface ListenSpec {
  readonly name: string;
  readonly endpoint: string;
  readonly proxy: boolean;
  readonly address: HostAndPort | UnixAddress;
}

function invalid(message: string): LacquerError {
  const remedy = "-a takes [name=]address:port[,PROXY] or [name=]/path[,PROXY][,user=NAME][,group=NAME][,mode=660].";
  return new LacquerError(message, { remedy });
}

function unixAddress(path: string, settings: ReadonlyMap<string, string>): UnixAddress {
  function read(key: string, parse: (text: string) => number | undefined, complaint: string): number | undefined {
    const text = settings.get(key);
    const value = text === undefined ? undefined : parse(text);
    if (text !== undefined && value === undefined) throw invalid(`${complaint} ${text} in -a`);
    return value;
  }
  if (Buffer.byteLength(path) > MAX_PATH_BYTES) throw invalid(`Path too long for a Unix domain socket: ${path}`);
  return {
    path,
    uid: read("user", (name) => findUser(name)?.uid, "Unknown user"),
    gid: read("group", findGroup, "Unknown group"),
    mode: read("mode", (text) => (/^0?[0-7]{1,3}$/.test(text) ? parseInt(text, 8) : undefined), "Invalid mode"),
  };
}

export function parseListenSpec(text: string, index: number): ListenSpec {
  const [, name = `a${index}`, rest = ""] = /^(?:([^=,/]+)=)?(.*)$/s.exec(text)!;
  const [endpoint = "", ...options] = rest.split(",").map((part) => part.trim());
  if (!/^[a-z][\w-]*$/i.test(name)) throw invalid(`Invalid name "${name}" in -a`);
  const isUnix = endpoint.startsWith("/");
  if (!isUnix && endpoint.includes("/"))
    throw invalid(`Unix domain socket addresses must be absolute paths in -a (${text})`);

  const settings = new Map<string, string>();
  for (const option of options) {
    const [, key = "protocol", value = ""] = /^(?:(\w+)=)?(.*)$/s.exec(option)!;
    if (settings.has(key)) throw invalid(`Too many ${key} sub-args in -a (${option})`);
    if (key === "protocol" && !/^(HTTP(\/1)?|PROXY)$/i.test(value)) throw invalid(`Unknown protocol '${value}'`);
    if (key !== "protocol" && !isUnix) throw invalid(`Invalid sub-arg ${option} for IP addresses in -a`);
    if (!["protocol", "user", "group", "mode"].includes(key)) throw invalid(`Invalid sub-arg ${option} in -a`);
    settings.set(key, value);
  }
  const address = isUnix ? unixAddress(endpoint, settings) : parseAddress(endpoint, HTTP_PORT);
  if (!address) throw invalid(`Could not resolve -a ${endpoint}: not an address and port`);
  return { name, endpoint, address, proxy: settings.get("protocol")?.toUpperCase() === "PROXY" };
}
