// A daemon in front of an origin whose pages each test defines for itself.
import type http from "node:http";
import net from "node:net";
import { CounterReader } from "../../shm/counter-reader.js";
import { Instance } from "../../shm/instance.js";
import { startDaemon } from "./daemon.js";
import { listen, request, startOrigin } from "./http.js";
import { ours, run } from "./processes.js";
import { until } from "./wait.js";

type Handler = (request: http.IncomingMessage, response: http.ServerResponse, count: number) => unknown;

export const vclFor = (port: number, rest = "", backend = "") =>
  `vcl 4.1; import std; backend default { .host = "127.0.0.1"; .port = "${port}"; ${backend} }\n${rest}`;

/** A promise with its `resolve`, to hold an origin back until a test lets it go on. */
export function gate() {
  let open!: () => void;
  const opened = new Promise<void>((resolve) => (open = resolve));
  return { open, opened };
}

/** Starts our daemon, with ways to read its counters and its log. */
export async function startCache(vcl: string, args: readonly string[] = []) {
  const daemon = await startDaemon("ours", { vcl, args });
  const reader = new CounterReader(new Instance(daemon.workdir));
  function counter(name: string) {
    const found = reader.read().find((each) => each.name === (name.includes(".") ? name : `MAIN.${name}`));
    if (found === undefined) throw new Error(`No counter ${name}`);
    return Number(found.value);
  }
  const log = async () => (await run(ours("varnishlog"), ["-n", daemon.workdir, "-d", "-g", "raw"])).stdout;
  return {
    ...daemon,
    counter,
    log,
    counterReaches: (name: string, value: number) =>
      until(
        () => `${name} to be ${value}, not ${counter(name)}`,
        () => counter(name) === value,
      ),
    logShows: (pattern: RegExp) => until(`${pattern} in the log`, async () => pattern.test(await log())),
    get: (path: string, headers: http.OutgoingHttpHeaders = {}) => request(daemon.port, path, { headers }),
  };
}

export async function startSite(vcl = "", args: readonly string[] = [], backend = "") {
  const pages = new Map<string, { handler: Handler; requests: http.IncomingMessage[] }>();
  const origin = await startOrigin((request, response) => {
    const found = pages.get(request.url!.split("?")[0]!);
    if (found === undefined) response.writeHead(404).end();
    else found.handler(request, response, found.requests.push(request));
  });
  /** Defines a page, and returns the list that the origin's requests for it are added to. */
  function page(path: string, handler: Handler) {
    const requests: http.IncomingMessage[] = [];
    pages.set(path, { handler, requests });
    return requests;
  }
  /** A page whose body is the number of times that it has been fetched. */
  const countingPage = (path: string, headers: http.OutgoingHttpHeaders = {}, status = 200) =>
    page(path, (_, response, count) => response.writeHead(status, headers).end(`${count}`));
  return { ...(await startCache(vclFor(origin, vcl, backend), args)), origin, page, countingPage };
}

/** An origin that is told each request head, as latin1, and writes whatever bytes it likes. */
export function startRawOrigin(answer: (head: string, socket: net.Socket) => unknown) {
  const server = net.createServer({ noDelay: true }, (socket) => {
    let input = "";
    socket.setDefaultEncoding("latin1").on("error", () => {});
    socket.setEncoding("latin1").on("data", (text) => {
      input += text;
      for (let head; (head = /[A-Z]+ \S+ HTTP\/1\.\d\r\n(?:.+\r\n)*\r\n/.exec(input));) {
        input = input.slice(head.index + head[0].length);
        answer(head[0], socket);
      }
    });
  });
  return listen(server);
}

/** A client that writes whatever bytes it likes. `closed` gives all that it received. */
export function connect(port: number) {
  const socket = net.connect({ host: "127.0.0.1", port, noDelay: true });
  let input = "";
  socket.setDefaultEncoding("latin1").on("error", () => {});
  socket.setEncoding("latin1").on("data", (text) => (input += text));
  const closed = new Promise<string>((resolve) => socket.on("close", () => resolve(input)));
  const received = (text: string) =>
    until(
      () => `${JSON.stringify(text)} in ${JSON.stringify(input.slice(-500))}`,
      () => input.includes(text) && input,
    );
  return { socket, closed, received };
}

/** Sends bytes, and returns everything that comes back until the daemon closes the connection. */
export function talk(port: number, text: string) {
  const client = connect(port);
  client.socket.write(text);
  return client.closed;
}

export const statusesIn = (text: string) => [...text.matchAll(/HTTP\/1\.1 (\d{3}) /g)].map((match) => Number(match[1]));
