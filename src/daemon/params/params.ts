import { LacquerError } from "../../../shm/errors.js";
import { PARAM_TABLE, type ParamSpec } from "./table.js";

export type ParamName = keyof typeof PARAM_TABLE;
/** Times are in seconds and sizes in bytes. */
export type Params = { [Name in ParamName]: (typeof PARAM_TABLE)[Name] extends ParamSpec<infer T> ? T : never };

export const PARAM_NAMES = Object.keys(PARAM_TABLE) as ParamName[];

export function paramSpec(name: ParamName): ParamSpec<unknown> {
  return PARAM_TABLE[name];
}

export function initialValue(name: ParamName): unknown {
  const { kind, initial } = paramSpec(name);
  return kind.parse(initial, undefined, initial);
}

/**
 * This process's parameters. `param.set` changes them in place, so read one when it is needed.
 * JSON.parse gives the object a fixed shape; built key by key, it would be a hash table and slow to read.
 */
export const params = JSON.parse(
  JSON.stringify(Object.fromEntries(PARAM_NAMES.map((name) => [name, initialValue(name)]))),
) as Params;

/** Older names that Varnish 7.1 still answers to, though it does not list them. */
const ALIASES = new Map<string, ParamName>([["deprecated_dummy", "debug"]]);

export function paramNamed(given: string): ParamName {
  const name = ALIASES.get(given) ?? given;
  if (!Object.hasOwn(PARAM_TABLE, name))
    throw new LacquerError(`Unknown parameter "${name}".`, { remedy: "`varnishd -x parameter` lists them." });
  return name as ParamName;
}

export function setParam(name: ParamName, text: string): void {
  const { kind, initial } = paramSpec(name);
  try {
    Object.assign(params, { [name]: kind.parse(text, params[name], initial) });
  } catch (error) {
    if (!(error instanceof LacquerError)) throw error;
    const cause = [error.message, error.remedy].filter(Boolean).join("\n");
    throw new LacquerError(`${cause}\n\n(attempting to set param '${name}' to '${text}')`);
  }
}

export function resetParam(name: ParamName): void {
  Object.assign(params, { [name]: initialValue(name) });
}
