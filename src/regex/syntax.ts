// The tree that a PCRE pattern is parsed into. Options such as (?i) are already applied, so a leaf is just a set of bytes.

/** 256 flags, one for each byte. */
export type ByteSet = Uint8Array;

export type Anchor = "start" | "end" | "final-newline" | "line-start" | "line-end" | "boundary" | "not-boundary";

export interface Repeat {
  kind: "repeat";
  body: Node;
  min: number;
  max: number;
  lazy: boolean;
}

export type Node =
  | { kind: "set"; bytes: ByteSet }
  | { kind: "sequence"; items: Node[] }
  | { kind: "choice"; items: Node[] }
  | Repeat
  | { kind: "capture"; body: Node; group: number }
  | { kind: "atomic"; body: Node }
  | { kind: "look"; body: Node; behind: boolean; negated: boolean }
  | { kind: "anchor"; anchor: Anchor }
  | { kind: "reference"; group: number; caseless: boolean }
  | { kind: "keep" };

export class RegexError extends Error {
  constructor(
    message: string,
    /** Where in the pattern the fault was found. */
    readonly offset: number,
  ) {
    super(message);
  }
}

export function childrenOf(node: Node): readonly Node[] {
  if ("items" in node) return node.items;
  return "body" in node ? [node.body] : [];
}

export function contains(node: Node, wanted: (node: Node) => boolean): boolean {
  return wanted(node) || childrenOf(node).some((child) => contains(child, wanted));
}

export function matchesEmpty(node: Node): boolean {
  if (node.kind === "set") return false;
  if (node.kind === "choice") return node.items.some(matchesEmpty);
  if (node.kind === "look" || (node.kind === "repeat" && node.min === 0)) return true;
  return childrenOf(node).every(matchesEmpty);
}

/** How many bytes the node always takes, or NaN if that varies. */
export function widthOf(node: Node): number {
  switch (node.kind) {
    case "set":
      return 1;
    case "look":
      return 0;
    case "reference":
      return NaN;
    case "repeat":
      if (node.body.kind === "look") return 0;
      return node.min === node.max ? node.min * widthOf(node.body) : NaN;
    case "choice":
      return node.items.map(widthOf).reduce((a, b) => (a === b ? a : NaN));
    default:
      return childrenOf(node).reduce((sum, child) => sum + widthOf(child), 0);
  }
}

/** The top-level alternatives of a lookbehind, each of which may have a width of its own. */
export const branchesOf = (body: Node): readonly Node[] => (body.kind === "choice" ? body.items : [body]);
