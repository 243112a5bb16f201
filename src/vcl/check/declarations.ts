// Gives every declared name its meaning before any subroutine is checked, since a name may be used above its declaration.
import type { BackendSpec, ProbeSpec } from "../compiled.js";
import { refuse, suggest, VclError } from "../errors.js";
import { MODULES } from "../modules/index.js";
import { findSignature } from "../modules/signature.js";
import { STANDARD_SUBS } from "../subroutines.js";
import type { Token } from "../syntax/lexer.js";
import type { Declaration, Statement } from "../syntax/tree.js";
import { checkAcl } from "./acls.js";
import { checkBackend, checkProbe } from "./backends.js";
import { notFound } from "./chains.js";
import { DEFAULT_PROBE, type Unit } from "./unit.js";

export interface Declared {
  backends: BackendSpec[];
  /** The statements of each subroutine. A standard one may be written in several pieces. */
  subs: Map<string, Statement[]>;
}

export function declare(unit: Unit, declarations: readonly Declaration[]): Declared {
  const probes = new Map<string, ProbeSpec>();
  const subs = new Map<string, Statement[]>();
  for (const declaration of declarations) {
    const { kind, name } = declaration;
    if (kind === "import") declareImport(unit, name, declaration.module);
    else if (kind === "acl") unit.define(name, { kind, acl: checkAcl(unit, declaration) });
    else if (kind !== "sub" || !STANDARD_SUBS.has(name.text) || !subs.has(name.text)) unit.define(name, { kind });
    if (kind === "probe") probes.set(name.text, checkProbe(declaration.fields));
    if (kind === "sub") subs.set(name.text, (subs.get(name.text) ?? []).concat(declaration.body));
    if (name.text.startsWith("vcl_") && !(kind === "sub" && STANDARD_SUBS.has(name.text))) {
      const advice = suggest(name.text, STANDARD_SUBS.keys()) ?? "Give your own subroutines other names.";
      refuse(name, "The names 'vcl_*' are reserved for subroutines.", advice);
    }
  }
  for (const body of subs.values()) declareObjects(unit, body);

  const backends = declarations.filter((declaration) => declaration.kind === "backend");
  const chosen = backends.find(({ name }) => name.text === "default") ?? backends[0];
  if (!chosen) {
    throw new VclError(
      'No default backend defined\nDeclare one: backend default { .host = "127.0.0.1"; .port = "8080"; }',
    );
  }
  unit.defaultBackend = chosen.name.text;
  unit.use(unit.defaultBackend);
  unit.use(DEFAULT_PROBE);
  return {
    subs,
    backends: backends.flatMap(({ name, fields }) => (fields ? [checkBackend(unit, name, fields, probes)] : [])),
  };
}

function declareImport(unit: Unit, name: Token, module: Token): void {
  if (!MODULES.has(module.text)) {
    refuse(
      module,
      `Could not find VMOD ${module.text}`,
      `Lacquer's modules are built in: ${[...MODULES.keys()].join(", ")}.`,
    );
  }
  const earlier = unit.names.get(name.text);
  if (earlier?.kind !== "module" || earlier.module !== module.text)
    unit.define(name, { kind: "module", module: module.text });
}

function declareObjects(unit: Unit, body: readonly Statement[]): void {
  for (const statement of body) {
    if (statement.kind === "block") declareObjects(unit, statement.body);
    if (statement.kind === "if") {
      for (const branch of statement.branches) declareObjects(unit, branch.body);
      declareObjects(unit, statement.otherwise);
    }
    if (statement.kind !== "new") continue;
    const { links } = statement.value;
    const named = unit.names.get(links[0]!.name.text);
    if (named?.kind !== "module" || links.length !== 2) notFound(unit, links);
    const object =
      findSignature(MODULES.get(named.module)!.objects ?? {}, links[1]!.name.text) ?? notFound(unit, links);
    unit.define(statement.name, { kind: "object", module: named.module, object });
  }
}
