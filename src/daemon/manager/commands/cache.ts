// Commands about what the worker holds. Most are the worker's to answer.
import { jsonReply } from "../../replies.js";
import type { AdminCommand } from "./command.js";

const forward: AdminCommand["run"] = ({ words }, { supervisor }) => supervisor.running().ask(words);

export const CACHE_COMMANDS: readonly AdminCommand[] = [
  {
    syntax: "backend.list [-j] [-p] [<backend_pattern>]",
    help: "List the backends and directors of the active VCL, or those that match VCL.NAME. -p adds their probes.",
    arity: [0, 2],
    run: forward,
  },
  {
    syntax: "backend.set_health <backend_pattern> [auto|healthy|sick]",
    help: "Treat the matching backends as healthy or sick, or with auto go by their probes again.",
    arity: [2, 2],
    run: forward,
  },
  {
    syntax: "ban <field> <operator> <arg> [&& <field> <oper> <arg> ...]",
    help: "Stop serving the objects now cached that meet every condition.",
    arity: [3, Infinity],
    run: forward,
  },
  { syntax: "ban.list [-j]", help: "List the bans, newest first.", arity: [0, 0], run: forward },
  {
    syntax: "storage.list [-j]",
    help: "List the stores.",
    arity: [0, 0],
    run(call, { supervisor }) {
      const stores = supervisor.premises.storages.map(({ name }) => ({ name, storage: "malloc" }));
      if (call.json) return jsonReply(call, stores);
      return `Storage devices:\n${stores.map(({ name, storage }) => `\tstorage.${name} = ${storage}\n`).join("")}`;
    },
  },
  {
    syntax: "debug.listen_address",
    help: "List the addresses being listened on, with the ports that the kernel chose.",
    arity: [0, 0],
    run: (_, { supervisor }) => supervisor.premises.sockets.map((socket) => `${socket.toString()}\n`).join(""),
  },
  { syntax: "debug.panic.worker", help: "Make the worker panic.", arity: [0, 0], run: forward },
  { syntax: "debug.xid [<xid>]", help: "Show the last vxid, or set it.", arity: [0, 2], run: forward },
];
