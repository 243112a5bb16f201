// Turns compiled VCL into functions.
import { compilePcre } from "../../regex/pcre.js";
import type { CompiledVcl, Constant } from "../compiled.js";
import { MODULES } from "../modules/index.js";
import type { VariableName } from "../variables.js";
import { Acl } from "./acl.js";
import type { Context, Director, Storage, Task } from "./context.js";
import { OPERATIONS } from "./operations.js";

/** Returns an action such as "pass", or nothing to let its caller go on. */
export type Subroutine = (task: Task) => string | undefined;

/**
 * A variable as the daemon holds it. A header variable reads as its `Headers`; a body is written as a string, and unset
 * by writing undefined.
 */
export interface Binding {
  read?: (task: never) => unknown;
  write?: (task: never, value: never) => void;
}

/** What the daemon supplies once, when VCL is loaded. */
export interface Bindings {
  variables: Record<VariableName, Binding>;
  header(name: string): object;
  storage(name: string): Storage | undefined;
  backend(name: string): Director | undefined;
  /** The default policy's subroutine of this name. */
  builtin(name: string): Subroutine;
}

function valueOf(constant: Constant, bindings: Bindings): unknown {
  switch (constant.kind) {
    case "text":
      return constant.text;
    case "regex":
      return compilePcre(constant.text);
    case "blob":
      return Buffer.from(constant.text, "base64");
    case "ip":
      return constant.address;
    case "acl":
      return new Acl(constant.acl);
    case "read":
    case "write":
      return bindings.variables[constant.variable][constant.kind];
    case "operation":
      return OPERATIONS[constant.name];
    case "function": {
      const { functions, objects } = MODULES.get(constant.module)!;
      if (constant.object === undefined) return functions[constant.signature];
      const type = objects![constant.object]!;
      return constant.signature === constant.object ? type.create : type.methods[constant.signature];
    }
    default:
      return bindings[constant.kind](constant.text);
  }
}

type Factory = (context: Context, constants: unknown[]) => Record<string, Subroutine>;

export function toFactory(code: string): Factory {
  // eslint-disable-next-line @typescript-eslint/no-implied-eval -- The generator's own text: see `Constant`.
  return new Function("context", "constants", code) as Factory;
}

/** The standard subroutines that the VCL defines, by name. Each goes on to the default policy unless it returns first. */
export function link(compiled: CompiledVcl, context: Context, bindings: Bindings): Record<string, Subroutine> {
  const constants = compiled.constants.map((constant) => valueOf(constant, bindings));
  return toFactory(compiled.code)(context, constants);
}
