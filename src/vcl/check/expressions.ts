// Gives each expression its type and its JavaScript. The type that is wanted decides what some literals mean.
import { refuse } from "../errors.js";
import type { Comparison, Expression, Series } from "../syntax/tree.js";
import type { Type } from "../variables.js";
import { checkChain } from "./chains.js";
import { checkRegex, literalText, numberOf, resolveEndpoint } from "./literals.js";
import type { Scope } from "./scope.js";
import type { Unit } from "./unit.js";
import { bool, calculate, compare, concatenate, convert, isNumeric, orEmpty, toBool, type Value } from "./values.js";

export class Expressions {
  constructor(
    readonly unit: Unit,
    readonly scope: Scope,
  ) {}

  /** The expression as a value of `type`, converted if VCL allows that. */
  as(type: Type, node: Expression): Value {
    return convert(this.unit, this.check(node, type), type, node.at);
  }

  check(node: Expression, wanted?: Type): Value {
    const { unit } = this;
    const pattern = wanted === "REGEX" ? literalText(node) : undefined;
    if (pattern !== undefined) {
      checkRegex(node.at, pattern);
      return { type: "REGEX", code: unit.constant({ kind: "regex", text: pattern }) };
    }
    switch (node.kind) {
      case "string":
        if (wanted !== "IP") return { type: "STRING", code: unit.text(node.at.text), present: true };
        return {
          type: "IP",
          code: unit.constant({ kind: "ip", address: resolveEndpoint(unit, node.at, "IP constant")[0]! }),
        };
      case "blob":
        return { type: "BLOB", code: unit.constant({ kind: "blob", text: node.at.text }) };
      case "number": {
        const literal = numberOf(node.at, node.unit, wanted);
        return { ...literal, code: String(literal.number) };
      }
      case "negative": {
        const { type, code } = this.check(node.operand, wanted);
        if (!isNumeric(type) || type === "TIME" || type === "BYTES")
          refuse(node.at, `Operator - not possible on ${type}`);
        return { type, code: `(0 - ${code})` };
      }
      case "not": {
        const value = this.check(node.operand);
        return bool(
          `!${(toBool(value) ?? refuse(node.at, `'!' must be followed by BOOL, found ${value.type}.`)).code}`,
        );
      }
      case "logic": {
        const operands = [node.first, ...node.rest.map(({ operand }) => operand)].map(
          (each) => this.as("BOOL", each).code,
        );
        return bool(operands.join(node.rest[0]!.operator.text === "&&" ? " && " : " || "));
      }
      case "sum":
      case "product":
        return this.series(node, wanted);
      case "comparison":
        return this.comparison(node, wanted);
      case "chain":
        return checkChain(this, node, wanted);
    }
  }

  /** Numbers are added for as long as they can be; from the first operand that is none, `+` joins strings. */
  private series({ kind, first, rest }: Series, wanted?: Type): Value {
    const { unit } = this;
    let value = this.check(first, wanted);
    const parts: Value[] = [];
    for (const { operator, operand } of rest) {
      const joins = operator.text === "+" && (wanted === "STRING" || value.type === "STRING");
      const right = this.check(operand, kind === "product" ? undefined : isNumeric(value.type) ? value.type : "STRING");
      const result = calculate(unit, operator.text, value, right);
      if (result) value = result;
      else if (!joins) refuse(operator, `${value.type} ${operator.text} ${right.type} not possible.`);
      else {
        parts.push(convert(unit, value, "STRING", operator));
        value = convert(unit, right, "STRING", operand.at);
      }
    }
    return parts.length === 0 ? value : concatenate(unit, [...parts, value]);
  }

  private comparison({ at, left, right }: Comparison, wanted?: Type): Value {
    const subject = this.check(left, wanted === "STRING" ? wanted : undefined);
    if (!at.text.endsWith("~")) {
      return compare(
        this.unit,
        at,
        subject,
        this.check(right, subject.type),
        left.kind === "sum" || right.kind === "sum",
      );
    }
    const not = at.text === "!~" ? "!" : "";
    if (subject.type === "IP") return bool(`${not}${this.as("ACL", right).code}.matches(context, ${subject.code})`);
    if (subject.type !== "STRING") refuse(at, `Operator ${at.text} not possible on ${subject.type}`);
    return bool(`${not}${this.as("REGEX", right).code}.test(${orEmpty(subject)})`);
  }
}
