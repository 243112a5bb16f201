import { toWire } from "../../admin/protocol.js";
import { compileVcl } from "../../vcl/compile.js";
import type { CompiledVcl } from "../../vcl/compiled.js";
import { VclError } from "../../vcl/errors.js";
import type { StorageSetup } from "../messages.js";
import { params } from "../params/params.js";
import { badArgument } from "../replies.js";

/** A file, or text with a name for the messages. */
export interface VclSource {
  readonly name: string;
  readonly text?: string;
}

const HEADING = "Message from VCC-compiler:\n";

/** The VCL that `-b` stands for. */
export function backendOnlyVcl(backend: string): VclSource {
  if (/["\n]/.test(backend)) throw badArgument(`-b takes an address, a path or none, not ${backend}`);
  if (/^\d+$/.test(backend))
    throw badArgument(`-b ${backend} names no host. For a port, write -b localhost:${backend}`);
  const field = backend.startsWith("/") ? "path" : "host";
  const body = backend.toLowerCase() === "none" ? "none;" : `{\n    .${field} = "${toWire(backend)}";\n}`;
  return { name: "<-b argument>", text: `vcl 4.1;\nbackend default ${body}\n` };
}

/** Compiles with the parameters now in force. A failure is worded as Varnish's, since deployment scripts look for it. */
export async function compile(
  source: VclSource,
  storages: readonly StorageSetup[],
  labels: string[],
): Promise<CompiledVcl> {
  try {
    return await compileVcl(source, {
      vclPath: params.vcl_path.split(":").filter(Boolean),
      unsafePath: params.vcc_unsafe_path,
      unreferencedIsError: params.vcc_err_unref,
      storages: storages.map(({ name }) => name),
      labels,
    });
  } catch (error) {
    if (!(error instanceof VclError)) throw error;
    throw badArgument(`${HEADING}${error.message.trimEnd()}\n\nVCL compilation failed`);
  }
}

export function warningsOf({ warnings }: CompiledVcl): string {
  return warnings === "" ? "" : `${HEADING}${warnings.trimEnd()}\n`;
}
