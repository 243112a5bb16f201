import os from "node:os";
import { systemCall } from "../../shm/libc.js";

const PR_SET_PDEATHSIG = 1;
const PR_SET_NAME = 15;

/** Sets the name that `pgrep` and `top` show, in place of `node`. Unlike `process.title`, it keeps the arguments. */
export function nameProcess(name: "varnishd" | "cache-main"): void {
  systemCall("int prctl(int, void *, uint64_t, uint64_t, uint64_t)", PR_SET_NAME, Buffer.from(`${name}\0`), 0, 0, 0);
}

/**
 * Has the kernel send this process a signal when the manager dies, which works even if this one is stuck. A change of
 * user cancels it, so call it after that.
 */
export function endWithManager(signal: "SIGKILL" | "SIGTERM"): void {
  systemCall(
    "int prctl(int, uint64_t, uint64_t, uint64_t, uint64_t)",
    PR_SET_PDEATHSIG,
    os.constants.signals[signal],
    0,
    0,
    0,
  );
  // The manager may have died before that took hold. Its end of the IPC channel has then closed.
  if (!process.connected) process.kill(process.pid, signal);
  process.once("disconnect", () => process.kill(process.pid, signal));
}
