import { AdminError, Status } from "../../../admin/protocol.js";
import { describeAsData, describeBriefly, describeFully, isChanged } from "../../params/describe.js";
import {
  PARAM_NAMES,
  paramNamed,
  params,
  paramSpec,
  resetParam,
  setParam,
  type ParamName,
} from "../../params/params.js";
import type { Effect } from "../../params/table.js";
import { jsonReply } from "../../replies.js";
import type { AdminCommand, Manager } from "./command.js";

const DELAYS: Partial<Record<Effect, string>> = {
  must_restart: "\nChange will take effect when child is restarted",
  must_reload: "\nChange will take effect when VCL script is reloaded",
};

async function change(name: ParamName, { readOnly, supervisor }: Manager, apply: () => void): Promise<string> {
  if (readOnly.has(name)) throw new AdminError(Status.Authenticate, `parameter "${name}" is protected.`);
  apply();
  await supervisor.worker?.ask(["param.set", name], { [name]: params[name] });
  return (supervisor.worker && DELAYS[paramSpec(name).effect]) ?? "";
}

export const PARAM_COMMANDS: readonly AdminCommand[] = [
  {
    syntax: "param.reset <param>",
    help: "Give a parameter its default value.",
    arity: [1, 1],
    run({ args }, manager) {
      const name = paramNamed(args[0]!);
      return change(name, manager, () => resetParam(name));
    },
  },
  {
    syntax: "param.set [-j] <param> <value>",
    help: "Change a parameter, until the daemon ends.",
    arity: [2, 2],
    async run(call, manager) {
      const name = paramNamed(call.args[0]!);
      const remark = await change(name, manager, () => setParam(name, call.args[1]!));
      return call.json ? jsonReply(call, [describeAsData(name)]) : remark;
    },
  },
  {
    syntax: "param.show [-l|-j] [<param>|changed]",
    help: "List the parameters or the changed ones, with -l in full; or describe one.",
    arity: [0, 2],
    run(call) {
      const long = call.args[0] === "-l";
      const [which, surplus] = call.args.slice(long ? 1 : 0);
      if (surplus !== undefined) throw new AdminError(Status.TooMany, "Too many parameters\n");
      const isOne = which !== undefined && which !== "changed";
      const names = isOne ? [paramNamed(which)] : PARAM_NAMES.filter((name) => which === undefined || isChanged(name));
      if (call.json) return jsonReply(call, names.map(describeAsData));
      return names.map(long || isOne ? describeFully : describeBriefly).join("");
    },
  },
];
