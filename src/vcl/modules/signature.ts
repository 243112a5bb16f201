// A module is a table of functions, each under its signature: `BOOL name(STRING first, [ENUM {A B} second])`.
// Brackets mark a parameter that may be left out, and that the function then sees as undefined.
import type { Context } from "../runtime/context.js";
import type { Type } from "../variables.js";

export type Functions<Receiver = Context> = Record<string, (receiver: Receiver, ...args: never[]) => unknown>;

/** What `new` makes. Its methods get the object where functions get the context. */
export interface ObjectType {
  create: (context: Context, name: string, ...args: never[]) => unknown;
  methods: Functions<never>;
}

export interface Module {
  functions: Functions;
  objects?: Record<string, ObjectType>;
}

export interface Parameter {
  type: Type;
  name: string;
  optional: boolean;
  choices: string[];
}

export interface Signature {
  returns: Type;
  name: string;
  parameters: Parameter[];
}

export function parseSignature(signature: string): Signature {
  const [, returns, name, list] = /^(\w+) (\w+)\((.*)\)$/.exec(signature)!;
  const parameters = [...list!.matchAll(/(\[?)(\w+) (?:\{(.*?)\} )?(\w+)/g)].map((match) => ({
    type: match[2] as Type,
    name: match[4]!,
    optional: match[1] === "[",
    choices: match[3]?.split(" ") ?? [],
  }));
  return { returns: returns as Type, name: name!, parameters };
}

export const findSignature = (table: object, name: string): string | undefined =>
  Object.keys(table).find((signature) => signature.includes(` ${name}(`));
