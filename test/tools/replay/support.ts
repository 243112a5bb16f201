import net from "node:net";
import { listen } from "../../support/http.js";
import { ours, run, type RunOptions } from "../../support/processes.js";
import { scratchFile } from "../../support/scratch.js";

export const REPLAY = ours("varnishreplay");

export interface Received {
  /** The request line without its protocol. */
  line: string;
  /** As they came, without the two that every request of ours has. */
  headers: string[];
  raw: string;
  time: number;
}

export const answer = (status = 200, ...headers: string[]) =>
  [`HTTP/1.1 ${status} X`, ...headers, "Content-Length: 0", "", ""].join("\r\n");

type Respond = (request: Received, socket: net.Socket) => string | void | Promise<string>;

/** Reads bytes rather than HTTP, so that it shows exactly what was sent. */
export function wiretap(respond: Respond = () => answer()) {
  const received: Received[] = [];
  const handle = (socket: net.Socket) => {
    let pending = "";
    socket.on("error", () => {});
    socket.setEncoding("latin1").on("data", async (text) => {
      const heads = (pending + text).split("\r\n\r\n");
      pending = heads.pop()!;
      for (const raw of heads) {
        const [first, ...lines] = raw.split("\r\n");
        const headers = lines.filter((line) => !/^(connection: keep-alive|X-Varnishreplay: \w{8})$/.test(line));
        const request = { line: first.replace(/ HTTP\/1\.1$/, ""), headers, raw, time: performance.now() };
        received.push(request);
        const reply = await respond(request, socket);
        if (reply) socket.write(reply, "latin1");
      }
    });
  };
  return { received, handle, lines: () => received.map(({ line }) => line) };
}

export async function startTarget(respond?: Respond) {
  const tap = wiretap(respond);
  const server = net.createServer(tap.handle);
  return { ...tap, server, address: `127.0.0.1:${await listen(server)}` };
}

/** Runs varnishreplay, one request at a time unless told otherwise, and parses its summary. */
export async function replay(args: string[], options?: RunOptions) {
  const result = await run(REPLAY, ["--json", "--concurrency", "1", ...args], options);
  return { ...result, report: result.stdout === "" ? undefined : JSON.parse(result.stdout) };
}

/** Replays a file of this content to a new target. A string is one character a byte. */
export async function replayed(content: string | Uint8Array, args: string[] = [], respond?: Respond) {
  const target = await startTarget(respond);
  const file = scratchFile("source", typeof content === "string" ? Buffer.from(content, "latin1") : content);
  return { ...target, ...(await replay(["-a", target.address, "-r", file, ...args])) };
}

/** The reasons that have a count. */
export const skips = (report) => Object.fromEntries(Object.entries(report.skipped).filter(([, count]) => count));

export const urls = (count: number) => Array.from({ length: count }, (_, n) => `http://site.test/${n}\n`).join("");

export const accessLine = (request: string, { status = 200, second = 0, rest = '"-" "-"' } = {}) =>
  `192.0.2.1 - - [01/Mar/2026:10:00:${String(second).padStart(2, "0")} +0000] "${request} HTTP/1.1" ${status} 5 ${rest}\n`;

/** The records of a client request, with a `ReqAcct` that counts `unlogged` bytes more than they show. */
export function logged(url: string, options: Record<string, unknown> = {}) {
  const { method = "GET", headers = ["Host: site.test"], time = 1000, status = 200, then = [], unlogged = 0 } = options;
  const bytes = [`${method} ${url} HTTP/1.1`, ...headers, "", ""].join("\r\n").length + unlogged;
  return [
    `Timestamp Start: ${time.toFixed(6)} 0.000000 0.000000`,
    "ReqStart 192.0.2.1 4000 a0",
    `ReqMethod ${method}`,
    `ReqURL ${url}`,
    "ReqProtocol HTTP/1.1",
    ...headers.map((line) => `ReqHeader ${line}`),
    "ReqHeader X-Forwarded-For: 192.0.2.1",
    "VCL_call RECV",
    ...then,
    `RespStatus ${status}`,
    `ReqAcct ${bytes} 0 ${bytes} 1 1 2`,
  ];
}
