// Writes a pattern as a JavaScript RegExp, and says where the two would disagree.
import { type Anchor, type ByteSet, contains, matchesEmpty, type Node } from "./syntax.js";

const ANCHORS: Record<Anchor, string> = {
  start: "^",
  end: "$",
  "final-newline": "(?:$|(?=\\n$))",
  "line-start": "(?:^|(?<=\\n)(?!$))",
  "line-end": "(?![^\\n])",
  boundary: "\\b",
  "not-boundary": "\\B",
};

const hex = (byte: number): string => `\\x${byte.toString(16).padStart(2, "0")}`;

const setSources = new WeakMap<ByteSet, string>();

function setSource(bytes: ByteSet): string {
  let source = "";
  for (let low = bytes.indexOf(1); low >= 0;) {
    const gap = bytes.indexOf(0, low);
    const high = gap < 0 ? 255 : gap - 1;
    source += low === high ? hex(low) : `${hex(low)}-${hex(high)}`;
    low = bytes.indexOf(1, high + 1);
  }
  return source.length === 4 ? source : `[${source}]`;
}

/** JavaScript has no atomic groups or \K, and lets a reference to an unset group match. */
export const testsAlike = (tree: Node): boolean =>
  !contains(tree, ({ kind }) => kind === "atomic" || kind === "reference" || kind === "keep");

/** JavaScript also clears captures at each turn of a loop, undoes a turn that took nothing, and looks behind backwards. */
export function capturesAlike(tree: Node): boolean {
  const captures = (node: Node): boolean => contains(node, ({ kind }) => kind === "capture");
  let nextGroup = 1;
  return !contains(tree, (node) => {
    if (node.kind === "capture") return node.group !== nextGroup++;
    if (node.kind === "look") return node.behind && captures(node.body);
    if (node.kind !== "repeat") return false;
    return (
      matchesEmpty(node.body) || (node.max > 1 && captures(node.body.kind === "capture" ? node.body.body : node.body))
    );
  });
}

/** The source of a RegExp that needs no flags. The tree must pass `testsAlike`. */
export function nativeSource(node: Node): string {
  switch (node.kind) {
    case "set":
      if (!setSources.has(node.bytes)) setSources.set(node.bytes, setSource(node.bytes));
      return setSources.get(node.bytes)!;
    case "sequence":
      return node.items.map(nativeSource).join("");
    case "choice":
      return `(?:${node.items.map(nativeSource).join("|")})`;
    case "repeat":
      return `(?:${nativeSource(node.body)}){${node.min},${node.max === Infinity ? "" : node.max}}${node.lazy ? "?" : ""}`;
    case "capture":
      return `(${nativeSource(node.body)})`;
    case "look":
      return `(?${node.behind ? "<" : ""}${node.negated ? "!" : "="}${nativeSource(node.body)})`;
    case "anchor":
      return ANCHORS[node.anchor];
    default:
      throw new Error(`A RegExp cannot express ${node.kind}`);
  }
}
