import http from "node:http";
import net from "node:net";
import { atEnd } from "./scratch.js";

/** Listens on a free loopback port until the test file is done, and returns the port. */
export async function listen(server: net.Server) {
  const sockets = new Set<net.Socket>();
  server.on("connection", (socket) => sockets.add(socket.on("close", () => sockets.delete(socket))));
  await new Promise<void>((resolve) => server.listen(0, "127.0.0.1", resolve));
  atEnd(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  return (server.address() as net.AddressInfo).port;
}

/** An origin server; returns its port. */
export const startOrigin = (handler: http.RequestListener) => listen(http.createServer(handler));

/** A loopback port that nothing listens on just now. */
export async function freePort() {
  const server = net.createServer();
  const port = await listen(server);
  await new Promise((resolve) => server.close(resolve));
  return port;
}

/** One request to loopback, on a connection of its own unless an agent is given. The body is read as latin1. */
export function request(port: number, path: string, options: http.RequestOptions & { body?: string | Buffer } = {}) {
  return new Promise<{ status: number; headers: http.IncomingHttpHeaders; body: string }>((resolve, reject) => {
    http
      .request({ host: "127.0.0.1", port, path, agent: false, ...options }, (response) => {
        let body = "";
        response.setEncoding("latin1").on("data", (text) => (body += text));
        response
          .on("error", reject)
          .on("end", () => resolve({ status: response.statusCode!, headers: response.headers, body }));
      })
      .on("error", reject)
      .end(options.body);
  });
}
