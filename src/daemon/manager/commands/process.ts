import os from "node:os";
import { AdminError, Status } from "../../../admin/protocol.js";
import { LACQUER_VERSION, VARNISH_VERSION } from "../../../cli/version.js";
import { managerStats } from "../../counters/manager.js";
import { badArgument, cannot, jsonReply } from "../../replies.js";
import type { AdminCommand, Manager } from "./command.js";

const RULE = "-".repeat(29);

/** Client libraries read the protocol's version and Varnish's from these lines. */
export function banner({ supervisor }: Manager): string {
  const { jail, storages } = supervisor.premises;
  const platform = [os.type(), os.release(), os.machine(), `-j${jail.name}`, ...storages.map(() => "-smalloc")];
  return (
    `${RULE}\nVarnish Cache CLI 1.0\n${RULE}\n${platform.join(",")}\n` +
    `varnish-${VARNISH_VERSION} revision lacquer-${LACQUER_VERSION}\n\n` +
    "Type 'help' for command list.\nType 'quit' to close CLI session.\n" +
    (supervisor.worker ? "" : "Type 'start' to launch worker process.\n")
  );
}

export const PROCESS_COMMANDS: readonly AdminCommand[] = [
  {
    syntax: "auth <response>",
    help: "Answer the challenge that a connection starts with.",
    arity: [1, 1],
    run() {
      throw cannot("This connection needs no further authentication");
    },
  },
  { syntax: "banner", help: "Show the greeting.", arity: [0, 0], run: (_, manager) => banner(manager) },
  {
    syntax: "panic.clear [-z]",
    help: "Forget the last panic. -z also zeroes MGT.child_panic.",
    arity: [0, 1],
    run({ args: [flag] }, { supervisor }) {
      if (flag !== undefined && flag !== "-z") throw badArgument(`Unknown parameter "${flag}".`);
      if (flag !== undefined) managerStats.child_panic = 0;
      else if (supervisor.lastPanic === undefined) throw cannot("No panic to clear");
      supervisor.lastPanic = undefined;
      return "";
    },
  },
  {
    syntax: "panic.show [-j]",
    help: "Show why the worker last panicked.",
    arity: [0, 0],
    run(call, { supervisor: { lastPanic } }) {
      if (lastPanic === undefined) throw cannot("Child has not panicked or panic has been cleared");
      return call.json ? jsonReply(call, [lastPanic]) : lastPanic;
    },
  },
  {
    syntax: "pid [-j]",
    help: "Show the process ids of the manager and the worker.",
    arity: [0, 0],
    run(call, { supervisor: { worker } }) {
      if (call.json) return jsonReply(call, [{ master: process.pid, worker: worker?.pid }]);
      const line = (role: string, pid: number): string => `${role}: ${String(pid).padStart(10)}\n`;
      return line("Master", process.pid) + (worker ? line("Worker", worker.pid) : "");
    },
  },
  {
    syntax: "ping [-j] [<timestamp>]",
    help: "Check that the connection works.",
    arity: [0, 1],
    run: (call) => (call.json ? jsonReply(call, ["PONG"]) : `PONG ${Math.floor(Date.now() / 1000)} 1.0`),
  },
  {
    syntax: "quit",
    help: "End this connection.",
    arity: [0, 0],
    run() {
      throw new AdminError(Status.Close, "Closing CLI connection");
    },
  },
  {
    syntax: "start",
    help: "Start the worker, with an empty cache.",
    arity: [0, 0],
    async run(_, { supervisor, vcls }) {
      if (!vcls.active) throw cannot("No VCL available");
      await supervisor.start();
      return "";
    },
  },
  {
    syntax: "status [-j]",
    help: "Show whether the worker is running.",
    arity: [0, 0],
    run: (call, { supervisor: { state } }) => (call.json ? jsonReply(call, [state]) : `Child in state ${state}`),
  },
  {
    syntax: "stop",
    help: "Stop the worker. The cache is lost.",
    arity: [0, 0],
    run: (_, { supervisor }) => supervisor.stop().then(() => ""),
  },
];
