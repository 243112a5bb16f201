// The site under soak. A URL alone says what its body must be, so that every byte served can be checked.
import { createCipheriv, createHash } from "node:crypto";

/** Bytes in which a body from the wrong URL, or from the wrong offset, cannot go unnoticed. */
const NOISE = createCipheriv("aes-128-ctr", Buffer.alloc(16), Buffer.alloc(16)).update(Buffer.alloc(6 << 20));
const TEXT = Buffer.from(NOISE.subarray(0, 4 << 20).toString("base64"));

const LARGEST = 4 << 20;
export const KINDS = ["plain", "chunked", "slow", "gzip", "zipped", "brief", "private", "vary", "esi"];

export const digest = (bytes) => createHash("sha256").update(bytes).digest("hex");

/** Mostly small, with a tail of large ones; together several times the cache. */
function sizeOf(id) {
  if (id % 97 === 0) return LARGEST - id;
  return id % 11 === 0 ? 100_000 + id : (id * 37) % 9000;
}

/** The parts of an `esi` page, none of which is one itself. */
export const includesOf = (id) => [`/plain/${id + 1}`, `/gzip/${id + 2}`, `/private/${id + 3}`];

/** `/kind/id`, and for `vary` the request's `x-flavour`. */
export function bodyOf(url, flavour = "") {
  const [, kind, idText] = url.split("/");
  const id = Number(idText);
  if (kind === "esi") return Buffer.concat([Buffer.from("<p>"), ...includesOf(id).map((part) => bodyOf(part))]);
  const source = kind === "gzip" || kind === "zipped" ? TEXT : NOISE;
  const size = source === TEXT ? sizeOf(id) % 200_000 : sizeOf(id);
  const start = parseInt(digest(url + (kind === "vary" ? flavour : "")).slice(0, 5), 16);
  return source.subarray(start, start + size);
}

export function vclFor(originPort, generation) {
  return `vcl 4.1;
    import directors;
    backend origin { .host = "127.0.0.1:${originPort}"; .first_byte_timeout = 5s; .between_bytes_timeout = 5s; }
    backend probed { .host = "127.0.0.1:${originPort}"; .probe = { .url = "/plain/1"; .interval = 0.5s; .initial = 3; } }
    sub vcl_init { new pool = directors.round_robin(); pool.add_backend(origin); pool.add_backend(probed); }
    sub vcl_recv {
      set req.backend_hint = pool.backend();
      if (req.method == "PURGE") { return (purge); }
      if (req.http.x-pipe) { return (pipe); }
    }
    sub vcl_hash { hash_data(req.url); return (lookup); }
    sub vcl_backend_response {
      set beresp.http.x-url = bereq.url;
      set beresp.do_esi = bereq.url ~ "^/esi/";
      set beresp.do_gzip = bereq.url ~ "^/gzip/";
      set beresp.keep = 5s;
    }
    sub vcl_backend_error { set beresp.body = "${FAILED_PART}"; return (deliver); }
    sub vcl_synth { set resp.body = "${FAILED_PART}"; return (deliver); }
    sub vcl_deliver { set resp.http.x-generation = "${generation}"; }`;
}

/** What stands in an `esi` page for a part that could not be fetched. */
export const FAILED_PART = "(failed)";

/** A seeded generator of numbers in [0, 1). */
export function seeded(seed) {
  let state = seed >>> 0;
  const random = () => {
    state = (state + 0x6d2b79f5) >>> 0;
    let mixed = Math.imul(state ^ (state >>> 15), state | 1);
    mixed ^= mixed + Math.imul(mixed ^ (mixed >>> 7), mixed | 61);
    return ((mixed ^ (mixed >>> 14)) >>> 0) / 2 ** 32;
  };
  const below = (limit) => Math.floor(random() * limit);
  return { random, below, pick: (items) => items[below(items.length)] };
}
