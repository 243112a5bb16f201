// The compiler's entry: VCL text in, plain data out. `runtime/link.ts` makes functions of that.
import { Resolver } from "./check/resolver.js";
import { type CheckOptions, Unit } from "./check/unit.js";
import type { CompiledVcl } from "./compiled.js";
import { refuse, VclError } from "./errors.js";
import { generate } from "./generate.js";
import { toFactory } from "./runtime/link.js";
import { listOldSyntax } from "./syntax/old-syntax.js";
import { parse } from "./syntax/parser.js";
import { type SourceOptions, Sources } from "./syntax/sources.js";

export type CompileOptions = SourceOptions & CheckOptions;

/** Compiles the file `name`, or `text` under that name. Throws `VclError`. */
export async function compileVcl(
  { name, text }: { name: string; text?: string },
  options: CompileOptions,
): Promise<CompiledVcl> {
  const sources = new Sources(options);
  try {
    sources.load(name, text);
    const compiled = await compileSources(sources, options);
    toFactory(compiled.code);
    return compiled;
  } catch (error) {
    if (error instanceof RangeError) throw new VclError("An expression is too long or too deeply nested. Split it up.");
    const idioms = error instanceof VclError ? listOldSyntax(sources.tokens) : [];
    if (idioms.length === 0) throw error;
    throw new VclError(
      [(error as VclError).message, "", "This VCL was written for Varnish 3 or another old release:", ...idioms].join(
        "\n",
      ),
    );
  }
}

async function compileSources({ files, tokens, versions }: Sources, options: CompileOptions): Promise<CompiledVcl> {
  const version =
    versions.get(files[0]!) ??
    refuse(tokens[0]!, "VCL version declaration missing", "Make this the first line: vcl 4.1;");
  const declarations = parse(tokens);
  const resolver = new Resolver();
  for (;;) {
    try {
      const generated = generate(new Unit(options, resolver, versions), declarations);
      if (!(await resolver.resolveWanted())) return { ...generated, sources: files, version };
    } catch (error) {
      if (!(await resolver.resolveWanted())) throw error;
    }
  }
}
