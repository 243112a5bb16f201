// What is done to the daemon and its surroundings while it serves. A fault throws if it is not borne as it should be.
import { setTimeout as sleep } from "node:timers/promises";
import { LOG_MB } from "./rig.js";
import { KINDS } from "./site.js";
import { floodLog } from "./visitors.js";

export function faultsOf(rig, dice, ledger, auditor) {
  let generation = 0;
  return {
    async "worker killed"() {
      process.kill(await rig.workerPid(), "SIGKILL");
      ledger.noteWorkerDeath();
      await sleep(200);
      if (!(await rig.admin("status")).includes("running")) throw new Error("no new worker");
    },
    async "origin killed"() {
      await rig.end(rig.origin, "SIGKILL");
      await sleep(dice.below(500));
      await rig.startOrigin();
    },
    async "VCL reloaded"() {
      const [old, name] = [generation === 0 ? "boot" : `site${generation}`, `site${++generation}`];
      await rig.admin("vcl.load", name, rig.writeVcl(generation));
      await rig.admin("vcl.use", name);
      await rig.admin("vcl.discard", old);
    },
    async "ban added"() {
      await rig.admin("ban", dice.pick(["req.url", "obj.http.x-url"]), "~", `^/${dice.pick(KINDS)}/${dice.below(10)}`);
    },
    async "reader killed"() {
      const reader = rig.tool("varnishlog", ["-g", dice.pick(["raw", "request", "session"])]);
      await sleep(300 + dice.below(700));
      if ((await rig.end(reader, "SIGKILL")) !== "SIGKILL")
        throw new Error(`varnishlog ended by itself: ${reader.said}`);
    },
    async "disk filled under a logger"() {
      const logger = rig.tool("varnishlog", ["-w", rig.crampedFile()]);
      const status = await rig.end(logger, 0);
      if (status !== 1 || !/no space left/i.test(logger.said))
        throw new Error(`the logger gave ${status}: ${logger.said}`);
    },
    async "audited logger stalled until overrun"() {
      auditor.kill("SIGSTOP");
      await floodLog(rig.port, LOG_MB << 20, ledger);
      auditor.kill("SIGCONT");
    },
  };
}
