import { AdminError, Status, type Response } from "../../../admin/protocol.js";
import { describeFailure } from "../../../cli/launch.js";
import { callOf, jsonReply, refusal, type Call } from "../../replies.js";
import { CACHE_COMMANDS } from "./cache.js";
import type { AdminCommand, Manager } from "./command.js";
import { PARAM_COMMANDS } from "./params.js";
import { PROCESS_COMMANDS } from "./process.js";
import { VCL_COMMANDS } from "./vcl.js";

export const UNKNOWN_REQUEST = "Unknown request.\nType 'help' for more info.\n";

const nameOf = ({ syntax }: AdminCommand): string => syntax.split(" ")[0]!;
const takesJson = ({ syntax }: AdminCommand): boolean => /[[|]-j\b/.test(syntax);
const isDebug = ({ syntax }: AdminCommand): boolean => syntax.startsWith("debug.");

function help(call: Call): string {
  if (call.json) {
    const items = COMMANDS.map((command) => {
      const { syntax, help, arity } = command;
      const maxarg = arity[1] === Infinity ? -1 : arity[1];
      const flags = isDebug(command) ? "d" : "";
      return { request: nameOf(command), syntax, help, minarg: arity[0], maxarg, flags, json: takesJson(command) };
    });
    return jsonReply(call, items);
  }
  const [topic] = call.args;
  if (topic !== undefined && topic !== "-a" && topic !== "-d") return describeCommand(commandNamed(topic));
  const listed = COMMANDS.filter((command) => topic === "-a" || isDebug(command) === (topic === "-d"));
  return listed.map(({ syntax }) => `${syntax}\n`).join("");
}

export const COMMANDS: readonly AdminCommand[] = [
  ...CACHE_COMMANDS,
  ...PARAM_COMMANDS,
  ...PROCESS_COMMANDS,
  ...VCL_COMMANDS,
  { syntax: "help [-j|<command>]", help: "List the commands, or explain one.", arity: [0, 1], run: help } as const,
].sort((a, b) => (nameOf(a) < nameOf(b) ? -1 : 1));

export function describeCommand({ syntax, help }: AdminCommand): string {
  return `${syntax}\n${help}\n`;
}

function commandNamed(name: string): AdminCommand {
  if (name === "") throw new AdminError(Status.Syntax, `${UNKNOWN_REQUEST}Empty CLI command.\n`);
  const command = COMMANDS.find((each) => nameOf(each) === name);
  if (command) return command;
  const hint = /^[A-Z]/.test(name) ? "all commands are in lower-case.\n" : "";
  throw new AdminError(Status.Unknown, UNKNOWN_REQUEST + hint);
}

async function carryOut(call: Call, manager: Manager): Promise<Response> {
  try {
    // A leading dash marks a command whose failure does not stop an -I file.
    const words = call.words.with(0, call.words[0]!.replace(/^-/, ""));
    const command = commandNamed(words[0]!);
    if (call.json && !takesJson(command)) throw new AdminError(Status.Unimplemented, "JSON unimplemented\n");
    if (call.args.length < command.arity[0]) throw new AdminError(Status.TooFew, "Too few parameters\n");
    if (call.args.length > command.arity[1]) throw new AdminError(Status.TooMany, "Too many parameters\n");
    return { status: Status.Ok, text: await command.run({ ...call, words }, manager) };
  } catch (error) {
    return refusal(error);
  }
}

/** Runs one command, when those before it are done. Not even a fault of ours in it brings the daemon down. */
export function execute(words: readonly string[], manager: Manager): Promise<Response> {
  return manager.turns
    .take(() => carryOut(callOf(words), manager))
    .catch((error: unknown) => ({ status: Status.Cannot, text: describeFailure(error) }));
}
