// Declarations and statements.
import { refuse } from "../errors.js";
import { Cursor, spelling } from "./cursor.js";
import { parseChain, parseExpression, parseLink } from "./expression-parser.js";
import type { Token } from "./lexer.js";
import type { AclDeclaration, AclEntry, Declaration, Field, Statement } from "./tree.js";

export function parse(tokens: readonly Token[]): Declaration[] {
  const cursor = new Cursor(tokens);
  const declarations = [];
  while (cursor.peek().kind !== "end") declarations.push(declaration(cursor));
  return declarations;
}

function declaration(cursor: Cursor): Declaration {
  const keyword =
    cursor.accept("acl", "backend", "import", "probe", "sub") ??
    refuse(
      cursor.peek(),
      `Expected one of 'acl', 'backend', 'import', 'probe', 'sub' or 'vcl', found: '${spelling(cursor.peek())}'`,
      cursor.sees("}")
        ? "This brace closes nothing."
        : "Statements belong inside a subroutine, such as sub vcl_recv { ... }.",
    );
  const name = cursor.expectKind("name");
  switch (keyword.text) {
    case "sub":
      return { kind: "sub", name, body: block(cursor) };
    case "acl":
      return acl(cursor, name);
    case "probe":
      return { kind: "probe", name, fields: fields(cursor) };
    case "backend":
      return cursor.accept("none", "None")
        ? closed(cursor, { kind: "backend", name })
        : { kind: "backend", name, fields: fields(cursor) };
    default: {
      const alias = cursor.accept("as") && cursor.expectKind("name");
      // Modules are built in, so the path of a shared library has no meaning.
      if (cursor.accept("from")) cursor.expectKind("string");
      return closed(cursor, { kind: "import", name: alias ?? name, module: name });
    }
  }
}

function closed<T>(cursor: Cursor, node: T): T {
  cursor.expect(";");
  return node;
}

function braced<T>(cursor: Cursor, item: (cursor: Cursor) => T): T[] {
  const opening = cursor.expect("{");
  return cursor.nested(() => {
    const items = [];
    while (!cursor.accept("}")) {
      if (cursor.peek().kind === "end")
        refuse(opening, "End of input while parsing compound statement", "This brace is never closed.");
      items.push(item(cursor));
    }
    return items;
  });
}

const block = (cursor: Cursor): Statement[] => braced(cursor, statement);
const fields = (cursor: Cursor): Field[] => braced(cursor, field);

function field(cursor: Cursor): Field {
  cursor.expect(".");
  const name = cursor.expectKind("name");
  cursor.expect("=");
  if (cursor.sees("{")) return { name, values: [], fields: fields(cursor) };
  // A dot after the value starts the next field: the semicolon is missing.
  const values = [
    cursor.peek().kind === "string" ? { kind: "string" as const, at: cursor.next() } : parseExpression(cursor),
  ];
  while (name.text === "request" && cursor.peek().kind === "string") values.push({ kind: "string", at: cursor.next() });
  return closed(cursor, { name, values });
}

function acl(cursor: Cursor, name: Token): AclDeclaration {
  const flags = [];
  for (let sign; (sign = cursor.accept("+", "-"));)
    flags.push({ name: cursor.expectKind("name"), on: sign.text === "+" });
  return { kind: "acl", name, flags, entries: braced(cursor, aclEntry) };
}

function aclEntry(cursor: Cursor): AclEntry {
  const negatedOutside = cursor.accept("!");
  const optional = Boolean(cursor.accept("("));
  const negated = Boolean(negatedOutside ?? cursor.accept("!"));
  const address = cursor.expectKind("string", 'An address is quoted, and its mask is not: "192.0.2.0"/24;');
  const mask = cursor.accept("/") && cursor.expectKind("number");
  if (optional) cursor.expect(")");
  return closed(cursor, { address, mask, negated, optional });
}

function statement(cursor: Cursor): Statement {
  const at = cursor.peek();
  if (cursor.sees("{")) return { kind: "block", body: block(cursor) };
  if (cursor.accept("if")) return conditional(cursor);
  if (at.kind !== "name") refuse(at, "Expected an action, 'if', '{' or '}'");
  if (cursor.sees("sub") && cursor.peek(1).kind === "name") {
    refuse(at, "Expected an action, 'if', '{' or '}'", "The subroutine before this one lacks a closing brace.");
  }
  return closed(cursor, action(cursor));
}

function action(cursor: Cursor): Statement {
  const at = cursor.peek();
  switch (cursor.accept("set", "unset", "call", "return", "new")?.text) {
    case "set": {
      const target = parseChain(cursor);
      const operator = cursor.accept("=", "+=", "-=", "*=", "/=") ?? cursor.unexpected("'='");
      return { kind: "set", target, operator, value: parseExpression(cursor) };
    }
    case "unset":
      return { kind: "unset", target: parseChain(cursor) };
    case "call":
      return { kind: "call", name: cursor.expectKind("name") };
    case "return": {
      if (cursor.sees(";")) return { kind: "return", at: cursor.peek() };
      cursor.expect("(");
      const link = parseLink(cursor);
      cursor.expect(")");
      return { kind: "return", at, action: link };
    }
    case "new": {
      const name = cursor.expectKind("name");
      cursor.expect("=");
      return { kind: "new", at, name, value: parseChain(cursor) };
    }
    default: {
      const call = parseChain(cursor);
      if (!call.links.at(-1)!.args) {
        refuse(
          at,
          `Symbol cannot be used here: '${at.text}'`,
          "A statement is set, unset, if, call, return, new, or a call of a function.",
        );
      }
      return { kind: "invoke", call };
    }
  }
}

function conditional(cursor: Cursor): Statement {
  const branches = [];
  for (;;) {
    cursor.expect("(");
    const condition = parseExpression(cursor);
    if (!cursor.accept(")")) cursor.unexpected("')'", cursor.sees("=") ? "Compare with ==." : undefined);
    branches.push({ condition, body: block(cursor) });
    if (cursor.accept("elseif", "elsif", "elif")) continue;
    if (!cursor.accept("else")) return { kind: "if", branches, otherwise: [] };
    if (!cursor.accept("if")) return { kind: "if", branches, otherwise: block(cursor) };
  }
}
