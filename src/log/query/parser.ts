import type { Tag } from "../../../shm/tags.js";
import { asText } from "../bytes.js";
import { compileMatcher } from "../patterns.js";
import { tagsNamed } from "../tag-list.js";
import { queryError, tokenize, type Token } from "./lexer.js";
import { parseInteger, parseReal } from "./numbers.js";
import { NUMERIC_OPERATORS, type Comparison, type Expression, type Selector } from "./syntax.js";

const MAX_NESTING = 100;
const ENDS_A_TEST = new Set(["end", "and", "or", ")"]);

export interface QueryOptions {
  readonly caseless?: boolean;
  /** Told of what is valid and probably not what was meant. */
  readonly warn?: (text: string) => void;
}

/** The expressions of a query text, one for each line that has one. The text is one character a byte. */
export function parseQuery(source: string, options: QueryOptions): Expression[] {
  return new Parser(source, options).lines();
}

class Parser {
  private readonly tokens: Token[];
  private at = 0;

  constructor(
    private readonly source: string,
    private readonly options: QueryOptions,
  ) {
    this.tokens = tokenize(source);
  }

  lines(): Expression[] {
    const expressions: Expression[] = [];
    while (this.at < this.tokens.length) {
      if (this.token.kind !== "end") expressions.push(this.disjunction(0));
      this.expect("end", "'and', 'or' or the end of the line");
    }
    return expressions;
  }

  private get token(): Token {
    return this.tokens[this.at]!;
  }

  private accept(kind: string): boolean {
    if (this.token.kind !== kind) return false;
    this.at++;
    return true;
  }

  private expect(kind: string, what: string): Token {
    const { token } = this;
    if (!this.accept(kind)) throw this.unexpected(what);
    return token;
  }

  private unexpected(what: string): Error {
    const { kind, text } = this.token;
    return this.fault(`Expected ${what} got ${kind === "end" ? "end of input" : `'${asText(text)}'`}`, this.token);
  }

  private fault(message: string, token: Token, remedy?: string): Error {
    return queryError(message, this.source, token.offset, remedy);
  }

  private disjunction(depth: number): Expression {
    return this.series("or", () => this.series("and", () => this.negation(depth)));
  }

  private series(kind: "and" | "or", part: () => Expression): Expression {
    const parts = [part()];
    while (this.accept(kind)) parts.push(part());
    return parts.length === 1 ? parts[0]! : { kind, parts };
  }

  private negation(depth: number): Expression {
    return this.accept("not") ? { kind: "not", part: this.primary(depth) } : this.primary(depth);
  }

  private primary(depth: number): Expression {
    if (depth > MAX_NESTING) throw this.fault(`More than ${MAX_NESTING} levels of parentheses`, this.token);
    if (this.accept("vxid")) return this.vxidTest();
    if (!this.accept("(")) return { kind: "record", selector: this.selector(), comparison: this.comparison() };
    const inner = this.disjunction(depth + 1);
    this.expect(")", "')'");
    return inner;
  }

  private vxidTest(): Expression {
    const operator = NUMERIC_OPERATORS.find((each) => this.accept(each));
    if (operator === undefined) throw this.unexpected("vxid operator");
    const operand = parseInteger(this.token.text);
    if (Number.isNaN(operand)) throw this.unexpected("integer");
    this.at++;
    return { kind: "vxid", operator, operand };
  }

  private selector(): Selector {
    const [lowestLevel, highestLevel] = this.accept("{") ? this.levels() : [0, Infinity];
    const tags = [...this.tags()];
    while (this.accept(",")) tags.push(...this.tags());
    const prefix = this.accept(":") ? this.expect("value", "string").text : undefined;
    return { lowestLevel, highestLevel, tags, prefix, field: this.accept("[") ? this.field() : 0 };
  }

  private levels(): [number, number] {
    const token = this.expect("value", "integer");
    const match = /^(\d+)([+-]?)$/.exec(token.text);
    if (!match) throw this.fault("Syntax error in level limit", token, "A level is written {2}, {2+} or {2-}.");
    this.expect("}", "'}'");
    return [match[2] === "-" ? 0 : Number(match[1]), match[2] === "+" ? Infinity : Number(match[1])];
  }

  private tags(): readonly Tag[] {
    const token = this.expect("value", "VSL tag name");
    const tags = tagsNamed(token.text);
    if ("fault" in tags) throw this.fault(`Tag name ${tags.fault}`, token, tags.remedy);
    return tags;
  }

  private field(): number {
    const token = this.expect("value", "integer");
    const field = Number(parseInteger(token.text));
    if (!(field > 0)) throw this.fault("Expected positive integer", token, "Fields count from 1.");
    this.expect("]", "']'");
    return field;
  }

  private comparison(): Comparison {
    const { kind } = this.token;
    const caseless = this.options.caseless ?? false;
    if (ENDS_A_TEST.has(kind)) return { kind: "exists" };
    if (this.accept("eq") || this.accept("ne")) {
      return { kind: "text", negated: kind === "ne", operand: this.expect("value", "string").text, caseless };
    }
    if (this.accept("~") || this.accept("!~")) return this.pattern(kind === "!~", caseless);
    const operator = NUMERIC_OPERATORS.find((each) => this.accept(each));
    if (operator === undefined) throw this.unexpected("operator");
    const token = this.expect("value", "number");
    const integer = parseInteger(token.text.trim());
    if (!Number.isNaN(integer)) return { kind: "integer", operator, operand: integer };
    const real = /[.e]/i.test(token.text) ? parseReal(token.text.trim()) : NaN;
    if (!Number.isNaN(real)) return { kind: "real", operator, operand: real };
    const message = token.text.includes(".") ? "Floating point parse error" : "Integer parse error";
    throw this.fault(message, token, `${operator} compares numbers. Compare text with eq, ne or ~.`);
  }

  private pattern(negated: boolean, caseless: boolean): Comparison {
    const token = this.expect("value", "regular expression");
    const { text, quoted = "" } = token;
    const escapes = [...quoted.matchAll(/\\(.)/gs)];
    const lost = escapes.find(([, character]) => /[a-z]/i.test(character!))?.[1];
    if (lost)
      this.options.warn?.(
        `In a query's quotes \\${lost} is just ${lost}, as in Varnish. For the pattern's own, write \\\\${lost}.`,
      );
    const operand = compileMatcher(text, caseless, (message, offset) => {
      // Each backslash that the quoting took away moves the place one to the right.
      const typed = escapes.reduce(
        (place, { index }) => (index <= place ? place + 1 : place),
        offset + (quoted ? 1 : 0),
      );
      return queryError(`Regular expression error: ${message}`, this.source, token.offset + typed);
    });
    return { kind: "pattern", negated, operand };
  }
}
