import { refuse } from "../errors.js";
import { type Cursor, spelling } from "./cursor.js";
import type { Argument, Chain, Expression, Link, Series } from "./tree.js";

type Parse = (cursor: Cursor) => Expression;

function series(kind: Series["kind"], operators: string[], parseOperand: Parse): Parse {
  return (cursor) => {
    const first = parseOperand(cursor);
    const rest = [];
    for (let operator; (operator = cursor.accept(...operators));)
      rest.push({ operator, operand: parseOperand(cursor) });
    return rest.length === 0 ? first : { kind, at: first.at, first, rest };
  };
}

const product = series("product", ["*", "/", "%"], operand);
const sum = series("sum", ["+", "-"], product);
const disjunction = series("logic", ["||"], series("logic", ["&&"], negation));

export function parseExpression(cursor: Cursor): Expression {
  return cursor.nested(() => disjunction(cursor));
}

/** `!` binds less tightly than a comparison: `!a ~ b` is `!(a ~ b)`. */
function negation(cursor: Cursor): Expression {
  const not = cursor.accept("!");
  const left = sum(cursor);
  const at = cursor.accept("==", "!=", "<", ">", "<=", ">=", "~", "!~");
  const value: Expression = at ? { kind: "comparison", at, left, right: sum(cursor) } : left;
  return not ? { kind: "not", at: not, operand: value } : value;
}

function operand(cursor: Cursor): Expression {
  if (cursor.peek().kind === "name") return parseChain(cursor);
  const target = primary(cursor);
  return cursor.sees(".") ? { kind: "chain", at: target.at, target, links: moreLinks(cursor) } : target;
}

function primary(cursor: Cursor): Expression {
  const at = cursor.next();
  if (at.kind === "string" || at.kind === "blob") return { kind: at.kind, at };
  if (at.kind === "number")
    return { kind: "number", at, unit: cursor.peek().kind === "name" ? cursor.next() : undefined };
  if (at.text === "-") return { kind: "negative", at, operand: cursor.nested(() => operand(cursor)) };
  if (at.text !== "(") refuse(at, `Unknown token '${spelling(at)}' when looking for a value`);
  const inner = parseExpression(cursor);
  cursor.expect(")");
  return inner;
}

export function parseChain(cursor: Cursor): Chain {
  const first = parseLink(cursor);
  return { kind: "chain", at: first.name, links: [first, ...moreLinks(cursor)] };
}

function moreLinks(cursor: Cursor): Link[] {
  const links = [];
  while (cursor.accept(".")) {
    if (cursor.peek().kind === "number")
      cursor.unexpected("ID", 'Quote a header name that starts with a digit: req.http."1st"');
    links.push(cursor.peek().kind === "string" ? { name: cursor.next() } : parseLink(cursor));
  }
  return links;
}

export function parseLink(cursor: Cursor): Link {
  const name = cursor.expectKind("name");
  if (!cursor.accept("(")) return { name };
  const args: Argument[] = [];
  while (!cursor.accept(")")) {
    if (args.length > 0 && !cursor.accept(",")) cursor.unexpected("')'");
    const label = cursor.peek().kind === "name" && cursor.sees("=", 1) ? cursor.next() : undefined;
    if (label) cursor.next();
    args.push({ name: label, value: parseExpression(cursor) });
  }
  return { name, args };
}
