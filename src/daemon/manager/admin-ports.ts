// The ways that admin commands arrive: a listening port (-T), a connection that we make (-M), and a file (-I).
import { once } from "node:events";
import net from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { LacquerError } from "../../../shm/errors.js";
import { showAddress, type HostAndPort } from "../../admin/address.js";
import { fromWire, Status } from "../../admin/protocol.js";
import { RequestReader } from "../../admin/request-reader.js";
import { notice } from "../../cli/notice.js";
import { AdminSession, answer, type SecretReader } from "./admin-session.js";
import type { Manager } from "./commands/command.js";
import { openEach } from "./sockets.js";

const MAX_CONNECTIONS = 256;
const FIRST_RETRY_MS = 100;
const LONGEST_RETRY_MS = 10_000;

async function serve(socket: net.Socket, manager: Manager, readSecret: SecretReader | undefined): Promise<void> {
  socket.on("error", () => {});
  await new AdminSession(socket, socket, manager).serve(readSecret);
  socket.destroy();
}

/** Listens on each address that the name has, and returns them. */
export function listenForAdmin(
  where: HostAndPort,
  manager: Manager,
  readSecret?: SecretReader,
): Promise<HostAndPort[]> {
  return openEach(showAddress(where), where, async ({ host, port }) => {
    const server = net.createServer(
      { allowHalfOpen: true, noDelay: true },
      (socket) => void serve(socket, manager, readSecret),
    );
    server.maxConnections = MAX_CONNECTIONS;
    await once(server.listen({ host, port, ipv6Only: net.isIPv6(host) }), "listening");
    server.on("error", (error) => notice(`Warning: admin port: ${error.message}`));
    return { host, port: (server.address() as net.AddressInfo).port };
  });
}

/** Offers the admin protocol on a connection to `where`, and makes a new one whenever it ends. */
export async function connectForAdmin(where: HostAndPort, manager: Manager, readSecret?: SecretReader): Promise<never> {
  for (let pause = FIRST_RETRY_MS; ; pause = Math.min(pause * 2, LONGEST_RETRY_MS)) {
    const socket = net.connect({
      host: where.host || "localhost",
      port: where.port,
      allowHalfOpen: true,
      noDelay: true,
    });
    const connected = await once(socket, "connect").catch(() => undefined);
    if (connected) {
      await serve(socket, manager, readSecret);
      pause = FIRST_RETRY_MS;
    }
    await sleep(pause);
  }
}

/** Runs the commands of an `-I` file. One that fails ends the daemon, unless it starts with a dash. */
export async function runCommandFile(text: string, manager: Manager): Promise<void> {
  const reader = new RequestReader();
  reader.add(`${text}\n`);
  for (let request; (request = reader.next());) {
    const { status, text } = await answer(request, manager);
    const line = request.source.trim().split("\n")[0]!;
    const transcript = fromWire(`> ${line}\n${status} ${text}`.trimEnd());
    if (status !== Status.Ok && !line.startsWith("-")) {
      throw new LacquerError(`-I file CLI command failed (${status})`, { remedy: transcript });
    }
    notice(transcript);
  }
  if (reader.midRequest) throw new LacquerError("-I file ends inside a here-document");
}
