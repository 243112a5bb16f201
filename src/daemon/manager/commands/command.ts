import type { ParamName } from "../../params/params.js";
import type { Call } from "../../replies.js";
import type { Supervisor } from "../supervisor.js";
import type { Turns } from "../turns.js";
import type { VclCatalog } from "../vcl-catalog.js";

/** What admin commands act on. */
export interface Manager {
  readonly supervisor: Supervisor;
  readonly vcls: VclCatalog;
  readonly turns: Turns;
  /** The parameters that `-r` names. */
  readonly readOnly: ReadonlySet<ParamName>;
}

export interface AdminCommand {
  /** The command's name, then its arguments. It takes `-j` if this says so; a name starting `debug.` is not listed. */
  readonly syntax: string;
  readonly help: string;
  /** The fewest and the most arguments, `-j` apart. */
  readonly arity: readonly [number, number];
  /** Returns the answer, or throws an `AdminError`. */
  run(call: Call, manager: Manager): string | Promise<string>;
}
