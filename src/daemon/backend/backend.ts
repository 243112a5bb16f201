import type { LogBuffer } from "../../../shm/log-buffer.js";
import { Tag } from "../../../shm/tags.js";
import { now } from "../clock.js";
import { type BackendCounters, backendCounters } from "../counters/backend.js";
import { stats } from "../counters/main.js";
import type { Fetch } from "../fetch/fetch.js";
import { params } from "../params/params.js";
import type { Director } from "./director.js";
import type { ConnectFailure, Endpoint } from "./endpoint.js";
import { BackendConnection, Pool } from "./pool.js";
import { Probe, type ProbeSpec } from "./probe.js";
import { proxyPreamble } from "./proxy-preamble.js";

/** A `backend` declaration. Timeouts that it leaves out follow the parameters. */
export interface BackendSpec extends Endpoint {
  readonly name: string;
  /** For probes, and for requests that have no `Host` of their own. */
  readonly hostHeader: string;
  readonly connectTimeout?: number | undefined;
  readonly firstByteTimeout?: number | undefined;
  readonly betweenBytesTimeout?: number | undefined;
  readonly maxConnections?: number | undefined;
  readonly proxyHeader?: 1 | 2 | undefined;
  readonly probe?: ProbeSpec | undefined;
}

/** What `backend.set_health` has decreed. */
export type AdminHealth = "probe" | "healthy" | "sick";

const FAILURE_COUNTERS = {
  EACCES: "fail_eacces",
  EPERM: "fail_eacces",
  EADDRNOTAVAIL: "fail_eaddrnotavail",
  ECONNREFUSED: "fail_econnrefused",
  ENETUNREACH: "fail_enetunreach",
  ETIMEDOUT: "fail_etimedout",
} as const;

/** An origin server. It starts cold: with its probe stopped and its counters hidden. */
export class Backend implements Director {
  readonly name: string;
  readonly counters: BackendCounters;
  readonly probe: Probe | undefined;
  private decree: AdminHealth = "probe";
  private decreedAt = now();
  private readonly pool: Pool;
  /** Connections in use or being made. */
  private active = 0;
  private isWarm = false;

  constructor(
    readonly spec: BackendSpec,
    policyName: string,
  ) {
    this.name = spec.name;
    this.counters = backendCounters(`${policyName}.${spec.name}`);
    this.counters.setHidden(true);
    this.probe = spec.probe && new Probe(spec.probe, spec, this.counters);
    this.pool = Pool.join(spec);
    stats.n_backend++;
  }

  get adminHealth(): AdminHealth {
    return this.decree;
  }

  set adminHealth(health: AdminHealth) {
    if (health !== this.decree) this.decreedAt = now();
    this.decree = health;
  }

  /** When its health last changed. */
  get changedAt(): number {
    return Math.max(this.decreedAt, this.decree === "probe" ? (this.probe?.changedAt ?? 0) : 0);
  }

  healthy(): boolean {
    return this.decree === "probe" ? (this.probe?.healthy ?? true) : this.decree === "healthy";
  }

  resolve(): this {
    return this;
  }

  warm(): void {
    if (this.isWarm) return;
    this.isWarm = true;
    this.counters.setHidden(false);
    this.probe?.start();
  }

  cool(): void {
    this.isWarm = false;
    this.counters.setHidden(true);
    this.probe?.stop();
  }

  discard(): void {
    this.cool();
    this.counters.remove();
    this.pool.leave();
    stats.n_backend--;
  }

  /** Gets a connection for a fetch, which must `release` it; or logs why there is none. `fresh` rules out an idle one. */
  acquire(fetch: Fetch, fresh: boolean, done: (connection: BackendConnection | undefined) => void): void {
    const { spec, counters, pool } = this;
    const refusal = this.refusal();
    if (refusal !== undefined) {
      fetch.log.text(Tag.FetchError, `backend ${this.name}: ${refusal}`);
      return done(undefined);
    }
    this.active++;
    const idle = fresh || spec.proxyHeader ? undefined : pool.take();
    if (idle !== undefined) return done(this.adopt(idle, fetch));
    const fail = (failure: ConnectFailure): void => {
      this.active--;
      stats.backend_fail++;
      fetch.log.text(Tag.FetchError, `backend ${this.name}: fail errno ${failure.text}`);
      done(undefined);
    };
    const { heldDown } = pool;
    if (heldDown !== undefined) {
      counters.helddown++;
      return fail(heldDown);
    }
    pool.open(fetch.connectTimeout ?? spec.connectTimeout ?? params.connect_timeout, (result) => {
      if (result instanceof BackendConnection) return done(this.adopt(result, fetch));
      counters.fail++;
      counters[FAILURE_COUNTERS[result.code as keyof typeof FAILURE_COUNTERS] ?? "fail_other"]++;
      fail(result);
    });
  }

  /** Closes a connection if there is a reason to, and otherwise keeps it for another fetch. */
  release(connection: BackendConnection, log: LogBuffer, closeReason: string | undefined): void {
    this.active--;
    this.counters.conn--;
    // A PROXY preamble has tied the connection to one client.
    const reason = closeReason ?? (this.spec.proxyHeader && "Backend/VCL requested close");
    if (log.open(Tag.BackendClose)) {
      log.putInteger(connection.fd).putSpace().put(this.name);
      log.put(reason === undefined ? " recycle" : ` close ${reason}`).close();
    }
    if (reason !== undefined) return connection.wire.close();
    stats.backend_recycle++;
    this.pool.recycle(connection);
  }

  private refusal(): string | undefined {
    if (!this.healthy()) {
      stats.backend_unhealthy++;
      this.counters.unhealthy++;
      return "unhealthy";
    }
    if (!this.spec.maxConnections || this.active < this.spec.maxConnections) return undefined;
    stats.backend_busy++;
    this.counters.busy++;
    return "busy";
  }

  private adopt(connection: BackendConnection, fetch: Fetch): BackendConnection {
    const { log, session } = fetch;
    if (connection.reused) stats.backend_reuse++;
    else stats.backend_conn++;
    this.counters.conn++;
    this.counters.req++;
    fetch.timestamp("Connected");
    if (log.open(Tag.BackendOpen)) {
      log.putInteger(connection.fd).putSpace().put(this.name).putSpace();
      log
        .put(connection.ends)
        .put(connection.reused ? " reuse" : " connect")
        .close();
    }
    const { proxyHeader } = this.spec;
    if (proxyHeader) connection.wire.putText(proxyPreamble(proxyHeader, session.client, session.server));
    return connection;
  }
}
