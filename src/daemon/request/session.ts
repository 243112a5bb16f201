import type net from "node:net";
import type { LogBuffer } from "../../../shm/log-buffer.js";
import { Tag } from "../../../shm/tags.js";
import { now } from "../clock.js";
import { stats } from "../counters/main.js";
import { descriptorOf } from "../http/wire.js";
import { log } from "../log.js";

export interface Address {
  readonly ip: string;
  readonly port: number;
}

/** An `-a` argument. */
export interface Listener {
  readonly name: string;
  readonly endpoint: string;
}

const ORDERLY_CLOSES = ["REM_CLOSE", "REQ_CLOSE", "RX_CLOSE_IDLE", "TX_PIPE", "TX_EOF", "RESP_CLOSE"] as const;

export type CloseReason =
  | (typeof ORDERLY_CLOSES)[number]
  | "REQ_HTTP10"
  | "REQ_HTTP20"
  | "RX_BAD"
  | "RX_BODY"
  | "RX_JUNK"
  | "RX_OVERFLOW"
  | "RX_TIMEOUT"
  | "TX_ERROR"
  | "OVERLOAD"
  | "RANGE_SHORT"
  | "VCL_FAILURE";

/** One end of a socket. A Unix socket has neither address nor port, and shows as 0.0.0.0 and 0. */
export function addressOf(ip: string | undefined, port: number | undefined): Address {
  return { ip: ip?.replace(/^::ffff:(?=\d+\.)/, "") ?? "0.0.0.0", port: port ?? 0 };
}

/** A client connection, as the log and the policy see it. */
export class Session {
  readonly log: LogBuffer = log.client(log.nextVxid());
  readonly openedAt = now();
  readonly descriptor: number;
  readonly remote: Address;
  readonly local: Address;
  /** As `remote` and `local`, unless a PROXY preamble said otherwise. */
  client: Address;
  server: Address;
  proxyTlvs: Buffer | undefined = undefined;
  /** Timeouts that the policy has set for this session, in place of the parameters. */
  timeoutIdle: number | undefined = undefined;
  timeoutLinger: number | undefined = undefined;
  sendTimeout: number | undefined = undefined;
  idleSendTimeout: number | undefined = undefined;

  constructor(
    socket: net.Socket,
    readonly listener: Listener,
    protocol: "HTTP/1" | "PROXY",
  ) {
    const remote = (this.client = this.remote = addressOf(socket.remoteAddress, socket.remotePort));
    const local = (this.server = this.local = addressOf(socket.localAddress, socket.localPort));
    this.descriptor = descriptorOf(socket);
    stats.s_sess++;
    this.record(Tag.Begin, `sess 0 ${protocol}`);
    const ends = `${remote.ip} ${remote.port} ${listener.name} ${local.ip} ${local.port}`;
    this.record(Tag.SessOpen, `${ends} ${this.openedAt.toFixed(6)} ${this.descriptor}`);
  }

  get vxid(): number {
    return this.log.vxid;
  }

  /** Logs a record at once: a session may last for hours. */
  record(tag: Tag, text: string): void {
    this.log.text(tag, text);
    this.log.flush();
  }

  /** Ends the session in the log and the counters. The socket is the caller's to close. */
  close(reason: CloseReason): void {
    stats[`sc_${reason.toLowerCase() as Lowercase<CloseReason>}`]++;
    if (!ORDERLY_CLOSES.some((orderly) => orderly === reason)) stats.sess_closed_err++;
    this.record(Tag.SessClose, `${reason} ${(now() - this.openedAt).toFixed(3)}`);
    this.log.end();
  }
}
