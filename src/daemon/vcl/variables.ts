// Binds each VCL variable to the state of a request or a fetch. The compiler has checked which of the two a task is.
import os from "node:os";
import { Tag } from "../../../shm/tags.js";
import { fail } from "../../vcl/runtime/context.js";
import type { Binding } from "../../vcl/runtime/link.js";
import type { VariableName } from "../../vcl/variables.js";
import type { Director } from "../backend/director.js";
import { type Storage, storages } from "../cache/storage.js";
import { now } from "../clock.js";
import { Fetch } from "../fetch/fetch.js";
import { deliveryFilters } from "../filters/delivery.js";
import { fetchFilters } from "../filters/fetching.js";
import type { Head } from "../http/head.js";
import { params } from "../params/params.js";
import type { Request } from "../request/request.js";
import { Task } from "../request/task.js";

type Either = Request | Fetch;

/** `bereq` is also there in vcl_pipe, which runs for the request. */
const fetchOf = (task: Either): Fetch => (task instanceof Fetch ? task : task.pipeFetch!);

const filled = (name: string, text: string): string => text || fail(`Setting ${name} to empty string`);

/** Digits before the last three are for VCL's own use, and never sent. */
function setStatus(name: string, head: Head, status: number): void {
  if (status < 0) fail(`${name} (${status}) is negative`);
  if (status > 65535) fail(`${name} (${status}) > 65535`);
  if (status % 1000 < 100) fail(`illegal ${name} (${status}) (..0##)`);
  head.setStatus(status);
}

/** A switch that only chooses the default filters. */
function unfiltered<T extends Either>(task: T, message: string, name: string): T {
  return task.filters === undefined
    ? task
    : fail(`${message}.filters are already fixed, ${message}.${name} is undefined`);
}

function fetchSwitch(field: "doEsi" | "doGzip" | "doGunzip", name: string): Binding {
  return {
    read: (fetch: Fetch) => unfiltered(fetch, "beresp", name)[field],
    write: (fetch: Fetch, on: boolean) => (unfiltered(fetch, "beresp", name)[field] = on),
  };
}

function requestField<Field extends keyof Request>(field: Field): Binding {
  return {
    read: (request: Request) => request[field],
    write: (request: Request, value: Request[Field]) => (request[field] = value),
  };
}

function sessionTimeout(
  field: "idleSendTimeout" | "sendTimeout" | "timeoutIdle" | "timeoutLinger",
  parameter: "idle_send_timeout" | "send_timeout" | "timeout_idle" | "timeout_linger",
): Binding {
  return {
    read: ({ session }: Request) => session[field] ?? params[parameter],
    write: ({ session }: Request, seconds: number) => (session[field] = Math.max(seconds, 0)),
  };
}

function fetchTimeout(field: "connectTimeout" | "firstByteTimeout" | "betweenBytesTimeout"): Binding {
  return {
    read: (task: Either) => fetchOf(task)[field] ?? 0,
    write: (task: Either, seconds: number) => (fetchOf(task)[field] = seconds > 0 ? seconds : undefined),
  };
}

const body: Binding = { write: (task: Either, text: string) => (task.synthetic = text) };

export const bindVariables = (identity: string, hostname = os.hostname()): Record<VariableName, Binding> => ({
  now: { read: (task: object) => (task instanceof Task ? task.stampedAt : now()) },
  "client.identity": {
    read: (task: Either) => task.identity ?? task.session.client.ip,
    write: (request: Request, text: string) => (request.identity = text),
  },
  "client.ip": { read: (task: Either) => task.session.client },
  "server.hostname": { read: () => hostname },
  "server.identity": { read: () => identity },
  "server.ip": { read: (task: Either) => task.session.server },
  "remote.ip": { read: (task: Either) => task.session.remote },
  "local.endpoint": { read: (task: Either) => task.session.listener.endpoint },
  "local.ip": { read: (task: Either) => task.session.local },
  "local.socket": { read: (task: Either) => task.session.listener.name },
  "sess.idle_send_timeout": sessionTimeout("idleSendTimeout", "idle_send_timeout"),
  "sess.send_timeout": sessionTimeout("sendTimeout", "send_timeout"),
  "sess.timeout_idle": sessionTimeout("timeoutIdle", "timeout_idle"),
  "sess.timeout_linger": sessionTimeout("timeoutLinger", "timeout_linger"),
  "sess.xid": { read: (task: Either) => String(task.session.vxid) },

  req: { read: (request: Request) => request.req },
  "req.backend_hint": {
    read: (request: Request) => request.backendHint,
    write: (request: Request, director?: Director) => (request.backendHint = director),
  },
  "req.can_gzip": { read: (request: Request) => request.canGzip },
  "req.esi": {
    read: (request: Request) => request.esi,
    // In VCL 4.0, ESI is on or off for a whole page.
    write: (request: Request, on: boolean) => request.esiLevel === 0 && (request.esi = on),
  },
  "req.esi_level": { read: (request: Request) => request.esiLevel },
  "req.grace": {
    read: (request: Request) => request.grace,
    write: (request: Request, seconds: number) => (request.grace = Math.max(seconds, 0)),
  },
  "req.hash": { read: (request: Request) => request.digest() },
  "req.hash_always_miss": requestField("hashAlwaysMiss"),
  "req.hash_ignore_busy": requestField("hashIgnoreBusy"),
  "req.hash_ignore_vary": requestField("hashIgnoreVary"),
  "req.http": { read: (request: Request) => request.req },
  "req.is_hitmiss": { read: (request: Request) => request.isHitMiss },
  "req.is_hitpass": { read: (request: Request) => request.isHitPass },
  "req.method": {
    read: (request: Request) => request.req.method,
    write: (request: Request, text: string) => request.req.setMethod(filled("req.method", text)),
  },
  "req.proto": {
    read: (request: Request) => request.req.protocol,
    write: (request: Request, text: string) => request.req.setProtocol(filled("req.proto", text)),
  },
  "req.restarts": { read: (request: Request) => request.restarts },
  "req.storage": requestField("storage"),
  "req.time": { read: (request: Request) => request.receivedAt },
  "req.transport": { read: (request: Request) => request.transport.name },
  "req.ttl": {
    read: (request: Request) => request.ttl,
    write: (request: Request, seconds: number) => (request.ttl = Math.max(seconds, 0)),
  },
  "req.url": {
    read: (request: Request) => request.req.url,
    write: (request: Request, text: string) => request.req.setUrl(filled("req.url", text)),
  },
  "req.xid": { read: (request: Request) => String(request.vxid) },
  "req_top.http": { read: (request: Request) => request.top.req },
  "req_top.method": { read: (request: Request) => request.top.req.method },
  "req_top.proto": { read: (request: Request) => request.top.req.protocol },
  "req_top.time": { read: (request: Request) => request.top.receivedAt },
  "req_top.url": { read: (request: Request) => request.top.req.url },

  bereq: { read: (fetch: Fetch) => fetch.bereq },
  "bereq.backend": {
    read: (task: Either) => fetchOf(task).backend,
    write: (task: Either, director?: Director) => (fetchOf(task).backend = director),
  },
  "bereq.between_bytes_timeout": fetchTimeout("betweenBytesTimeout"),
  "bereq.body": { write: (fetch: Fetch) => fetch.dropBody() },
  "bereq.connect_timeout": fetchTimeout("connectTimeout"),
  "bereq.first_byte_timeout": fetchTimeout("firstByteTimeout"),
  "bereq.hash": { read: (task: Either) => task.digest() },
  "bereq.http": { read: (task: Either) => fetchOf(task).bereq },
  "bereq.is_bgfetch": { read: (fetch: Fetch) => fetch.isBackground },
  "bereq.is_hitmiss": { read: (fetch: Fetch) => fetch.isHitMiss },
  "bereq.is_hitpass": { read: (fetch: Fetch) => fetch.isHitPass },
  "bereq.method": {
    read: (task: Either) => fetchOf(task).bereq.method,
    write: (task: Either, text: string) => fetchOf(task).bereq.setMethod(filled("bereq.method", text)),
  },
  "bereq.proto": {
    read: (task: Either) => fetchOf(task).bereq.protocol,
    write: (task: Either, text: string) => fetchOf(task).bereq.setProtocol(filled("bereq.proto", text)),
  },
  "bereq.retries": { read: (fetch: Fetch) => fetch.retries },
  "bereq.time": { read: (task: Either) => fetchOf(task).startedAt },
  "bereq.uncacheable": { read: (fetch: Fetch) => fetch.uncacheable },
  "bereq.url": {
    read: (task: Either) => fetchOf(task).bereq.url,
    write: (task: Either, text: string) => fetchOf(task).bereq.setUrl(filled("bereq.url", text)),
  },
  "bereq.xid": { read: (task: Either) => String(fetchOf(task).vxid) },

  beresp: { read: (fetch: Fetch) => fetch.beresp },
  "beresp.age": { read: (fetch: Fetch) => Math.max(fetch.respondedAt - fetch.origin, 0) },
  "beresp.backend": { read: (fetch: Fetch) => fetch.chosen },
  "beresp.backend.ip": {
    read: ({ chosenIp, chosen }: Fetch) => chosenIp && { ip: chosenIp, port: chosen?.spec.port ?? 0 },
  },
  "beresp.backend.name": { read: (fetch: Fetch) => fetch.chosen?.name },
  "beresp.body": body,
  "beresp.do_esi": fetchSwitch("doEsi", "do_esi"),
  "beresp.do_gunzip": fetchSwitch("doGunzip", "do_gunzip"),
  "beresp.do_gzip": fetchSwitch("doGzip", "do_gzip"),
  "beresp.do_stream": {
    read: (fetch: Fetch) => fetch.doStream,
    write: (fetch: Fetch, on: boolean) => (fetch.doStream = on),
  },
  "beresp.filters": {
    read: fetchFilters,
    write: (fetch: Fetch, names: string) => (fetch.filters = names),
  },
  "beresp.grace": {
    read: (fetch: Fetch) => fetch.grace,
    write: (fetch: Fetch, seconds: number) => fetch.setGrace(seconds),
  },
  "beresp.http": { read: (fetch: Fetch) => fetch.beresp },
  "beresp.keep": {
    read: (fetch: Fetch) => fetch.keep,
    write: (fetch: Fetch, seconds: number) => fetch.setKeep(seconds),
  },
  "beresp.proto": {
    read: (fetch: Fetch) => fetch.beresp.protocol,
    write: (fetch: Fetch, text: string) => fetch.beresp.setProtocol(filled("beresp.proto", text)),
  },
  "beresp.reason": {
    read: (fetch: Fetch) => fetch.beresp.reason,
    write: (fetch: Fetch, text: string) => fetch.beresp.setReason(filled("beresp.reason", text)),
  },
  "beresp.status": {
    read: (fetch: Fetch) => fetch.beresp.status,
    write: (fetch: Fetch, status: number) => setStatus("beresp.status", fetch.beresp, status),
  },
  "beresp.storage": {
    read: (fetch: Fetch) => fetch.storage,
    write: (fetch: Fetch, storage?: Storage) => (fetch.storage = storage),
  },
  "beresp.storage_hint": {
    read: (fetch: Fetch) => fetch.storage && `storage.${fetch.storage.name}`,
    write: (fetch: Fetch, name: string) => (fetch.storage = storages.get(name) ?? fetch.storage),
  },
  "beresp.time": { read: (fetch: Fetch) => fetch.respondedAt },
  "beresp.ttl": {
    read: (fetch: Fetch) => fetch.remainingTtl,
    write: (fetch: Fetch, seconds: number) => fetch.setTtl(seconds),
  },
  "beresp.uncacheable": {
    read: (fetch: Fetch) => fetch.uncacheable,
    write: (fetch: Fetch, on: boolean) => {
      if (on) return fetch.setUncacheable();
      if (fetch.uncacheable) fetch.log.text(Tag.VCL_Error, "Ignoring attempt to reset beresp.uncacheable");
      fetch.logLifetimes("VCL");
    },
  },
  "beresp.was_304": { read: (fetch: Fetch) => fetch.was304 },

  "obj.age": { read: ({ object, respondedAt }: Request) => Math.max(respondedAt - object!.origin, 0) },
  "obj.can_esi": { read: ({ object }: Request) => object!.esi !== undefined },
  "obj.grace": { read: ({ object }: Request) => object!.grace },
  "obj.hits": { read: (request: Request) => request.hits },
  "obj.http": { read: ({ object }: Request) => object!.head },
  "obj.keep": { read: ({ object }: Request) => object!.keep },
  "obj.proto": { read: ({ object }: Request) => object!.head.protocol },
  "obj.reason": { read: ({ object }: Request) => object!.head.reason },
  "obj.status": { read: ({ object }: Request) => object!.head.status },
  "obj.storage": { read: ({ object }: Request) => object!.storage },
  "obj.time": { read: ({ object }: Request) => object!.origin },
  "obj.ttl": { read: ({ object, respondedAt }: Request) => Math.max(object!.ttl, 0) + object!.origin - respondedAt },
  "obj.uncacheable": { read: ({ object }: Request) => object!.uncacheable },

  resp: { read: (request: Request) => request.resp },
  "resp.body": body,
  "resp.do_esi": {
    read: (request: Request) => unfiltered(request, "resp", "do_esi").esi,
    write: (request: Request, on: boolean) => (unfiltered(request, "resp", "do_esi").esi = on),
  },
  "resp.filters": {
    read: deliveryFilters,
    write: (request: Request, names: string) => (request.filters = names),
  },
  "resp.http": { read: (request: Request) => request.resp },
  "resp.is_streaming": { read: (request: Request) => request.object?.arrival !== undefined },
  "resp.proto": {
    read: (request: Request) => request.resp.protocol,
    write: (request: Request, text: string) => request.resp.setProtocol(filled("resp.proto", text)),
  },
  "resp.reason": {
    read: (request: Request) => request.resp.reason,
    write: (request: Request, text: string) => request.resp.setReason(filled("resp.reason", text)),
  },
  "resp.status": {
    read: (request: Request) => request.resp.status,
    write: (request: Request, status: number) => setStatus("resp.status", request.resp, status),
  },
  "resp.time": { read: (request: Request) => request.respondedAt },
});
