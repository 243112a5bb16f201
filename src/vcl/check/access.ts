// Reading and writing variables and headers.
import { type Place, refuse } from "../errors.js";
import type { Link } from "../syntax/tree.js";
import { isVariable, type Variable, type VariableName, VARIABLES } from "../variables.js";
import type { Scope } from "./scope.js";
import type { Unit } from "./unit.js";
import type { Value } from "./values.js";

const LONGEST_NAME = 3;
const MAX_HEADER_NAME = 126;

export interface Access {
  name: VariableName;
  variable: Variable;
  at: Place;
  /** The constant that names the header, if it is one. */
  header?: string;
  /** How many links of the chain it takes. */
  length: number;
}

export const dotted = (links: readonly Link[]): string => links.map(({ name }) => name.text).join(".");

export function placeOf(links: readonly Link[]): Place {
  const first = links[0]!.name;
  const last = links.at(-1)!.name;
  return last.source === first.source ? { ...first, end: last.end } : first;
}

/** The variable that a chain starts with. */
export function findVariable(unit: Unit, links: readonly Link[]): Access | undefined {
  for (let length = Math.min(links.length, LONGEST_NAME); length > 0; length--) {
    const name = dotted(links.slice(0, length));
    if (!isVariable(name)) continue;
    const variable: Variable = VARIABLES[name];
    const isHeader = variable.type === "HEADER";
    const taken = links.slice(0, isHeader ? length + 1 : length);
    if (taken.some(({ args }) => args) || (variable.type === "HTTP" && links.length > 1)) return undefined;
    const at = placeOf(taken);
    if (variable.only !== undefined && variable.only !== unit.versionAt(at)) {
      refuse(
        at,
        `Symbol not found: '${name}' (Only available when ${variable.only === 4.0 ? "VCL syntax <= 4.0" : "4.1 <= VCL syntax"})`,
      );
    }
    return {
      name,
      variable,
      at,
      length: taken.length,
      header: isHeader ? headerName(unit, links[length], at) : undefined,
    };
  }
  return undefined;
}

function headerName(unit: Unit, link: Link | undefined, at: Place): string {
  const text = link?.name.text || refuse(at, "Missing header name.");
  const illegal = /[^\w!#$%&'*+.^`|~-]/.exec(text);
  if (illegal) refuse(at, `Invalid character '${illegal[0]}' in header name.`);
  if (text.length > MAX_HEADER_NAME) refuse(at, `HTTP header (${text.slice(0, 20)}..) is too long.`);
  return unit.constant({ kind: "header", text });
}

/** The variable itself or, for a header, the headers that hold it. */
export const holderOf = (unit: Unit, { name }: Access): string =>
  `${unit.constant({ kind: "read", variable: name })}(task)`;

export function read(unit: Unit, scope: Scope, access: Access): Value {
  const { variable, at, header } = access;
  if (variable.read.length === 0) refuse(at, `Variable is write only: ${access.name}`);
  scope.restrict(at, variable.read, "Not available");
  const code = holderOf(unit, access);
  return header ? { type: "STRING", code: `${code}.get(${header})` } : { type: variable.type, code };
}

export const write = (unit: Unit, { name }: Access, code: string): string =>
  `${unit.constant({ kind: "write", variable: name })}(task, ${code});`;
