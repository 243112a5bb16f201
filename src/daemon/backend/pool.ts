import { now } from "../clock.js";
import { descriptorOf, Wire, type WireListener } from "../http/wire.js";
import { params } from "../params/params.js";
import { addressOf } from "../request/session.js";
import { type ConnectFailure, connectTo, type Endpoint } from "./endpoint.js";

/** An open connection to a backend. While it is idle it listens for itself: any news is bad news. */
export class BackendConnection implements WireListener {
  readonly fd: number;
  /** The two ends, as `BackendOpen` shows them. */
  readonly ends: string;
  readonly remoteIp: string;
  reused = false;

  constructor(
    readonly wire: Wire,
    private readonly idle: BackendConnection[],
  ) {
    const { socket } = wire;
    const remote = addressOf(socket.remoteAddress, socket.remotePort);
    const local = addressOf(socket.localAddress, socket.localPort);
    this.fd = descriptorOf(socket);
    this.remoteIp = remote.ip;
    this.ends = `${remote.ip} ${remote.port} ${local.ip} ${local.port}`;
    wire.ignore();
  }

  onInput(): void {
    this.idle.splice(this.idle.indexOf(this), 1);
    this.wire.close();
  }

  onTimeout(): void {
    this.onInput();
  }
}

const pools = new Map<string, Pool>();

/** The idle connections to one endpoint. Backends with the same address share it, so a new VCL starts warm. */
export class Pool {
  private users = 0;
  private readonly idle: BackendConnection[] = [];
  private lastFailure: ConnectFailure | undefined = undefined;
  private heldDownUntil = 0;

  private constructor(
    private readonly endpoint: Endpoint,
    private readonly key: string,
  ) {}

  static join(endpoint: Endpoint): Pool {
    const key = JSON.stringify([endpoint.path, endpoint.addresses, endpoint.port, endpoint.preamble]);
    const pool = pools.get(key) ?? new Pool(endpoint, key);
    pools.set(key, pool);
    pool.users++;
    return pool;
  }

  leave(): void {
    if (--this.users > 0) return;
    pools.delete(this.key);
    for (const connection of this.idle.splice(0)) connection.wire.close();
  }

  /** The failure that still stands, if connecting again so soon would be pointless. */
  get heldDown(): ConnectFailure | undefined {
    return this.lastFailure !== undefined && now() < this.heldDownUntil ? this.lastFailure : undefined;
  }

  /** The connection that was used last, so that surplus ones can time out. */
  take(): BackendConnection | undefined {
    const connection = this.idle.pop();
    connection?.wire.ignore();
    return connection;
  }

  open(timeout: number, done: (result: BackendConnection | ConnectFailure) => void): void {
    connectTo(this.endpoint, timeout, (result) => {
      if (result instanceof Wire) return done(new BackendConnection(result, this.idle));
      this.lastFailure = result;
      this.heldDownUntil = now() + holddownFor(result.code);
      done(result);
    });
  }

  recycle(connection: BackendConnection): void {
    const { wire } = connection;
    // Bytes beyond the response would be taken for the start of the next one.
    if (this.users === 0 || wire.ended || wire.closed || wire.available > 0) return wire.close();
    connection.reused = true;
    wire.listener = connection;
    wire.deadline.after(params.backend_idle_timeout);
    wire.resume();
    this.idle.push(connection);
  }
}

function holddownFor(code: string): number {
  if (code === "EACCES" || code === "EPERM" || code === "EADDRNOTAVAIL") return params.backend_local_error_holddown;
  return code === "ECONNREFUSED" || code === "ENETUNREACH" ? params.backend_remote_error_holddown : 0;
}
