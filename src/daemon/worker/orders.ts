import { FolderWriter } from "../../../shm/folder-writer.js";
import { VXID_MASK } from "../../../shm/layout.js";
import { WORKER_FOLDER } from "../../../shm/workdir.js";
import type { CompiledVcl } from "../../vcl/compiled.js";
import { addBan } from "../cache/bans.js";
import { startCache } from "../cache/start.js";
import { addStorage } from "../cache/storage.js";
import { stats } from "../counters/main.js";
import { publishCountersIn } from "../counters/registry.js";
import { endWithManager, nameProcess } from "../process-control.js";
import { log, logSettings } from "../log.js";
import type { WorkerSetup } from "../messages.js";
import { params } from "../params/params.js";
import { badArgument, type Call } from "../replies.js";
import { listBackends, setHealth } from "./backend-commands.js";
import { describeBans } from "./ban-list.js";
import { listen } from "./listeners.js";
import { LoadedVcls } from "./loaded-vcls.js";

// The manager makes the working directory our current one, since our user may have no way to it from the root.
const folder = new FolderWriter(WORKER_FOLDER);
const vcls = new LoadedVcls();
let setup: WorkerSetup;

function changeParams(values: unknown): void {
  Object.assign(params, values);
  log.configure(logSettings());
}

function prepare(given: WorkerSetup): void {
  setup = given;
  // This also loads the native module, while its file can still be read. The group is inherited from the manager.
  nameProcess("cache-main");
  if (setup.account) process.setuid!(setup.account.uid);
  endWithManager("SIGKILL");
  changeParams(setup.params);
  publishCountersIn(folder);
  stats.publish(folder, "MAIN");
  stats.pools = stats.threads = stats.threads_created = 1;
  log.open(folder, params.vsl_space);
  for (const { name, bytes } of setup.storages) addStorage(name, bytes ?? Infinity);
  startCache();
}

async function start(): Promise<void> {
  // The index is there before the first client is, and lists the backends too.
  folder.show();
  for (const listener of setup.listeners) await listen(listener);
  const startedAt = performance.now();
  setInterval(() => (stats.uptime = Math.round((performance.now() - startedAt) / 1000)), 1000);
}

function wholeNumber(text: string): number {
  if (!/^\d+$/.test(text) || Number(text) > VXID_MASK) throw badArgument(`Not a number up to ${VXID_MASK} (${text})`);
  return Number(text);
}

type Handler = (call: Call, payload: unknown) => string | void | Promise<void>;

/** What the worker does for the manager, which has checked the number of arguments. */
export const ORDERS: Readonly<Record<string, Handler>> = {
  setup: (_, payload) => prepare(payload as WorkerSetup),
  start,
  stop: () => process.exit(0),
  ping: () => `PONG ${Math.floor(Date.now() / 1000)} 1.0`,
  "param.set": (_, payload) => changeParams(payload),
  "vcl.load": ({ args }, payload) => {
    vcls.load(args[0]!, payload as CompiledVcl, setup.identity, args[1] === "warm");
    return `Loaded "${args[0]}"`;
  },
  "vcl.label": ({ args }) => vcls.label(args[0]!, args[1]!),
  "vcl.use": ({ args }) => vcls.use(args[0]!),
  "vcl.state": ({ args }) => vcls.setWarm(args[0]!, args[1] === "warm"),
  "vcl.discard": ({ args }) => vcls.discard(args[0]!),
  "vcl.list": () => JSON.stringify(vcls.usages()),
  "backend.list": (call) => listBackends(call, vcls),
  "backend.set_health": (call) => setHealth(call, vcls),
  ban: ({ args }) => addBan(args),
  "ban.list": describeBans,
  "debug.xid"({ args: [xid] }) {
    if (xid !== undefined) log.lastVxid = wholeNumber(xid);
    return `XID is ${log.lastVxid} chunk 1`;
  },
  "debug.panic.worker"() {
    throw new Error("Panic asked for with debug.panic.worker");
  },
};
