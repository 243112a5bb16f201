import { LogWriter, type LogSettings } from "../../shm/log-writer.js";
import { stats } from "./counters/main.js";
import { params } from "./params/params.js";

export function logSettings(): LogSettings {
  return {
    masked: params.vsl_mask,
    recordLimit: params.vsl_reclen,
    batchLimit: params.debug.syncvsl ? 0 : params.vsl_buffer,
  };
}

/** The worker's shared log. */
export const log = new LogWriter(stats, logSettings());
