// A request in the shape of Varnish's varnishlog-json, which `varnishlog --json` prints and the library hands out.
import { asText } from "./bytes.js";
import type { Handling, Message, Summary } from "./summary.js";

export interface MessageJson {
  readonly proto: string;
  /** Names in lower case. The values of a repeated header are joined with commas. */
  readonly headers: Readonly<Record<string, string>>;
  readonly hdrBytes: number;
  readonly bodyBytes: number;
}

export interface RequestJson {
  readonly side: "client" | "backend";
  readonly id: string;
  readonly vcl?: string | undefined;
  readonly handling?: Handling | "streaming-hit" | undefined;
  readonly req: MessageJson & { readonly method: string; readonly url: string };
  /** Absent where there was no response, as for a pipe or a request that was restarted. */
  readonly resp?:
    | (MessageJson & {
        readonly status: number;
        readonly reason: string;
        readonly "set-cookie"?: readonly string[] | undefined;
      })
    | undefined;
  readonly timeline: readonly { readonly name: string; readonly timestamp: number }[];
  readonly client?: { readonly rAddr: string; readonly rPort: number; readonly sock: string } | undefined;
  readonly backend?:
    { readonly name: string; readonly rAddr: string; readonly rPort: number; readonly connReused: boolean } | undefined;
  readonly storage?: string | undefined;
  readonly errors: readonly string[];
  readonly logs: readonly string[];
  readonly links: readonly { readonly type: string; readonly id: string; readonly reason: string }[];
}

/** Cookies that are set cannot be joined, since they may hold commas: they go to `cookies`. */
function messageJson({ protocol, headers, headerBytes, bodyBytes }: Message, cookies?: string[]): MessageJson {
  const values = new Map<string, string>();
  for (const line of headers.map(asText)) {
    const colon = line.includes(":") ? line.indexOf(":") : line.length;
    const [name, value] = [line.slice(0, colon).toLowerCase(), line.slice(colon + 1).trim()];
    if (cookies && name === "set-cookie") cookies.push(value);
    else values.set(name, values.has(name) ? `${values.get(name)}${name === "cookie" ? "; " : ","}${value}` : value);
  }
  return { proto: asText(protocol), headers: Object.fromEntries(values), hdrBytes: headerBytes, bodyBytes };
}

function responseJson({ response }: Summary): RequestJson["resp"] {
  if (response.status === 0) return undefined;
  const cookies: string[] = [];
  const message = messageJson(response, cookies);
  return { status: response.status, reason: asText(response.reason), ...message, "set-cookie": cookies };
}

export function toJson(summary: Summary): RequestJson {
  const { request, peer, handling, vcl, storage } = summary;
  const isBackend = summary.type === "bereq";
  const address = peer && { rAddr: asText(peer.address), rPort: peer.port };
  return {
    side: isBackend ? "backend" : "client",
    id: String(summary.vxid),
    vcl: vcl && asText(vcl),
    handling: handling === "hit" && summary.lookup?.streaming ? "streaming-hit" : handling,
    req: { method: asText(request.method), url: asText(request.url), ...messageJson(request) },
    resp: responseJson(summary),
    timeline: summary.timeline.map(({ name, time }) => ({ name: asText(name), timestamp: time })),
    client: address && !isBackend ? { ...address, sock: asText(peer.name) } : undefined,
    backend: address && isBackend ? { name: asText(peer.name), ...address, connReused: peer.reused } : undefined,
    storage: storage && asText(storage),
    errors: summary.errors.map(asText),
    logs: summary.logs.map(asText),
    links: summary.links.map(({ type, vxid, reason }) => ({
      type: asText(type),
      id: String(vxid),
      reason: asText(reason),
    })),
  };
}
