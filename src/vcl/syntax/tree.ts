// The syntax tree. Every node keeps a token, `at`, to point to in a message.
import type { Token } from "./lexer.js";

export interface Argument {
  name?: Token;
  value: Expression;
}

/** One name of a dotted chain such as `req.http.Host.lower()`, with its arguments if it is called. */
export interface Link {
  name: Token;
  args?: Argument[];
}

export interface Chain {
  kind: "chain";
  at: Token;
  /** What the first link is a property of, if it is no name of its own. */
  target?: Expression;
  links: Link[];
}

/** Operators of one precedence, from left to right. A list, because generated VCL can hold thousands. */
export interface Series {
  kind: "logic" | "sum" | "product";
  at: Token;
  first: Expression;
  rest: { operator: Token; operand: Expression }[];
}

export interface Comparison {
  kind: "comparison";
  at: Token;
  left: Expression;
  right: Expression;
}

export type Expression =
  | { kind: "string" | "blob"; at: Token }
  | { kind: "number"; at: Token; unit?: Token }
  | { kind: "not" | "negative"; at: Token; operand: Expression }
  | Chain
  | Series
  | Comparison;

export type Statement =
  | { kind: "block"; body: Statement[] }
  | { kind: "if"; branches: { condition: Expression; body: Statement[] }[]; otherwise: Statement[] }
  | { kind: "set"; target: Chain; operator: Token; value: Expression }
  | { kind: "unset"; target: Chain }
  | { kind: "call"; name: Token }
  | { kind: "return"; at: Token; action?: Link }
  | { kind: "new"; at: Token; name: Token; value: Chain }
  | { kind: "invoke"; call: Chain };

/** `.name = value;` in a backend or probe. Only a probe's request has several values. */
export interface Field {
  name: Token;
  values: Expression[];
  /** The fields of a probe that is written in place. */
  fields?: Field[];
}

export interface AclEntry {
  address: Token;
  mask?: Token;
  negated: boolean;
  /** In parentheses: left out if the name does not resolve. */
  optional: boolean;
}

export interface AclDeclaration {
  kind: "acl";
  name: Token;
  flags: { name: Token; on: boolean }[];
  entries: AclEntry[];
}

export type Declaration =
  | { kind: "sub"; name: Token; body: Statement[] }
  | { kind: "backend"; name: Token; fields?: Field[] }
  | { kind: "probe"; name: Token; fields: Field[] }
  | { kind: "import"; name: Token; module: Token }
  | AclDeclaration;
