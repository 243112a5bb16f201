import type { CompiledVcl } from "../../vcl/compiled.js";
import type { Pool } from "../../vcl/runtime/context.js";
import { Backend, type BackendSpec } from "../backend/backend.js";
import { Policy } from "../request/policy.js";

/** A VCL's backends under the default policy. */
export class LoadedVcl extends Policy {
  readonly directors: Pool[] = [];

  constructor(
    name: string,
    readonly backends: Backend[],
  ) {
    super(name, backends[0]);
  }

  warm(): void {
    for (const backend of this.backends) backend.warm();
  }

  cool(): void {
    for (const backend of this.backends) backend.cool();
  }

  discard(): void {
    for (const backend of this.backends) backend.discard();
  }
}

export function loadVcl(
  name: string,
  compiled: CompiledVcl,
  _: { identity: string; labelled: (label: string) => unknown },
): LoadedVcl {
  return new LoadedVcl(
    name,
    compiled.backends.map(
      (spec) =>
        new Backend(
          { ...spec, addresses: spec.addresses.map(({ ip }) => ip), port: spec.addresses[0]?.port } as BackendSpec,
          name,
        ),
    ),
  );
}
