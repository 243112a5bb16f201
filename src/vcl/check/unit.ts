// What is known about the VCL as a whole while it is checked: its names, its constants and its warnings.
import type { AclSpec, Constant } from "../compiled.js";
import { type Place, refuse, show, type Source } from "../errors.js";
import type { Operation } from "../runtime/operations.js";
import type { Token } from "../syntax/lexer.js";
import type { Resolver } from "./resolver.js";

export interface CheckOptions {
  /** Whether a backend, probe, ACL or subroutine that nothing uses is refused, or only warned of. */
  unreferencedIsError: boolean;
  /** The labels that `return (vcl(...))` may name. */
  labels: readonly string[];
  /** The names of the storages. */
  storages: readonly string[];
}

export type Definition =
  | { kind: "backend" | "probe" | "sub" }
  | { kind: "acl"; acl: AclSpec }
  | { kind: "module"; module: string }
  | { kind: "object"; module: string; object: string };

export type Named = Definition & { at: Token; used: boolean; /** Its name in generated code. */ id: string };

const RESERVED =
  /^(req|req_top|bereq|beresp|obj|resp|sess|client|server|local|remote|now|storage|true|false|regsub|regsuball|ban|hash_data|synthetic|if|set|unset|call|return|new)$/;

export class Unit {
  readonly constants: Constant[] = [];
  readonly warnings: string[] = [];
  readonly labels = new Set<string>();
  readonly names = new Map<string, Named>();
  defaultBackend = "";
  bodyLookahead = 0;
  private readonly constantIds = new Map<string | AclSpec, string>();

  constructor(
    readonly options: CheckOptions,
    readonly resolver: Resolver,
    private readonly versions: ReadonlyMap<Source, number>,
  ) {}

  versionAt({ source }: Place): number {
    return this.versions.get(source)!;
  }

  /** The only way from VCL text into generated code: as the name of a constant. */
  constant(constant: Constant): string {
    const key = constant.kind === "acl" ? constant.acl : JSON.stringify(constant);
    if (!this.constantIds.has(key)) this.constantIds.set(key, `${constant.kind}${this.constants.push(constant) - 1}`);
    return this.constantIds.get(key)!;
  }

  text(text: string): string {
    return this.constant({ kind: "text", text });
  }

  operation(name: Operation, ...args: string[]): string {
    return `${this.constant({ kind: "operation", name })}(${args.join(", ")})`;
  }

  define(at: Token, definition: Definition): Named {
    // A backend and a probe may both be called "default".
    const key = definition.kind === "probe" && at.text === "default" ? DEFAULT_PROBE : at.text;
    const earlier = this.names.get(key);
    if (earlier) {
      const kind =
        definition.kind === "sub" ? "Subroutine" : definition.kind[0]!.toUpperCase() + definition.kind.slice(1);
      refuse(
        at,
        `${kind} '${at.text}' redefined.`,
        `The ${earlier.kind} of that name is defined here:\n${show(earlier.at)}`,
      );
    }
    if (RESERVED.test(at.text)) refuse(at, `Name '${at.text}' is a reserved name.`);
    const named = { ...definition, at, used: false, id: `${definition.kind}_${this.names.size}` };
    this.names.set(key, named);
    return named;
  }

  use(name: string): Named | undefined {
    const named = this.names.get(name);
    if (named) named.used = true;
    return named;
  }

  warn(place: Place, headline: string): void {
    this.warnings.push(`${headline}\n${show(place)}\n(That was just a warning)\n`);
  }
}

export const DEFAULT_PROBE = "default probe";
