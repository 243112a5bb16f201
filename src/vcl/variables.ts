// The variables of vcl-var(7): their types, and the steps in which each may be read and written.
import { BACKEND_STEPS as BACKEND, CLIENT_STEPS as CLIENT, type Step, STEPS } from "./subroutines.js";

export type Type =
  | "ACL"
  | "BACKEND"
  | "BLOB"
  | "BODY"
  | "BOOL"
  | "BYTES"
  | "DURATION"
  | "ENUM"
  | "HEADER"
  | "HTTP"
  | "INT"
  | "IP"
  | "REAL"
  | "REGEX"
  | "STEVEDORE"
  /** A string as the list of pieces that `+` has joined. */
  | "STRANDS"
  | "STRING"
  | "TIME"
  | "VOID";

export interface Variable {
  type: Type;
  read: readonly Step[];
  write: readonly Step[];
  /** The one language version that has the variable. */
  only?: number;
  /** Since 4.1 it can only be read. */
  frozen?: boolean;
}

const BOTH = [...CLIENT, ...BACKEND];
const BEREQ: Step[] = ["pipe", ...BACKEND];
const BERESP: Step[] = ["backend_response", "backend_error"];
const OBJECT: Step[] = ["hit", "deliver"];
const RESP: Step[] = ["deliver", "synth"];

const fixed = (type: Type, read: readonly Step[], only?: number): Variable => ({ type, read, write: [], only });
const open = (type: Type, steps: readonly Step[], only?: number): Variable => ({
  type,
  read: steps,
  write: steps,
  only,
});
const protocol = (steps: readonly Step[]): Variable => ({ ...open("STRING", steps), frozen: true });

export const VARIABLES = {
  now: fixed("TIME", STEPS),
  "client.identity": { type: "STRING", read: BOTH, write: CLIENT },
  "client.ip": fixed("IP", BOTH),
  "server.hostname": fixed("STRING", STEPS),
  "server.identity": fixed("STRING", STEPS),
  "server.ip": fixed("IP", BOTH),
  "remote.ip": fixed("IP", BOTH),
  "local.endpoint": fixed("STRING", BOTH, 4.1),
  "local.ip": fixed("IP", BOTH),
  "local.socket": fixed("STRING", BOTH, 4.1),
  "sess.idle_send_timeout": open("DURATION", CLIENT),
  "sess.send_timeout": open("DURATION", CLIENT),
  "sess.timeout_idle": open("DURATION", CLIENT),
  "sess.timeout_linger": open("DURATION", CLIENT),
  "sess.xid": fixed("STRING", BOTH, 4.1),

  req: fixed("HTTP", CLIENT),
  "req.backend_hint": open("BACKEND", CLIENT),
  "req.can_gzip": fixed("BOOL", CLIENT),
  "req.esi": open("BOOL", CLIENT, 4.0),
  "req.esi_level": fixed("INT", CLIENT),
  "req.grace": open("DURATION", CLIENT),
  "req.hash": fixed("BLOB", ["hit", "miss", "pass", "purge", "deliver"]),
  "req.hash_always_miss": open("BOOL", CLIENT),
  "req.hash_ignore_busy": open("BOOL", CLIENT),
  "req.hash_ignore_vary": open("BOOL", CLIENT),
  "req.http": open("HEADER", CLIENT),
  "req.is_hitmiss": fixed("BOOL", CLIENT),
  "req.is_hitpass": fixed("BOOL", CLIENT),
  "req.method": open("STRING", CLIENT),
  "req.proto": protocol(CLIENT),
  "req.restarts": fixed("INT", CLIENT),
  "req.storage": open("STEVEDORE", CLIENT),
  "req.time": fixed("TIME", CLIENT),
  "req.transport": fixed("STRING", CLIENT),
  "req.ttl": open("DURATION", CLIENT),
  "req.url": open("STRING", CLIENT),
  "req.xid": fixed("STRING", CLIENT),
  "req_top.http": fixed("HEADER", CLIENT),
  "req_top.method": fixed("STRING", CLIENT),
  "req_top.proto": fixed("STRING", CLIENT),
  "req_top.time": fixed("TIME", CLIENT),
  "req_top.url": fixed("STRING", CLIENT),

  bereq: fixed("HTTP", BACKEND),
  "bereq.backend": open("BACKEND", BEREQ),
  "bereq.between_bytes_timeout": open("DURATION", BACKEND),
  "bereq.body": { type: "BODY", read: [], write: ["backend_fetch"] },
  "bereq.connect_timeout": open("DURATION", BEREQ),
  "bereq.first_byte_timeout": open("DURATION", BACKEND),
  "bereq.hash": fixed("BLOB", BEREQ),
  "bereq.http": open("HEADER", BEREQ),
  "bereq.is_bgfetch": fixed("BOOL", BACKEND),
  "bereq.is_hitmiss": fixed("BOOL", BACKEND),
  "bereq.is_hitpass": fixed("BOOL", BACKEND),
  "bereq.method": open("STRING", BEREQ),
  "bereq.proto": protocol(BEREQ),
  "bereq.retries": fixed("INT", BACKEND),
  "bereq.time": fixed("TIME", BEREQ),
  "bereq.uncacheable": fixed("BOOL", BACKEND),
  "bereq.url": open("STRING", BEREQ),
  "bereq.xid": fixed("STRING", BEREQ),

  beresp: fixed("HTTP", BERESP),
  "beresp.age": fixed("DURATION", BERESP),
  "beresp.backend": fixed("BACKEND", BERESP),
  "beresp.backend.ip": fixed("IP", ["backend_response"], 4.0),
  "beresp.backend.name": fixed("STRING", BERESP),
  "beresp.body": { type: "BODY", read: [], write: ["backend_error"] },
  "beresp.do_esi": open("BOOL", BERESP),
  "beresp.do_gunzip": open("BOOL", BERESP),
  "beresp.do_gzip": open("BOOL", BERESP),
  "beresp.do_stream": open("BOOL", BERESP),
  "beresp.filters": open("STRING", ["backend_response"]),
  "beresp.grace": open("DURATION", BERESP),
  "beresp.http": open("HEADER", BERESP),
  "beresp.keep": open("DURATION", BERESP),
  "beresp.proto": protocol(BERESP),
  "beresp.reason": open("STRING", BERESP),
  "beresp.status": open("INT", BERESP),
  "beresp.storage": open("STEVEDORE", BERESP),
  "beresp.storage_hint": open("STRING", BERESP, 4.0),
  "beresp.time": fixed("TIME", BERESP),
  "beresp.ttl": open("DURATION", BERESP),
  "beresp.uncacheable": open("BOOL", BERESP),
  "beresp.was_304": fixed("BOOL", BERESP),

  "obj.age": fixed("DURATION", OBJECT),
  "obj.can_esi": fixed("BOOL", OBJECT),
  "obj.grace": fixed("DURATION", OBJECT),
  "obj.hits": fixed("INT", OBJECT),
  "obj.http": fixed("HEADER", ["hit"]),
  "obj.keep": fixed("DURATION", OBJECT),
  "obj.proto": fixed("STRING", ["hit"]),
  "obj.reason": fixed("STRING", ["hit"]),
  "obj.status": fixed("INT", ["hit"]),
  "obj.storage": fixed("STEVEDORE", OBJECT),
  "obj.time": fixed("TIME", OBJECT),
  "obj.ttl": fixed("DURATION", OBJECT),
  "obj.uncacheable": fixed("BOOL", ["deliver"]),

  resp: fixed("HTTP", RESP),
  "resp.body": { type: "BODY", read: [], write: ["synth"] },
  "resp.do_esi": open("BOOL", RESP, 4.1),
  "resp.filters": open("STRING", RESP),
  "resp.http": open("HEADER", RESP),
  "resp.is_streaming": fixed("BOOL", RESP),
  "resp.proto": protocol(RESP),
  "resp.reason": open("STRING", RESP),
  "resp.status": open("INT", RESP),
  "resp.time": fixed("TIME", RESP),
} satisfies Record<string, Variable>;

export type VariableName = keyof typeof VARIABLES;

export const isVariable = (name: string): name is VariableName => Object.hasOwn(VARIABLES, name);
