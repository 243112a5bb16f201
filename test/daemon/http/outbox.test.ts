import { once } from "node:events";
import net from "node:net";
import { expect, test } from "vitest";
import { Instance } from "../../../shm/instance.js";
import { startSite } from "../../support/site.js";

const site = await startSite("", ["-p", "timeout_idle=60"]);
const bodyOf = (number: number) => `<${number}>`.repeat(1 + ((number * 977) % 3000));
site.page("/page", (request, response) => response.end(bodyOf(Number(request.url!.split("?")[1]))));

test("requests that arrive in one turn each get their own response, also beside clients that have gone", async () => {
  const numbers = Array.from({ length: 200 }, (_, number) => number);
  for (const number of numbers) await site.get(`/page?${number}`, { host: "h" });
  const sessions = site.counter("s_sess");
  const sockets = numbers.map(() => net.connect(site.port, "127.0.0.1").setEncoding("latin1"));
  await Promise.all(sockets.map((socket) => once(socket, "connect")));
  await site.counterReaches("s_sess", sessions + numbers.length);

  const worker = new Instance(site.workdir).worker.owner!.pid;
  process.kill(worker, "SIGSTOP");
  for (const [number, socket] of sockets.entries()) {
    await new Promise((sent) => socket.write(`GET /page?${number} HTTP/1.1\r\nHost: h\r\n\r\n`, sent));
    if (number % 10 === 0) socket.resetAndDestroy();
    else socket.end();
  }
  process.kill(worker, "SIGCONT");

  for (const number of numbers.filter((each) => each % 10 !== 0)) {
    expect((await sockets[number].toArray()).join("").split("\r\n\r\n")[1]).toBe(bodyOf(number));
  }
});
