import { defineCounters } from "../../../shm/counter-writer.js";
import { published } from "./registry.js";
import { bitmap, byteCount, count, gauge } from "./spec.js";

const create = defineCounters({
  name: "vbe",
  description: "A backend",
  order: 60,
  counters: {
    happy: bitmap("The last 64 probes, a set bit for each good one"),
    bereq_hdrbytes: byteCount("Header bytes sent"),
    bereq_bodybytes: byteCount("Body bytes sent"),
    beresp_hdrbytes: byteCount("Header bytes received"),
    beresp_bodybytes: byteCount("Body bytes received"),
    pipe_hdrbytes: byteCount("Header bytes sent to open pipes"),
    pipe_out: byteCount("Bytes sent through pipes"),
    pipe_in: byteCount("Bytes received through pipes"),
    conn: gauge("Connections in use"),
    req: count("Requests sent"),
    unhealthy: count("Fetches refused because it was sick"),
    busy: count("Fetches refused at max_connections"),
    fail: count("Failures to connect"),
    fail_eacces: count("Failures to connect: not permitted", "diag"),
    fail_eaddrnotavail: count("Failures to connect: no local address free", "diag"),
    fail_econnrefused: count("Failures to connect: refused", "diag"),
    fail_enetunreach: count("Failures to connect: no route", "diag"),
    fail_etimedout: count("Failures to connect: timed out", "diag"),
    fail_other: count("Failures to connect: another cause", "diag"),
    helddown: count("Connections not tried so soon after a failure", "diag"),
  },
});

export type BackendCounters = ReturnType<typeof create>;

/** New `VBE.<name>` counters, where `name` is `<vcl>.<backend>`. `remove` them when the backend goes. */
export function backendCounters(name: string): BackendCounters {
  return published(create(), `VBE.${name}`);
}
