import { Cursor, latin1 } from "../../../shm/cursor.js";
import { LacquerError } from "../../../shm/errors.js";
import { tagTable } from "../../../shm/tags.js";
import { equals, equalsCaseless, fieldEnd, findQuotedField, lowerBytes, skipSpace } from "../bytes.js";
import { Prefix } from "../prefix.js";
import type { Group } from "../transaction.js";
import { leadingReal, plainInteger, wholePart } from "./numbers.js";
import { parseQuery, type QueryOptions } from "./parser.js";
import type { Comparison, Expression, NumericOperator, Selector } from "./syntax.js";

export type Query = (group: Group) => boolean;
type ValueTest = (bytes: Buffer, start: number, end: number) => boolean;
type Numeric = number | bigint;

const MAX_QUERY_BYTES = 1 << 20;

/** Every one is false for NaN: a record that is no number matches no comparison, not even `!=`. */
const COMPARE: Readonly<Record<NumericOperator, (left: Numeric, right: Numeric) => boolean>> = {
  "==": (left, right) => left >= right && left <= right,
  "!=": (left, right) => left < right || left > right,
  "<": (left, right) => left < right,
  "<=": (left, right) => left <= right,
  ">": (left, right) => left > right,
  ">=": (left, right) => left >= right,
};

/** Several texts, and several lines in one, are alternatives. The texts are one character a byte. */
export function compileQuery(texts: readonly string[], options: QueryOptions = {}): Query {
  if (texts.reduce((sum, text) => sum + text.length, 0) > MAX_QUERY_BYTES) {
    throw new LacquerError("Query expression error:", { remedy: `A query may have at most ${MAX_QUERY_BYTES} bytes.` });
  }
  const parts = texts.flatMap((text) => parseQuery(text, options));
  if (parts.length === 0)
    throw new LacquerError("Query expression error:", { remedy: "The query is empty, or all comments." });
  return compileExpression(parts.length === 1 ? parts[0]! : { kind: "or", parts });
}

export function compileExpression(expression: Expression): Query {
  switch (expression.kind) {
    case "and":
    case "or": {
      const parts = expression.parts.map(compileExpression);
      const decisive = expression.kind === "or";
      return (group) => {
        for (const part of parts) if (part(group) === decisive) return decisive;
        return !decisive;
      };
    }
    case "not": {
      const part = compileExpression(expression.part);
      return (group) => !part(group);
    }
    case "vxid": {
      const compare = COMPARE[expression.operator];
      return (group) => group.some(({ vxid }) => compare(vxid, expression.operand));
    }
    case "record":
      return anyRecord(expression.selector, valueTest(expression.comparison));
  }
}

function anyRecord({ lowestLevel, highestLevel, tags, prefix, field }: Selector, test: ValueTest): Query {
  const wanted = tagTable(tags);
  const name = prefix === undefined ? undefined : new Prefix(prefix);
  const cursor = new Cursor();
  const found = { start: 0, end: 0 };
  return (group) => {
    for (let i = 0; i < group.length; i++) {
      const transaction = group[i]!;
      if (transaction.level < lowestLevel || transaction.level > highestLevel) continue;
      cursor.open(transaction);
      while (cursor.next(wanted)) {
        const { bytes } = cursor;
        let { start, end } = cursor;
        if (name !== undefined) start = name.valueIn(transaction.block, start, end);
        if (start < 0) continue;
        if (field > 0) {
          if (!findQuotedField(bytes, start, end, field, found)) continue;
          ({ start, end } = found);
        }
        if (test(bytes, start, end)) return true;
      }
    }
    return false;
  };
}

function valueTest(comparison: Comparison): ValueTest {
  switch (comparison.kind) {
    case "exists":
      return () => true;
    case "text": {
      const { negated, operand, caseless } = comparison;
      const lower = lowerBytes(operand);
      if (caseless) return (bytes, start, end) => equalsCaseless(bytes, start, end, lower) !== negated;
      return (bytes, start, end) => equals(bytes, start, end, operand) !== negated;
    }
    case "pattern":
      return (bytes, start, end) => comparison.operand(latin1(bytes, start, end)) !== comparison.negated;
    case "integer":
    case "real": {
      const compare = COMPARE[comparison.operator];
      const read = comparison.kind === "integer" ? wholePart : leadingReal;
      return (bytes, start, end) => {
        start = skipSpace(bytes, start, end);
        end = fieldEnd(bytes, start, end);
        return compare(plainInteger(bytes, start, end) ?? read(latin1(bytes, start, end)), comparison.operand);
      };
    }
  }
}
