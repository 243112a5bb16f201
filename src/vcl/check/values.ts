// A checked expression, and the conversions and operators between the types.
import { type Place, refuse } from "../errors.js";
import type { Operation } from "../runtime/operations.js";
import type { Token } from "../syntax/lexer.js";
import type { Type } from "../variables.js";
import type { Unit } from "./unit.js";

export interface Value {
  type: Type;
  /** A JavaScript expression that can stand as an operand. */
  code: string;
  /** For a string: that it is never unset. */
  present?: boolean;
  /** For a string joined with `+`: the code of each piece. */
  pieces?: string[];
  /** For a number literal. */
  number?: number;
}

export const bool = (code: string): Value => ({ type: "BOOL", code: `(${code})` });

/** The code of a string, with an unset one taken as empty. */
export const orEmpty = ({ code, present }: Value): string => (present ? code : `(${code} ?? "")`);

const TO_TEXT: Partial<Record<Type, Operation>> = {
  INT: "integerText",
  BYTES: "integerText",
  REAL: "realText",
  DURATION: "realText",
  TIME: "timeText",
  BLOB: "blobText",
  STEVEDORE: "storageText",
};

export function toText(unit: Unit, value: Value): Value | undefined {
  const { type, code } = value;
  if (type === "STRING") return value;
  if (type === "BOOL") return { type: "STRING", code: `(${code} ? "true" : "false")`, present: true };
  if (type === "IP") return { type: "STRING", code: `${code}?.ip` };
  if (type === "BACKEND") return { type: "STRING", code: `${code}?.name` };
  const operation = TO_TEXT[type];
  return (
    operation && {
      type: "STRING",
      code: unit.operation(operation, code),
      present: type !== "BLOB" && type !== "STEVEDORE",
    }
  );
}

export function toBool(value: Value): Value | undefined {
  const { type, code } = value;
  if (type === "STRING" || type === "BACKEND") return bool(`${code} !== undefined`);
  if (type === "INT") return bool(`${code} !== 0`);
  if (type === "DURATION") return bool(`${code} > 0`);
  return type === "BOOL" ? value : undefined;
}

const CONVERTERS: Partial<Record<Type, string>> = {
  INT: "std.integer() converts.",
  REAL: "std.real() converts.",
  DURATION: "A duration has a unit, as in 30s; std.duration() converts.",
  TIME: "std.time() converts.",
  BYTES: "std.bytes() converts.",
  IP: "std.ip() converts.",
  REGEX: "A regular expression is a string in quotes, not a variable.",
  BACKEND: "Name a backend without quotes, or call a director's .backend().",
};

export function convert(unit: Unit, value: Value, type: Type, at: Place): Value {
  if (value.type === type) return value;
  if (value.type === "VOID") refuse(at, "Function returns VOID:");
  if (type === "REAL" && value.type === "INT") return { ...value, type };
  const converted = type === "STRING" ? toText(unit, value) : type === "BOOL" ? toBool(value) : undefined;
  return converted ?? refuse(at, `Expression has type ${value.type}, expected ${type}`, CONVERTERS[type]);
}

const NUMERIC: readonly Type[] = ["INT", "REAL", "DURATION", "BYTES", "TIME"];

export const isNumeric = (type: Type): boolean => NUMERIC.includes(type);

function resultType(operator: string, left: Type, right: Type): Type | undefined {
  const plain = (type: Type): boolean => type === "INT" || type === "REAL";
  if (!isNumeric(left)) return undefined;
  if (operator === "+" || operator === "-") {
    if (left === "TIME")
      return right === "DURATION" ? "TIME" : right === "TIME" && operator === "-" ? "DURATION" : undefined;
    return left === right ? left : plain(left) && plain(right) ? "REAL" : undefined;
  }
  if (left === "INT") return right === "INT" ? "INT" : undefined;
  return operator !== "%" && left !== "TIME" && plain(right) ? left : undefined;
}

/** One of + - * / %, or nothing if the types do not allow it. */
export function calculate(unit: Unit, operator: string, left: Value, right: Value): Value | undefined {
  const type = resultType(operator, left.type, right.type);
  if (!type) return undefined;
  if (operator === "%") return { type, code: unit.operation("remainder", left.code, right.code) };
  if (operator === "/" && type === "INT") return { type, code: unit.operation("quotient", left.code, right.code) };
  const code = `(${left.code} ${operator} ${right.code})`;
  return { type, code: type === "BYTES" ? `Math.trunc${code}` : code };
}

export function concatenate(unit: Unit, parts: readonly Value[]): Value {
  const pieces = parts.map(({ code }) => code);
  if (parts.some(({ present }) => present))
    return { type: "STRING", code: `(${parts.map(orEmpty).join(" + ")})`, present: true, pieces };
  return { type: "STRING", pieces, code: pieces.reduce((a, b) => unit.operation("join", a, b)) };
}

const COMPARISONS: Record<string, string> = { "==": "===", "!=": "!==", "<": "<", ">": ">", "<=": "<=", ">=": ">=" };

export function compare(unit: Unit, at: Token, left: Value, right: Value, joined: boolean): Value {
  const operator = COMPARISONS[at.text]!;
  const equality = at.text === "==" || at.text === "!=";
  const { type } = left;
  if (
    !isNumeric(type) &&
    type !== "STRING" &&
    !(equality && ["BOOL", "BACKEND", "IP", "ACL", "STEVEDORE"].includes(type))
  ) {
    refuse(at, `Operator ${at.text} not possible on ${type}`);
  }
  if (right.type !== type && !(type === "REAL" && right.type === "INT")) {
    const advice = type === "STRING" && isNumeric(right.type) ? CONVERTERS[right.type] : CONVERTERS[type];
    refuse(at, `Comparison of different types: ${type} '${at.text}' ${right.type}`, advice);
  }
  if (type === "IP") return bool(`${unit.operation("sameIp", left.code, right.code)} ${operator} true`);
  if (type === "STRING" && joined) return bool(`${orEmpty(left)} ${operator} ${orEmpty(right)}`);
  if (type !== "STRING" || (equality && (left.present || right.present)))
    return bool(`${left.code} ${operator} ${right.code}`);
  return bool(`${unit.operation("compare", left.code, right.code)} ${operator} 0`);
}
