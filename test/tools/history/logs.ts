// Saved logs, in the text that varnishlog prints, in which a test decides every time and figure.

/** 2026-03-01T22:00:00Z. */
export const EVENING = 1_772_402_400;

export interface Visit {
  time: number;
  url?: string;
  host?: string;
  client?: string;
  status?: number;
  handling?: "hit" | "miss" | "pass" | "pipe" | "synth";
  duration?: number;
  bytes?: number;
  headers?: string[];
  backend?: string;
  fetchError?: string;
  /** Leave the backend request out of the log, as when the ring has overwritten it. */
  fetchLost?: boolean;
}

function transaction(prefix: string, kind: string, vxid: number, records: (string | false)[]) {
  const lines = [...records, "End "]
    .filter((record) => record !== false)
    .map((record) => record.replace(/^\S+ /, (tag) => `${prefix.padEnd(4)}${tag.padEnd(15)}`));
  return `${"*".repeat(prefix.length).padEnd(4)}<< ${kind.padEnd(8)} >> ${vxid}\n${lines.join("\n")}\n`;
}

function visitText(visit: Visit, index: number) {
  const { time, url = "/", host = "www.example", client = "192.0.2.77", status = 200, handling = "hit" } = visit;
  const { duration = 0.0001, bytes = 1000, headers = [], backend = "web", fetchError } = visit;
  const vxid = 3 * index + 2;
  const stamp = (name: string, after: number) =>
    `Timestamp ${name}: ${(time + after).toFixed(6)} ${after.toFixed(6)} ${after.toFixed(6)}`;
  const fetches = handling === "miss" || handling === "pass";
  const reason = handling === "miss" ? "fetch" : "pass";
  const request = transaction("-", "Request", vxid, [
    `Begin req ${vxid - 1} rxreq`,
    stamp("Start", 0),
    `ReqStart ${client} 40000 a0`,
    "ReqMethod GET",
    `ReqURL ${url}`,
    "ReqProtocol HTTP/1.1",
    ...[`Host: ${host}`, ...headers].map((header) => `ReqHeader ${header}`),
    "VCL_call RECV",
    `VCL_call ${handling.toUpperCase()}`,
    fetches && `Link bereq ${vxid + 1} ${reason}`,
    "RespProtocol HTTP/1.1",
    `RespStatus ${status}`,
    stamp("Resp", duration),
    `ReqAcct 80 0 80 200 ${bytes} ${bytes + 200}`,
  ]);
  if (!fetches || visit.fetchLost) return `${request}\n`;
  const fetch = transaction("--", "BeReq", vxid + 1, [
    `Begin bereq ${vxid} ${reason}`,
    stamp("Start", 0),
    !fetchError?.startsWith("backend ") && `BackendOpen 20 ${backend} 192.0.2.1 80 192.0.2.2 50000 reuse`,
    fetchError !== undefined && `FetchError ${fetchError}`,
    `BerespStatus ${status}`,
    fetchError ? "VCL_call BACKEND_ERROR" : "VCL_call BACKEND_RESPONSE",
    stamp("BerespBody", duration / 2),
  ]);
  return `${request}${fetch}\n`;
}

export const logOf = (visits: Visit[]) => visits.map(visitText).join("");

/** When the backend `api` is down during `night`: from 03:10 to 03:40. */
export const OUTAGE = { since: EVENING + 18_600, until: EVENING + 20_400 };

/** Ten hours of a shop, busiest at both ends. The same count gives the same visits. */
export function night(count: number): Visit[] {
  let seed = 7;
  const random = () => (seed = (seed * 48_271) % 2_147_483_647) / 2_147_483_647;
  const popular = (choices: number) => Math.floor(choices ** random());
  return Array.from({ length: count }, (_, i): Visit => {
    const along = i / count;
    const time = EVENING + 36_000 * (along - 0.09 * Math.sin(2 * Math.PI * along));
    const kind = random();
    const slow = (typical: number) => Number((typical * (0.5 + random()) * (random() < 0.02 ? 6 : 1)).toFixed(6));
    const down = time >= OUTAGE.since && time < OUTAGE.until;
    if (kind < 0.12 || (down && kind < 0.3)) {
      const url = ["/api/cart", "/api/stock", "/api/account", "/checkout"][popular(5) - 1];
      const call: Visit = { time, url, host: "shop.example", handling: "pass", backend: "api", bytes: 600 };
      const fetchError = random() < 0.8 ? "backend api: fail errno 111 (Connection refused)" : "first byte timeout";
      if (!down) return { ...call, duration: slow(0.08) };
      return {
        ...call,
        status: 503,
        fetchError,
        duration: fetchError.includes("timeout") ? 5 + slow(0.01) : slow(0.001),
      };
    }
    const url = `/products/${popular(400)}`;
    if (kind < 0.2) return { time, url, handling: "miss", status: kind < 0.13 ? 404 : 200, duration: slow(0.12) };
    if (kind < 0.22) return { time, url: "/old", handling: "synth", status: 301, bytes: 0 };
    return { time, url, status: kind > 0.9 ? 304 : 200, bytes: kind > 0.9 ? 0 : 24_000, duration: slow(0.00012) };
  });
}
