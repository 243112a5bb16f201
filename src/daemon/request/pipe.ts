// Pipe: after the request's head, the daemon only carries bytes, in both directions, until either side is done.
import { Tag } from "../../../shm/tags.js";
import type { BackendConnection } from "../backend/pool.js";
import { stats } from "../counters/main.js";
import { connectFetch, sendHead } from "../fetch/exchange.js";
import { Fetch } from "../fetch/fetch.js";
import { NOT_PIPED } from "../http/forwarding.js";
import { Header } from "../http/names.js";
import type { Wire, WireListener } from "../http/wire.js";
import { params } from "../params/params.js";
import { detour } from "./recv.js";
import { type Request, Step } from "./request.js";

export function pipe(request: Request): Step {
  // The framing of a chunked body that was read ahead is gone, so its bytes can no longer be piped.
  if (request.body !== undefined && request.body.length < 0 && request.body.started) return Step.Pass;
  stats.s_pipe++;
  const fetch = new Fetch(request, "pipe");
  const { bereq } = fetch;
  bereq.assignForwarded(request.req, NOT_PIPED).logAll();
  bereq.add(Header.varnish, `${request.vxid}`);
  bereq.ensure(Header.connection, "close");
  if (request.expectsContinue) bereq.add(Header.expect, "100-continue");

  request.pipeFetch = fetch;
  let action = request.consult("PIPE", () => request.policy.vcl_pipe(request));
  request.pipeFetch = undefined;
  if (action === "pipe" && params.pipe_sess_max > 0 && stats.n_pipe >= params.pipe_sess_max) {
    stats.pipe_limited++;
    action = request.synth(503);
  }
  if (action !== "pipe") {
    fetch.finish();
    return detour(action);
  }
  request.timestamp("Process");
  fetch.timestamp("Process");
  stats.n_pipe++;
  connectFetch(fetch, false, (connection) => {
    if (connection !== undefined) return relay(request, fetch, connection);
    request.closeReason = "TX_ERROR";
    finish(request, fetch, 0, 0, 0);
  });
  return Step.Wait;
}

function relay(request: Request, fetch: Fetch, connection: BackendConnection): void {
  const client = request.transport.wire!;
  const backend = fetch.chosen!;
  const headerBytes = sendHead(fetch, connection.wire);
  for (const bytes of request.body?.held ?? []) connection.wire.putBytes(bytes, 0, bytes.length);
  connection.wire.flush();
  fetch.timestamp("Bereq");
  request.timestamp("Pipe");

  let open = true;
  const review = (timedOut: boolean): void => {
    if (!open) return;
    client.deadline.after(params.pipe_timeout);
    // A client that has finished sending may still be listening; a backend that has finished has nothing more to hear.
    if (!timedOut && !down.done && !client.closed) return;
    open = false;
    request.timestamp("PipeSess");
    backend.counters.pipe_hdrbytes += headerBytes;
    backend.counters.pipe_out += up.bytes;
    backend.counters.pipe_in += down.bytes;
    backend.release(connection, fetch.log, "Piped transaction");
    request.closeReason = "TX_PIPE";
    finish(request, fetch, headerBytes, up.bytes, down.bytes);
  };
  const up = new Flow(client, connection.wire, review);
  const down = new Flow(connection.wire, client, review);
  up.onInput();
  if (open) down.onInput();
}

function finish(request: Request, fetch: Fetch, headerBytes: number, fromClient: number, toClient: number): void {
  stats.n_pipe--;
  stats.s_pipe_hdrbytes += request.headerBytesIn;
  stats.s_pipe_in += fromClient;
  stats.s_pipe_out += toClient;
  request.log.text(Tag.PipeAcct, `${request.headerBytesIn} ${headerBytes} ${fromClient} ${toClient}`);
  fetch.finish();
  request.end();
}

/** One direction of a pipe. */
class Flow implements WireListener {
  bytes = 0;
  done = false;
  private waiting = false;

  constructor(
    private readonly from: Wire,
    private readonly to: Wire,
    private readonly review: (timedOut: boolean) => void,
  ) {
    from.listener = this;
  }

  onInput(): void {
    const { from, to } = this;
    if (this.waiting || this.done) return;
    this.bytes += from.available;
    to.putBytes(from.input, from.start, from.end);
    from.start = from.end;
    to.flush();
    if (to.blocked) {
      this.waiting = true;
      from.pause();
      to.whenReady(() => {
        this.waiting = false;
        this.onInput();
      });
    } else if (from.ended) {
      this.done = true;
      to.socket.end();
    } else from.resume();
    this.review(false);
  }

  onTimeout(): void {
    this.review(true);
  }
}
