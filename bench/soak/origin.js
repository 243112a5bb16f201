// The soak's origin server, in a process of its own so that it can be killed. Usage: origin.js PORT
import http from "node:http";
import { setTimeout as sleep } from "node:timers/promises";
import { gzipSync } from "node:zlib";
import { bodyOf, digest, includesOf, KINDS } from "./site.js";

async function respond(request, response) {
  const { url, headers } = request;
  if (request.method === "POST") return response.end(digest(Buffer.concat(await request.toArray())));
  const [, kind, id] = /^\/(\w+)\/(\d{1,6})$/.exec(url) ?? [];
  if (!KINDS.includes(kind)) return response.writeHead(404, { "cache-control": "max-age=1" }).end();

  const lifetime = kind === "private" ? "private" : `max-age=${kind === "brief" ? 1 : 20}`;
  const etag = `"${id}-${kind === "vary" ? digest(headers["x-flavour"] ?? "").slice(0, 8) : ""}"`;
  response.setHeader("cache-control", lifetime).setHeader("etag", etag);
  if (kind === "vary") response.setHeader("vary", "x-flavour");
  if (headers["if-none-match"]?.endsWith(etag)) return response.writeHead(304).end();
  if (kind === "esi") {
    return response.end(
      `<p>${includesOf(Number(id))
        .map((part) => `<esi:include src="${part}"/>`)
        .join("")}`,
    );
  }
  const body = bodyOf(url, headers["x-flavour"]);
  if (kind === "zipped" && headers["accept-encoding"]?.includes("gzip")) {
    return response.setHeader("content-encoding", "gzip").end(gzipSync(body, { level: 1 }));
  }
  if (kind !== "chunked" && kind !== "slow") return response.end(body);
  const step = Math.ceil(body.length / 4) || 1;
  for (let at = 0; at < body.length; at += step) {
    response.write(body.subarray(at, at + step));
    if (kind === "slow") await sleep(30);
  }
  return response.end();
}

http
  .createServer({ maxHeaderSize: 64 << 10 }, (request, response) =>
    respond(request, response).catch(() => response.destroy()),
  )
  .listen({ port: Number(process.argv[2]), host: "127.0.0.1", backlog: 4096 }, () => process.send("listening"));
process.on("disconnect", () => process.exit());
