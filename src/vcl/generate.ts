// Checks a parsed program and assembles its JavaScript.
import { declare } from "./check/declarations.js";
import { checkScopes, Scope } from "./check/scope.js";
import { Statements } from "./check/statements.js";
import type { Unit } from "./check/unit.js";
import type { CompiledVcl } from "./compiled.js";
import { refuse } from "./errors.js";
import { STANDARD_SUBS } from "./subroutines.js";
import type { Declaration, Statement } from "./syntax/tree.js";

function generateSub(unit: Unit, scope: Scope, name: string, body: readonly Statement[]): string {
  const standard = STANDARD_SUBS.get(name);
  const lines = new Statements(unit, scope, standard?.entry ?? false).block(body);
  if (scope.calls.length > 0) lines.unshift("  let action;");
  if (standard) lines.push(`  return ${unit.constant({ kind: "builtin", text: name })}(task);`);
  return `function ${unit.names.get(name)!.id}(task) {\n${lines.join("\n")}\n}`;
}

function checkUnused(unit: Unit): void {
  for (const { kind, at, used } of unit.names.values()) {
    if (used || kind === "module" || kind === "object") continue;
    const headline = `Unused ${kind} ${at.text}, defined:`;
    if (unit.options.unreferencedIsError)
      refuse(at, headline, "Use it or remove it, or start with -p vcc_err_unref=off.");
    unit.warn(at, headline);
  }
}

export function generate(unit: Unit, declarations: readonly Declaration[]): Omit<CompiledVcl, "sources" | "version"> {
  const { backends, subs } = declare(unit, declarations);
  const scopes = new Map([...subs.keys()].map((name) => [name, new Scope()]));
  const functions = [...subs].map(([name, body]) => generateSub(unit, scopes.get(name)!, name, body));
  for (const name of checkScopes(scopes)) unit.use(name);
  checkUnused(unit);

  const objects = [...unit.names.values()].filter(({ kind }) => kind === "object");
  const entries = [...STANDARD_SUBS.keys()].filter((name) => subs.has(name));
  const code = [
    '"use strict";',
    ...unit.constants.map(({ kind }, index) => `const ${kind}${index} = constants[${index}];`),
    ...objects.map(({ id }) => `let ${id};`),
    ...functions,
    `return { ${entries.map((name) => `${name}: ${unit.names.get(name)!.id}`).join(", ")} };\n`,
  ].join("\n");
  return {
    code,
    constants: unit.constants,
    backends,
    defaultBackend: backends.find(({ name }) => name === unit.defaultBackend)?.name,
    bodyLookahead: unit.bodyLookahead,
    modules: [...unit.names.values()].flatMap((named) => (named.kind === "module" ? [named.module] : [])),
    labels: [...unit.labels],
    warnings: unit.warnings.join("\n"),
  };
}
