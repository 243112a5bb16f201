import { expect, test } from "vitest";
import { startDaemon } from "../../support/daemon.js";
import { request, startOrigin } from "../../support/http.js";

test("a policy closes the backend connection with a Connection header on either message", async () => {
  const origin = await startOrigin(({ socket }, response) =>
    response.setHeader("connection", "keep-alive").end(`${socket.remotePort}`),
  );
  const vcl = `vcl 4.1; backend web { .host = "127.0.0.1:${origin}"; }
    sub vcl_recv { return (pass); }
    sub vcl_backend_fetch { if (bereq.url == "/bereq") { set bereq.http.connection = "close, x-other"; } }
    sub vcl_backend_response { if (bereq.url == "/beresp") { set beresp.http.connection = "x-other, Close"; } }`;
  const { port } = await startDaemon("ours", { vcl });
  const ports = [];
  for (const url of ["/", "/bereq", "/beresp", "/", "/"]) ports.push((await request(port, url)).body);
  expect(ports.map((each, index) => each === ports[index - 1])).toEqual([false, true, false, false, true]);
});

test("send_timeout ends a response that a slow origin is still streaming", async () => {
  const origin = await startOrigin((_, response) => response.write("a start"));
  const { port } = await startDaemon("ours", { origin, args: ["-p", "send_timeout=1"] });
  await expect(request(port, "/")).rejects.toThrow("aborted");
});
