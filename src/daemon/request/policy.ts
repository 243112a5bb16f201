import type { Director } from "../backend/director.js";
import type { Fetch } from "../fetch/fetch.js";
import type { Head } from "../http/head.js";
import { Header, headerName } from "../http/names.js";
import type { Request } from "./request.js";

export type Action =
  | "abandon"
  | "deliver"
  | "error"
  | "fail"
  | "fetch"
  | "hash"
  | "lookup"
  | "pass"
  | "pipe"
  | "purge"
  | "restart"
  | "retry"
  | "synth"
  | "vcl";

/** Undefined leaves the decision to the caller. */
type Verdict = Action | undefined;

const KNOWN_METHODS = new Set(["GET", "HEAD", "PUT", "POST", "TRACE", "OPTIONS", "DELETE", "PATCH"]);
const LOWER_CASE_HOST = headerName("host");
const HIT_FOR_MISS_SECONDS = 120;

/**
 * What to do at each step of a request or a fetch; as it stands, the default policy. Methods are named as VCL's
 * subroutines, so that compiled VCL can put its own code before any of them.
 */
export class Policy {
  /** The requests and fetches that are using it. */
  busy = 0;
  /** How much of a request's body to read before `vcl_recv`, which cannot wait, for a policy that may keep it. */
  bodyLookahead = 0;

  constructor(
    readonly name: string,
    public defaultBackend: Director | undefined,
  ) {}

  vcl_recv(request: Request): Verdict {
    return this.vcl_builtin_recv(request) ?? "hash";
  }

  vcl_builtin_recv(request: Request): Verdict {
    return (
      this.vcl_req_host(request) ??
      this.vcl_req_method(request) ??
      this.vcl_req_authorization(request) ??
      this.vcl_req_cookie(request)
    );
  }

  vcl_req_host(request: Request): Verdict {
    const { req } = request;
    const host = req.get(Header.host);
    // RFC 9112 section 3.2.
    if (host === undefined)
      return request.esiLevel === 0 && req.protocol === "HTTP/1.1" ? request.synth(400) : undefined;
    if (/[A-Z]/.test(host))
      req.replace(
        LOWER_CASE_HOST,
        host.replace(/[A-Z]+/g, (run) => run.toLowerCase()),
      );
    return undefined;
  }

  vcl_req_method(request: Request): Verdict {
    const { method } = request.req;
    if (method === "GET" || method === "HEAD") return undefined;
    if (method === "PRI") return request.synth(405);
    return KNOWN_METHODS.has(method) ? "pass" : "pipe";
  }

  vcl_req_authorization({ req }: Request): Verdict {
    return req.has(Header.authorization) ? "pass" : undefined;
  }

  vcl_req_cookie({ req }: Request): Verdict {
    return req.has(Header.cookie) ? "pass" : undefined;
  }

  vcl_hash(request: Request): Verdict {
    return this.vcl_builtin_hash(request) ?? "lookup";
  }

  vcl_builtin_hash(request: Request): Verdict {
    request.hashData(request.req.url);
    request.hashData(request.req.get(Header.host) ?? request.session.server.ip);
    return undefined;
  }

  vcl_pipe(request: Request): Verdict {
    return this.vcl_builtin_pipe(request) ?? "pipe";
  }

  vcl_pass(request: Request): Verdict {
    return this.vcl_builtin_pass(request) ?? "fetch";
  }

  vcl_purge(request: Request): Verdict {
    return this.vcl_builtin_purge(request) ?? request.synth(200, "Purged");
  }

  vcl_hit(request: Request): Verdict {
    return this.vcl_builtin_hit(request) ?? "deliver";
  }

  vcl_miss(request: Request): Verdict {
    return this.vcl_builtin_miss(request) ?? "fetch";
  }

  vcl_deliver(request: Request): Verdict {
    return this.vcl_builtin_deliver(request) ?? "deliver";
  }

  vcl_synth(request: Request): Verdict {
    return this.vcl_builtin_synth(request) ?? "deliver";
  }

  vcl_builtin_synth(request: Request): Verdict {
    request.synthetic = errorPage(request.resp, request.vxid);
    return undefined;
  }

  vcl_backend_fetch(fetch: Fetch): Verdict {
    return this.vcl_builtin_backend_fetch(fetch) ?? "fetch";
  }

  vcl_builtin_backend_fetch(fetch: Fetch): Verdict {
    if (fetch.bereq.method === "GET") fetch.dropBody();
    return undefined;
  }

  vcl_backend_response(fetch: Fetch): Verdict {
    return this.vcl_builtin_backend_response(fetch) ?? "deliver";
  }

  vcl_builtin_backend_response(fetch: Fetch): Verdict {
    if (fetch.uncacheable) return "deliver";
    return (
      this.vcl_beresp_stale(fetch) ??
      this.vcl_beresp_cookie(fetch) ??
      this.vcl_beresp_control(fetch) ??
      this.vcl_beresp_vary(fetch)
    );
  }

  vcl_beresp_stale(fetch: Fetch): Verdict {
    return fetch.remainingTtl <= 0 ? this.vcl_beresp_hitmiss(fetch) : undefined;
  }

  vcl_beresp_cookie(fetch: Fetch): Verdict {
    return fetch.beresp.has(Header.setCookie) ? this.vcl_beresp_hitmiss(fetch) : undefined;
  }

  /** `Surrogate-Control` is meant for this cache, so it overrules `Cache-Control`. */
  vcl_beresp_control(fetch: Fetch): Verdict {
    const surrogate = fetch.beresp.get(Header.surrogateControl);
    const forbidden =
      surrogate === undefined
        ? /no-cache|no-store|private/i.test(fetch.beresp.get(Header.cacheControl) ?? "")
        : /no-store/i.test(surrogate);
    return forbidden ? this.vcl_beresp_hitmiss(fetch) : undefined;
  }

  vcl_beresp_vary(fetch: Fetch): Verdict {
    return fetch.beresp.get(Header.vary)?.includes("*") ? this.vcl_beresp_hitmiss(fetch) : undefined;
  }

  /** Remembers for a while that the object cannot be cached, so that requests for it do not queue behind each other. */
  vcl_beresp_hitmiss(fetch: Fetch): Verdict {
    fetch.setTtl(HIT_FOR_MISS_SECONDS);
    fetch.setUncacheable();
    return "deliver";
  }

  vcl_backend_error(fetch: Fetch): Verdict {
    return this.vcl_builtin_backend_error(fetch) ?? "deliver";
  }

  vcl_builtin_backend_error(fetch: Fetch): Verdict {
    fetch.synthetic = errorPage(fetch.beresp, fetch.vxid);
    return undefined;
  }

  // These do nothing by default. They are there for VCL to extend.
  vcl_builtin_pipe = undecided;
  vcl_builtin_pass = undecided;
  vcl_builtin_purge = undecided;
  vcl_builtin_hit = undecided;
  vcl_builtin_miss = undecided;
  vcl_builtin_deliver = undecided;
}

function undecided(_request: Request): Verdict {
  return undefined;
}

/** The page that Varnish sends, to the byte: monitors and tests match on it. Also sets the headers that go with it. */
function errorPage(head: Head, vxid: number): string {
  head.replace(Header.contentType, "text/html; charset=utf-8");
  head.replace(Header.retryAfter, "5");
  // A policy may have built the reason from the request.
  const reason = head.reason.replaceAll("<", "&lt;");
  const title = `${head.status} ${reason}`;
  const element = (name: string, text: string): string => `    <${name}>${text}</${name}>\n`;
  const body = element("h1", `Error ${title}`) + element("p", reason) + element("h3", "Guru Meditation:");
  const footer = `${element("p", `XID: ${vxid}`)}    <hr>\n${element("p", "Varnish cache server")}`;
  return `<!DOCTYPE html>\n<html>\n  <head>\n${element("title", title)}  </head>\n  <body>\n${body}${footer}  </body>\n</html>\n`;
}

let active = new Policy("boot", undefined);

/** Makes `policy` the one that new requests follow. Those under way keep theirs. */
export function usePolicy(policy: Policy): void {
  active = policy;
}

export function activePolicy(): Policy {
  return active;
}
