import type { Tag } from "../../../shm/tags.js";
import type { Matcher } from "../patterns.js";

export const NUMERIC_OPERATORS = ["==", "!=", "<", "<=", ">", ">="] as const;
export type NumericOperator = (typeof NUMERIC_OPERATORS)[number];

/** `{level}taglist:prefix[field]` */
export interface Selector {
  readonly lowestLevel: number;
  readonly highestLevel: number;
  readonly tags: readonly Tag[];
  readonly prefix: string | undefined;
  /** From 1; 0 for the whole payload. */
  readonly field: number;
}

export type Comparison =
  | { readonly kind: "exists" }
  | { readonly kind: "integer"; readonly operator: NumericOperator; readonly operand: number | bigint }
  | { readonly kind: "real"; readonly operator: NumericOperator; readonly operand: number }
  | { readonly kind: "text"; readonly negated: boolean; readonly operand: string; readonly caseless: boolean }
  | { readonly kind: "pattern"; readonly negated: boolean; readonly operand: Matcher };

export type Expression =
  | { readonly kind: "and" | "or"; readonly parts: readonly Expression[] }
  | { readonly kind: "not"; readonly part: Expression }
  | { readonly kind: "vxid"; readonly operator: NumericOperator; readonly operand: number | bigint }
  | { readonly kind: "record"; readonly selector: Selector; readonly comparison: Comparison };
