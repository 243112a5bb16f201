import { setTimeout as sleep } from "node:timers/promises";

export { sleep };

/** Polls until `probe` gives a truthy value, and returns it. `what` completes "timed out waiting for ...". */
export async function until<T>(what: string | (() => string), probe: () => T | Promise<T>, seconds = 30) {
  const deadline = Date.now() + seconds * 1000;
  for (;;) {
    const value = await probe();
    if (value) return value;
    if (Date.now() > deadline) throw new Error(`Timed out waiting for ${typeof what === "string" ? what : what()}`);
    await sleep(25);
  }
}
