// Checks the statements of one subroutine and writes their JavaScript.
import { refuse, suggest } from "../errors.js";
import { ACTIONS, STANDARD_SUBS, STEPS } from "../subroutines.js";
import type { Token } from "../syntax/lexer.js";
import type { Chain, Link, Statement } from "../syntax/tree.js";
import { type Access, findVariable, holderOf, read, write } from "./access.js";
import { checkArguments, codesOf } from "./calls.js";
import { notFound } from "./chains.js";
import { Expressions } from "./expressions.js";
import type { Scope } from "./scope.js";
import type { Named, Unit } from "./unit.js";
import { calculate, concatenate, convert, orEmpty, type Value } from "./values.js";

type Of<Kind> = Extract<Statement, { kind: Kind }>;

const ALL_ACTIONS = [...new Set(Object.values(ACTIONS).flat())];

const indent = (lines: string[]): string[] => lines.map((line) => `  ${line}`);

export class Statements {
  private readonly expressions: Expressions;
  private labels = 0;

  constructor(
    private readonly unit: Unit,
    private readonly scope: Scope,
    /** Whether the daemon itself calls this subroutine, and so needs an action back. */
    private readonly isEntry: boolean,
  ) {
    this.expressions = new Expressions(unit, scope);
  }

  /** The lines of code, indented. */
  block(body: readonly Statement[]): string[] {
    return indent(body.flatMap((statement) => this.statement(statement)));
  }

  private statement(node: Statement): string[] {
    switch (node.kind) {
      case "block":
        return this.block(node.body);
      case "if":
        return this.conditional(node);
      case "set":
        return [this.set(node)];
      case "unset":
        return [this.unset(node.target)];
      case "call":
        return [this.call(node.name)];
      case "new":
        return [this.create(node)];
      case "invoke":
        return [`${this.expressions.check(node.call).code};`];
      case "return":
        if (node.action) return [`return ${this.action(node.action)};`];
        return this.isEntry
          ? refuse(node.at, "Expected '(' got ';'", "This subroutine returns an action.")
          : ["return;"];
    }
  }

  /** A flat list of tests that leave a block: thousands of `else if`, as in a table of redirects, would overflow V8's parser. */
  private conditional({ branches, otherwise }: Of<"if">): string[] {
    const label = branches.length > 1 || otherwise.length > 0 ? `choice${this.labels++}` : undefined;
    const tests = branches.flatMap(({ condition, body }) => [
      `if (${this.expressions.as("BOOL", condition).code}) {`,
      ...this.block(body),
      ...(label ? [`  break ${label};`] : []),
      "}",
    ]);
    return label ? [`${label}: {`, ...indent(tests), ...this.block(otherwise), "}"] : tests;
  }

  private target({ links }: Chain): Access {
    const access = findVariable(this.unit, links);
    return access?.length === links.length ? access : notFound(this.unit, links);
  }

  private set(node: Of<"set">): string {
    const { unit } = this;
    const access = this.target(node.target);
    const { variable, at, header } = access;
    const frozen = variable.frozen && unit.versionAt(at) > 4.0;
    if (variable.write.length === 0 || frozen || access.name === "bereq.body") refuse(at, "Variable is read only.");
    this.scope.restrict(at, variable.write, "Cannot be set");
    if (variable.type === "BODY") return this.setBody(access, node);
    const value = this.assigned(access, node);
    if (header) return `${holderOf(unit, access)}.set(${header}, ${orEmpty(value)});`;
    return write(unit, access, value.type === "STRING" ? orEmpty(value) : value.code);
  }

  private assigned(access: Access, { operator, value }: Of<"set">): Value {
    const { unit, expressions } = this;
    const type = access.header ? "STRING" : access.variable.type;
    if (operator.text === "=") return expressions.as(type, value);
    const current = read(unit, this.scope, access);
    const sign = operator.text[0]!;
    if (type === "STRING" && sign === "+") return concatenate(unit, [current, expressions.as(type, value)]);
    const operand = expressions.check(value, sign === "+" || sign === "-" ? type : undefined);
    const result =
      calculate(unit, sign, current, operand) ??
      refuse(operator, `${type} ${operator.text} ${operand.type} not possible.`);
    return convert(unit, result, type, operator);
  }

  private setBody(access: Access, { operator, value }: Of<"set">): string {
    if (operator.text !== "=" && operator.text !== "+=") refuse(operator, `Expected '=' got '${operator.text}'`);
    const body = this.expressions.check(value, "STRING");
    const text =
      body.type === "BLOB"
        ? `${body.code}?.toString("latin1") ?? ""`
        : orEmpty(convert(this.unit, body, "STRING", value.at));
    return operator.text === "=" ? write(this.unit, access, text) : `context.synthetic(${text});`;
  }

  private unset(target: Chain): string {
    const access = this.target(target);
    const { variable, at, header } = access;
    if (variable.write.length === 0 || (!header && access.name !== "bereq.body"))
      refuse(at, "Variable cannot be unset.");
    this.scope.restrict(at, variable.write, "Cannot be unset");
    return header ? `${holderOf(this.unit, access)}.unset(${header});` : write(this.unit, access, "undefined");
  }

  private call(name: Token): string {
    const { unit, scope } = this;
    const standard = STANDARD_SUBS.get(name.text);
    const named = unit.names.get(name.text);
    if (!standard && !named) notFound(unit, [{ name }], [...STANDARD_SUBS.keys()]);
    if (named && named.kind !== "sub")
      refuse(name, `Symbol '${name.text}' has wrong type (${named.kind}), expected sub:`);
    if (standard) scope.restrict(name, standard.callers, `${name.text} cannot be called`);
    scope.calls.push(name);
    return `if ((action = ${named?.id ?? unit.constant({ kind: "builtin", text: name.text })}(task)) !== undefined) return action;`;
  }

  private create({ at, name, value }: Of<"new">): string {
    const { unit } = this;
    this.scope.restrict(at, ["init"], "Not a valid action");
    const { id, module, object } = unit.names.get(name.text) as Named & { kind: "object" };
    const args = checkArguments(this.expressions, value.links[1]!, object);
    const create = unit.constant({ kind: "function", module, object, signature: object });
    return `${id} = ${create}(${["context", unit.text(name.text), ...codesOf(args)].join(", ")});`;
  }

  private action(link: Link): string {
    const { unit } = this;
    const { name, args } = link;
    const action =
      ALL_ACTIONS.find((known) => known === name.text) ??
      refuse(name, "Expected return action name.", suggest(name.text, ALL_ACTIONS));
    this.scope.returns(
      name,
      STEPS.filter((step) => ACTIONS[step].includes(action)),
    );
    if (!args) {
      if (action === "synth" || action === "vcl")
        refuse(name, "Missing argument.", `Write ${action === "vcl" ? "vcl(label)" : "synth(404)"}.`);
      if (action === "fail") return unit.operation("fail", '"Failed from VCL"');
      return action === "error" ? "context.error()" : `"${action}"`;
    }
    const codes = (parameters: string): string =>
      codesOf(checkArguments(this.expressions, link, `VOID ${action}(${parameters})`)).join(", ");
    if (action === "synth" || action === "error") return `context.${action}(${codes("INT status, [STRING reason]")})`;
    if (action === "pass") return `context.hitForPass(${codes("DURATION ttl")})`;
    if (action === "fail") return unit.operation("fail", codes("STRING reason"));
    if (action !== "vcl") refuse(name, "Arguments not allowed.");
    const label = args[0]?.value;
    if (args.length !== 1 || label?.kind !== "chain" || label.links.length > 1)
      refuse(name, "Expected the name of one label.");
    if (!unit.options.labels.includes(label.at.text)) {
      refuse(
        label.at,
        `Symbol not found: '${label.at.text}'`,
        "A label is made with vcl.label, before the VCL that uses it is loaded.",
      );
    }
    unit.labels.add(label.at.text);
    return `context.switchTo(${unit.text(label.at.text)})`;
  }
}
