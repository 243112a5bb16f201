// Parses the syntax of pcre2pattern(3), without UTF mode.
import { ANY, NOT_NEWLINE, singleByte, VERTICAL } from "./byte-sets.js";
import { Scanner } from "./scanner.js";
import { type Anchor, branchesOf, contains, type Node, widthOf } from "./syntax.js";

const MAX_NESTING = 250;
const MAX_COUNT = 65535;
const MAX_LENGTH = 65535;

const ANCHOR_ESCAPES: Record<string, Anchor> = {
  A: "start",
  z: "end",
  Z: "final-newline",
  b: "boundary",
  B: "not-boundary",
};

const UNSUPPORTED_GROUPS: readonly (readonly [RegExp, string])[] = [
  [/\?(R|[+-]?\d|&|P>)/y, "recursion and subroutine calls"],
  [/\?\(/y, "conditional groups"],
  [/\?C/y, "callouts"],
  [/\?<?\*/y, "non-atomic assertions"],
  [/\*[A-Za-z:]/y, "verbs such as (*SKIP) and (*UTF)"],
];

const bytesOf = (text: string): Node[] => [...text].map((c) => ({ kind: "set", bytes: singleByte(c.charCodeAt(0)) }));

const LINE_BREAK: Node = {
  kind: "atomic",
  body: {
    kind: "choice",
    items: [
      { kind: "sequence", items: bytesOf("\r\n") },
      { kind: "set", bytes: VERTICAL },
    ],
  },
};

export interface Parsed {
  tree: Node;
  groups: number;
}

class Parser extends Scanner {
  /** The option letters in force, as in (?imsx). */
  options = new Set<string>();
  private groups = 0;
  private depth = 0;
  private readonly names = new Map<string, number>();
  /** A reference may name a group that opens later, so all are resolved at the end. */
  private readonly references: { node: { group: number }; name?: string; offset: number }[] = [];

  parse(): Parsed {
    if (this.text.length > MAX_LENGTH) this.fail("regular expression is too large", MAX_LENGTH);
    const tree = this.choice();
    if (!this.done) this.fail("unmatched closing parenthesis");
    for (const { node, name, offset } of this.references) {
      if (name !== undefined) node.group = this.names.get(name) ?? 0;
      if (node.group < 1 || node.group > this.groups) this.fail("reference to non-existent subpattern", offset);
    }
    return { tree, groups: this.groups };
  }

  private choice(resetNumbers = false): Node {
    const items = [];
    const first = this.groups;
    let highest = first;
    do {
      if (resetNumbers) this.groups = first;
      items.push(this.sequence());
      highest = Math.max(highest, this.groups);
    } while (this.eat("|"));
    this.groups = highest;
    return items.length === 1 ? items[0]! : { kind: "choice", items };
  }

  private sequence(): Node {
    const items: Node[] = [];
    for (;;) {
      this.skipIgnored();
      if (this.done || (!this.quoting && "|)".includes(this.text[this.at]!))) return { kind: "sequence", items };
      const atom = this.atom();
      if (atom) items.push(atom.kind === "anchor" || atom.kind === "keep" ? atom : this.quantified(atom));
    }
  }

  private skipIgnored(): void {
    do this.skipQuoteMarks();
    while (
      !this.quoting &&
      (this.take(/\(\?#[^)]*\)/y) || (this.options.has("x") && this.take(/[\t-\r \x85]|#[^\n]*/y)))
    );
  }

  private quantifier(): [number, number] | undefined {
    if (this.quoting) return undefined;
    if (this.eat("*")) return [0, Infinity];
    if (this.eat("+")) return [1, Infinity];
    if (this.eat("?")) return [0, 1];
    const match = this.take(/\{(\d+)(,(\d*))?\}/y);
    if (!match) return undefined;
    const min = Number(match[1]);
    const max = match[3] === "" ? Infinity : Number(match[3] ?? min);
    if (min > MAX_COUNT || Number(match[3]) > MAX_COUNT) this.fail("number too big in {} quantifier");
    if (max < min) this.fail("numbers out of order in {} quantifier");
    return [min, max];
  }

  private quantified(body: Node): Node {
    this.skipIgnored();
    const counts = this.quantifier();
    if (!counts) return body;
    this.skipIgnored();
    const mode = this.quoting ? undefined : this.take(/[?+]/y)?.[0];
    const lazy = mode !== "+" && (mode === "?") !== this.options.has("U");
    const repeat: Node = { kind: "repeat", body, min: counts[0], max: counts[1], lazy };
    return mode === "+" ? { kind: "atomic", body: repeat } : repeat;
  }

  private literal(byte: number): Node {
    return { kind: "set", bytes: singleByte(byte, this.options.has("i")) };
  }

  /** One item, or nothing for a change of options. */
  private atom(): Node | undefined {
    if (this.quoting) return this.literal(this.byte());
    const start = this.at;
    const multiline = this.options.has("m");
    if (this.quantifier()) this.fail("quantifier does not follow a repeatable item", start);
    if (this.eat("(")) return this.group(start);
    if (this.eat("[")) return { kind: "set", bytes: this.bracketClass(this.options.has("i")) };
    if (this.eat(".")) return { kind: "set", bytes: this.options.has("s") ? ANY : NOT_NEWLINE };
    if (this.eat("^")) return { kind: "anchor", anchor: multiline ? "line-start" : "start" };
    if (this.eat("$")) return { kind: "anchor", anchor: multiline ? "line-end" : "final-newline" };
    return this.eat("\\") ? this.escaped(start) : this.literal(this.byte());
  }

  private escaped(start: number): Node {
    let match;
    if ((match = this.take(/[AzZbB]/y))) return { kind: "anchor", anchor: ANCHOR_ESCAPES[match[0]]! };
    if (this.eat("R")) return LINE_BREAK;
    if (this.eat("K")) return { kind: "keep" };
    if (this.eat("N")) return { kind: "set", bytes: NOT_NEWLINE };
    if (this.eat("C")) return { kind: "set", bytes: ANY };
    if (this.take(/g[<']/y)) this.refuse("recursion and subroutine calls", start);
    if ((match = this.take(/g(-?\d+)|g\{(-?\d+)\}/y))) {
      const number = Number(match[1] ?? match[2]);
      return this.reference(number < 0 ? this.groups + 1 + number : number, start);
    }
    if ((match = this.take(/[gk]\{\w+\}|k<\w+>|k'\w+'/y))) return this.reference(match[0].slice(2, -1), start);
    if ((match = this.take(/[1-9]\d*/y))) {
      const number = Number(match[0]);
      if (number < 10 || number <= this.groups || /^[89]/.test(match[0])) return this.reference(number, start);
      this.at = start + 1; // An octal escape.
    }
    const meaning = this.escape();
    return typeof meaning === "number" ? this.literal(meaning) : { kind: "set", bytes: meaning };
  }

  private reference(target: number | string, offset: number): Node {
    const byName = typeof target === "string";
    const node: Node = { kind: "reference", group: byName ? 0 : target, caseless: this.options.has("i") };
    this.references.push({ node, name: byName ? target : undefined, offset });
    return node;
  }

  private group(start: number): Node | undefined {
    for (const [opening, feature] of UNSUPPORTED_GROUPS) if (this.take(opening)) this.refuse(feature, start);
    if (!this.eat("?")) return this.options.has("n") ? this.body() : this.capture();
    if (this.eat(">")) return { kind: "atomic", body: this.body() };
    if (this.eat("|")) return this.body(this.options, true);
    let match;
    if ((match = this.take(/(<?)([=!])/y))) return this.look(match[1] === "<", match[2] === "!", start);
    if ((match = this.take(/P=(\w+)\)/y))) return this.reference(match[1]!, start);
    if ((match = this.take(/P?<([A-Za-z_]\w*)>|'([A-Za-z_]\w*)'/y))) {
      const name = match[1] ?? match[2]!;
      if (!this.names.has(name)) this.names.set(name, this.groups + 1);
      else if (!this.options.has("J") && this.names.get(name) !== this.groups + 1) {
        this.fail("two named subpatterns have the same name", start);
      }
      return this.capture();
    }
    match = this.take(/(\^?)([imnsxJU]*)(?:-([imnsxJU]*))?/y)!;
    if (match[2]!.includes("xx")) this.refuse("classes with ignored spaces, (?xx),", start);
    const dropped = (match[1] ? "imnsx" : "") + (match[3] ?? "");
    const kept = [...this.options].filter((letter) => !dropped.includes(letter));
    const options = new Set([...kept, ...[...match[2]!].filter((letter) => !match[3]?.includes(letter))]);
    if (this.eat(":")) return this.body(options);
    if (this.done) this.fail("missing closing parenthesis");
    if (!this.eat(")")) this.fail("unrecognized character after (? or (?-");
    this.options = options;
    return undefined;
  }

  private capture(): Node {
    const group = ++this.groups;
    return { kind: "capture", group, body: this.body() };
  }

  private look(behind: boolean, negated: boolean, start: number): Node {
    const body = this.body();
    if (contains(body, ({ kind }) => kind === "keep")) this.fail("\\K is not allowed in lookarounds", start);
    if (behind && branchesOf(body).some((branch) => Number.isNaN(widthOf(branch)))) {
      this.fail("lookbehind assertion is not fixed length", start);
    }
    return { kind: "look", body, behind, negated };
  }

  /** What is left of a group, up to and including its closing parenthesis. */
  private body(options = this.options, resetNumbers = false): Node {
    if (++this.depth > MAX_NESTING) this.fail("parentheses are too deeply nested");
    const outer = this.options;
    this.options = options;
    const body = this.choice(resetNumbers);
    if (!this.eat(")")) this.fail("missing closing parenthesis");
    this.options = outer;
    this.depth--;
    return body;
  }
}

export function parsePattern(pattern: string, caseless: boolean): Parsed {
  const parser = new Parser(pattern);
  if (caseless) parser.options.add("i");
  return parser.parse();
}
