import { defineCounters } from "../../../shm/counter-writer.js";
import { count, elapsed } from "./spec.js";

/** The `MGT` counters. They outlive the worker. */
export const managerStats = defineCounters({
  name: "mgt",
  description: "The manager process",
  order: 20,
  counters: {
    uptime: elapsed("Time since the manager started"),
    child_start: count("Workers started", "diag"),
    child_exit: count("Workers that exited with an error status", "diag"),
    child_stop: count("Workers that stopped when asked", "diag"),
    child_died: count("Workers ended by a signal", "diag"),
    child_dump: count("Workers that left a core file", "diag"),
    child_panic: count("Workers that panicked", "diag"),
  },
})();
