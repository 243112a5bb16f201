// The manager binds the HTTP sockets and keeps them, and each worker listens on its copies. So a worker needs no
// privileges, and connections that arrive while one is being replaced wait instead of being refused. Node cannot bind
// without accepting, hence the system calls.
import dns from "node:dns/promises";
import fs from "node:fs";
import net from "node:net";
import { errorCode, errorReason, LacquerError } from "../../../shm/errors.js";
import { systemCall } from "../../../shm/libc.js";
import type { HostAndPort } from "../../admin/address.js";
import type { ListenSpec, UnixAddress } from "./listen-spec.js";

const AF_UNIX = 1;
const AF_INET = 2;
const AF_INET6 = 10;
const SOCK_STREAM_CLOEXEC = 1 | 0o2000000;
const SO_REUSEADDR = [1, 2] as const;
const SO_KEEPALIVE = [1, 9] as const;
const IPV6_V6ONLY = [41, 26] as const;

/** Opens a socket bound to a `struct sockaddr`, and fills in the port if the kernel chose it. */
function bind(family: number, address: Buffer, options: readonly (readonly [number, number])[]): number {
  new Uint16Array(address.buffer, address.byteOffset, 1).fill(family);
  const fd = systemCall("int socket(int, int, int)", family, SOCK_STREAM_CLOEXEC, 0);
  try {
    for (const option of options)
      systemCall("int setsockopt(int, int, int, void *, int)", fd, ...option, Int32Array.of(1), 4);
    systemCall("int bind(int, void *, int)", fd, address, address.length);
    systemCall("int getsockname(int, void *, void *)", fd, address, Int32Array.of(address.length));
    return fd;
  } catch (error) {
    fs.closeSync(fd);
    throw error;
  }
}

function bindIp({ host, port }: HostAndPort): [fd: number, address: HostAndPort] {
  const isV6 = net.isIPv6(host);
  const family = isV6 ? AF_INET6 : AF_INET;
  const address = Buffer.alloc(isV6 ? 28 : 16);
  address.writeUInt16BE(port, 2);
  if (systemCall("int inet_pton(int, const char *, void *)", family, host, address.subarray(isV6 ? 8 : 4)) !== 1) {
    throw new LacquerError("Addresses with a zone are not supported");
  }
  const fd = bind(family, address, [SO_REUSEADDR, SO_KEEPALIVE, ...(isV6 ? [IPV6_V6ONLY] : [])]);
  return [fd, { host, port: address.readUInt16BE(2) }];
}

function bindUnix(unix: UnixAddress): [fd: number, address: UnixAddress] {
  const { path, uid, gid, mode } = unix;
  const existing = fs.lstatSync(path, { throwIfNoEntry: false });
  if (existing && !existing.isSocket()) throw new LacquerError("The path exists and is not a socket");
  if (existing) fs.unlinkSync(path);
  const address = Buffer.alloc(110);
  address.write(path, 2);
  // Nobody can connect before the worker listens, so the permissions are in place in time.
  const fd = bind(AF_UNIX, address, []);
  if (mode !== undefined) fs.chmodSync(path, mode);
  if (uid !== undefined || gid !== undefined) fs.lchownSync(path, uid ?? -1, gid ?? -1);
  return [fd, unix];
}

export class BoundSocket {
  /** Undefined after `release`. */
  private descriptor: number | undefined;

  constructor(
    readonly spec: ListenSpec,
    private address: HostAndPort | UnixAddress,
  ) {}

  /** The descriptor, bound first if need be. A port that the kernel once chose is kept. */
  open(): number {
    if (this.descriptor === undefined) {
      [this.descriptor, this.address] = "path" in this.address ? bindUnix(this.address) : bindIp(this.address);
    }
    return this.descriptor;
  }

  /** Closes the socket, so that clients are refused rather than left waiting. */
  release(): void {
    if (this.descriptor !== undefined) fs.closeSync(this.descriptor);
    this.descriptor = undefined;
  }

  /** `name address port`, as `debug.listen_address` gives it. */
  toString(): string {
    const { address } = this;
    return `${this.spec.name} ${"path" in address ? `${address.path} -` : `${address.host} ${address.port}`}`;
  }
}

const REMEDIES: Readonly<Record<string, string>> = {
  EACCES: "Ports below 1024 need root. Choose a higher one, as in -a :6081.",
  EADDRINUSE: "Another program listens there. Stop it, or choose another port.",
  EADDRNOTAVAIL: "Give an address of this machine, or just :PORT for all of them.",
};

/**
 * Calls `open` with each address of `host`; no host means every interface. Addresses of a family that this machine
 * lacks are passed over, as long as another works.
 */
export async function openEach<T>(
  endpoint: string,
  { host, port }: HostAndPort,
  open: (address: HostAndPort) => T | Promise<T>,
): Promise<T[]> {
  const found = host === "" ? ["0.0.0.0", "::"] : await resolve(endpoint, host);
  const opened: T[] = [];
  let lacking: unknown;
  for (const each of new Set(found)) {
    try {
      opened.push(await open({ host: each, port }));
    } catch (error) {
      if (!["EAFNOSUPPORT", "EADDRNOTAVAIL"].includes(errorCode(error) ?? "")) throw socketFailure(endpoint, error);
      lacking = error;
    }
  }
  if (opened.length === 0) throw socketFailure(endpoint, lacking);
  return opened;
}

async function resolve(endpoint: string, host: string): Promise<string[]> {
  try {
    return (await dns.lookup(host, { all: true })).map(({ address }) => address);
  } catch {
    throw new LacquerError(`Could not resolve ${endpoint}`, { remedy: "Give an IP address, or a name that has one." });
  }
}

export function socketFailure(endpoint: string, error: unknown): LacquerError {
  const remedy = endpoint.startsWith("/") ? undefined : REMEDIES[errorCode(error) ?? ""];
  return new LacquerError(`Could not get socket ${endpoint}: ${errorReason(error)}`, { remedy });
}

export async function bindSockets(specs: readonly ListenSpec[]): Promise<BoundSocket[]> {
  const sockets: BoundSocket[] = [];
  for (const spec of specs) {
    const open = (address: HostAndPort | UnixAddress): BoundSocket => {
      const socket = new BoundSocket(spec, address);
      socket.open();
      return socket;
    };
    if (!("path" in spec.address)) sockets.push(...(await openEach(spec.endpoint, spec.address, open)));
    else {
      try {
        sockets.push(open(spec.address));
      } catch (error) {
        throw socketFailure(spec.endpoint, error);
      }
    }
  }
  return sockets;
}
