// Matches the arguments of a call with a signature.
import { refuse, suggest } from "../errors.js";
import { type Parameter, parseSignature } from "../modules/signature.js";
import type { Expression, Link } from "../syntax/tree.js";
import { findVariable, holderOf, read } from "./access.js";
import type { Expressions } from "./expressions.js";
import type { Value } from "./values.js";

const ABSENT: Value = { type: "VOID", code: "undefined" };

export const codesOf = (values: readonly Value[]): string[] => values.map(({ code }) => code);

/** One value for each parameter, in order. An optional one that is left out is `undefined`. */
export function checkArguments(expressions: Expressions, { name, args }: Link, signature: string): Value[] {
  const { parameters } = parseSignature(signature);
  const usage = `Usage: ${signature}`;
  if (!args) refuse(name, `Expected '(' after '${name.text}'`, usage);
  const values = parameters.map(() => ABSENT);
  let named = false;
  args.forEach(({ name: label, value }, position) => {
    if (named && !label) refuse(value.at, "An argument without a name follows a named one.", usage);
    named = label !== undefined;
    const index = label ? parameters.findIndex((parameter) => parameter.name === label.text) : position;
    if (label && index < 0) refuse(label, `Unknown argument '${label.text}'`, usage);
    const parameter = parameters[index] ?? refuse(value.at, "Too many arguments.", usage);
    if (values[index] !== ABSENT) refuse(value.at, `Argument '${parameter.name}' already used`, usage);
    values[index] = checkArgument(expressions, parameter, value);
  });
  const missing = parameters.find(({ optional }, index) => !optional && values[index] === ABSENT);
  if (missing) refuse(name, `Argument '${missing.name}' missing`, usage);
  return values;
}

function checkArgument(expressions: Expressions, { type, choices }: Parameter, node: Expression): Value {
  const { unit, scope } = expressions;
  const links = node.kind === "chain" && !node.target ? node.links : [];
  if (type === "ENUM") {
    const word = links.length === 1 ? node.at.text : "";
    if (choices.includes(word)) return { type, code: unit.text(word) };
    refuse(node.at, `Wrong enum value.  Expected one of: ${choices.join(", ")}`, suggest(word, choices));
  }
  if (type === "STRANDS") {
    const { code, pieces = [code] } = expressions.as("STRING", node);
    return { type, code: `[${pieces.join(", ")}]` };
  }
  if (type !== "HEADER") return expressions.as(type, node);
  const access = findVariable(unit, links);
  if (!access?.header || access.length !== links.length) refuse(node.at, "Expected a header, such as req.http.Accept.");
  read(unit, scope, access);
  if (access.variable.write.length === 0) {
    return { type, code: unit.operation("fail", unit.text(`${access.name}.* cannot be changed`)) };
  }
  return { type, code: `{ headers: ${holderOf(unit, access)}, name: ${access.header} }` };
}
