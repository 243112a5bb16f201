// Dotted names: variables, declared things, functions, methods and properties.
import { refuse, suggest } from "../errors.js";
import { MODULES } from "../modules/index.js";
import { findSignature, parseSignature } from "../modules/signature.js";
import type { Operation } from "../runtime/operations.js";
import type { Chain, Link } from "../syntax/tree.js";
import { type Type, VARIABLES } from "../variables.js";
import { dotted, findVariable, placeOf, read } from "./access.js";
import { checkArguments, codesOf } from "./calls.js";
import type { Expressions } from "./expressions.js";
import type { Named, Unit } from "./unit.js";
import { bool, orEmpty, type Value } from "./values.js";

/** How much of a request body is read ahead when the limit given to std.cache_req_body() is no literal. */
const COMPUTED_BODY_LIMIT = 16 << 20;

/** A value, and how many links of the chain gave it. */
type Start = [value: Value, length: number];

export function checkChain(expressions: Expressions, { target, links }: Chain, wanted?: Type): Value {
  const [start, length] = target ? [expressions.check(target), 0] : startOf(expressions, links, wanted);
  return links.slice(length).reduce((value, link) => property(expressions, value, link), start);
}

export function notFound(unit: Unit, links: readonly Link[], others: string[] = []): never {
  const name = dotted(links);
  const first = links[0]!.name.text;
  const advice =
    MODULES.has(first) && !unit.names.has(first)
      ? `Add this line after the vcl line: import ${first};`
      : suggest(name, [...others, ...Object.keys(VARIABLES), ...unit.names.keys()]);
  refuse(placeOf(links), `Symbol not found: '${name}'`, advice);
}

function startOf(expressions: Expressions, links: readonly Link[], wanted?: Type): Start {
  const { unit, scope } = expressions;
  const access = findVariable(unit, links);
  if (access) return [read(unit, scope, access), access.length];
  const first = links[0]!;
  const word = first.name.text;
  if (first.args) return [builtinFunction(expressions, first), 1];
  if (/^(true|false)$/i.test(word)) return [bool(/^t/i.test(word) ? "true" : "false"), 1];
  if (word === "storage") {
    const name = links[1]?.name.text ?? "";
    const { storages } = unit.options;
    if (!storages.includes(name))
      notFound(
        unit,
        links.slice(0, 2),
        storages.map((each) => `storage.${each}`),
      );
    return [{ type: "STEVEDORE", code: unit.constant({ kind: "storage", text: name }) }, 2];
  }
  const named =
    unit.use(word === "default" && !unit.names.has(word) ? unit.defaultBackend : word) ?? notFound(unit, links);
  if (named.kind === "backend")
    return [{ type: "BACKEND", code: unit.constant({ kind: "backend", text: named.at.text }) }, 1];
  if (named.kind === "acl") return [{ type: "ACL", code: unit.constant({ kind: "acl", acl: named.acl }) }, 1];
  if (links.length > 1 && "module" in named) return [moduleCall(expressions, named, links), 2];
  const advice = named.kind === "object" && wanted === "BACKEND" ? `Write ${word}.backend().` : undefined;
  return refuse(first.name, `Symbol '${word}' type (${named.kind}) can not be used in expression.`, advice);
}

function moduleCall(expressions: Expressions, named: Named & { module: string }, links: readonly Link[]): Value {
  const { unit } = expressions;
  const { module } = named;
  const link = links[1]!;
  const { functions, objects = {} } = MODULES.get(module)!;
  const object = named.kind === "object" ? named.object : undefined;
  const table = object === undefined ? functions : objects[object]!.methods;
  const signature = findSignature(table, link.name.text);
  if (!signature) {
    if (!object && findSignature(objects, link.name.text)) {
      refuse(link.name, `'${dotted(links.slice(0, 2))}' makes an object.`, "Call it in vcl_init, as: new NAME = ...;");
    }
    notFound(
      unit,
      links.slice(0, 2),
      Object.keys(table).map((each) => `${named.at.text}.${parseSignature(each).name}`),
    );
  }
  const args = checkArguments(expressions, link, signature);
  if (module === "std" && link.name.text === "cache_req_body") {
    unit.bodyLookahead = Math.max(unit.bodyLookahead, args[0]!.number ?? COMPUTED_BODY_LIMIT, 1);
  }
  const receiver = object
    ? `${named.id} ?? ${unit.operation("fail", unit.text(`Object ${named.at.text} not initialized`))}`
    : "context";
  const callee = unit.constant({ kind: "function", module, object, signature });
  return { type: parseSignature(signature).returns, code: `${callee}(${[receiver, ...codesOf(args)].join(", ")})` };
}

function builtinFunction(expressions: Expressions, link: Link): Value {
  const { unit, scope } = expressions;
  const word = link.name.text;
  const argument = (): Value => checkArguments(expressions, link, `VOID ${word}(STRING text)`)[0]!;
  switch (word) {
    case "regsub":
    case "regsuball": {
      const args = checkArguments(
        expressions,
        link,
        `STRING ${word}(STRING subject, REGEX pattern, STRING replacement)`,
      );
      return {
        type: "STRING",
        code: unit.operation("regsub", ...codesOf(args), String(word === "regsuball")),
        present: true,
      };
    }
    case "ban":
      return { type: "VOID", code: unit.operation("ban", "context", argument().code) };
    case "hash_data":
      scope.restrict(link.name, ["hash"], "Not a valid action");
      return { type: "VOID", code: `context.hashData(${argument().code})` };
    case "synthetic":
      scope.restrict(link.name, ["synth", "backend_error"], "Not a valid action");
      return { type: "VOID", code: `context.synthetic(${orEmpty(argument())})` };
    default:
      if (unit.names.get(word)?.kind === "sub")
        refuse(link.name, `Symbol cannot be used here: '${word}'`, `Write: call ${word};`);
      return notFound(unit, [link], ["regsub", "regsuball", "ban", "hash_data", "synthetic"]);
  }
}

function property(expressions: Expressions, { type, code, present }: Value, link: Link): Value {
  const { unit } = expressions;
  const method = (returns: Type, operation: Operation, ...args: string[]): Value => {
    checkArguments(expressions, link, `${returns} ${link.name.text}()`);
    return { type: returns, code: unit.operation(operation, ...args), present };
  };
  switch (`${type}.${link.name.text}${type === "STEVEDORE" && link.args ? "()" : ""}`) {
    case "STRING.upper":
      return method("STRING", "upper", code);
    case "STRING.lower":
      return method("STRING", "lower", code);
    case "BACKEND.resolve":
      return method("BACKEND", "resolve", "context", code);
    case "STEVEDORE.free_space":
      return { type: "BYTES", code: unit.operation("freeSpace", "context", code) };
    case "STEVEDORE.used_space":
      return { type: "BYTES", code: unit.operation("usedSpace", "context", code) };
    case "STEVEDORE.happy":
      return bool(`${code} !== undefined`);
    default:
      return refuse(link.name, `Unknown property '${link.name.text}' for type ${type}`);
  }
}
