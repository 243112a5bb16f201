// Compiled VCL as a policy: its subroutines stand in front of the default policy's methods of the same names.
import { MatchLimitError } from "../../regex/pcre.js";
import type { BackendSpec, CompiledVcl } from "../../vcl/compiled.js";
import { type Pool, VclFailure } from "../../vcl/runtime/context.js";
import { link, type Subroutine } from "../../vcl/runtime/link.js";
import { STANDARD_SUBS, type Step } from "../../vcl/subroutines.js";
import { Backend } from "../backend/backend.js";
import { storages, transientStorage } from "../cache/storage.js";
import { headerName } from "../http/names.js";
import { PolicyFailure } from "../request/failure.js";
import { Policy } from "../request/policy.js";
import type { Task } from "../request/task.js";
import { Chore, DaemonContext } from "./context.js";
import { bindVariables } from "./variables.js";
import { startKeyIndex } from "./xkey.js";

export interface LoadOptions {
  /** The value of `server.identity`. */
  identity: string;
  labelled: (label: string) => Policy | undefined;
}

function createBackend(spec: BackendSpec, vclName: string): Backend {
  const { addresses, probe } = spec;
  return new Backend(
    {
      ...spec,
      addresses: addresses.map(({ ip }) => ip),
      port: addresses[0]?.port,
      probe: probe && { ...probe, request: probe.request && `${probe.request.join("\r\n")}\r\n\r\n` },
    },
    vclName,
  );
}

function asPolicyFailure(error: unknown): unknown {
  if (error instanceof MatchLimitError) return new PolicyFailure(`Regexp matching failed: ${error.message}`);
  // A string has grown past what JavaScript can hold.
  if (error instanceof RangeError) return new PolicyFailure(`Out of workspace: ${error.message}`);
  return error instanceof VclFailure ? new PolicyFailure(error.message) : error;
}

/** It starts cold: no probe runs until it is warmed. */
export class LoadedVcl extends Policy {
  readonly backends: Backend[];
  private readonly context: DaemonContext;
  private readonly fini: Subroutine | undefined;

  /** Runs vcl_init, and throws `PolicyFailure` if that fails. */
  constructor(name: string, compiled: CompiledVcl, { identity, labelled }: LoadOptions) {
    super(name, undefined);
    this.backends = compiled.backends.map((spec) => createBackend(spec, name));
    const byName = new Map(this.backends.map((backend) => [backend.name, backend]));
    this.defaultBackend = byName.get(compiled.defaultBackend ?? "");
    this.bodyLookahead = compiled.bodyLookahead;
    this.context = new DaemonContext(compiled.version, byName, labelled);
    if (compiled.modules.includes("xkey")) startKeyIndex();

    const methods = this as unknown as Record<string, Subroutine | undefined>;
    const subs = link(compiled, this.context, {
      variables: bindVariables(identity),
      header: headerName,
      storage: (storage) => (storage === "Transient" ? transientStorage() : storages.get(storage)),
      backend: (backend) => byName.get(backend),
      builtin: (sub) => methods[sub]?.bind(this) ?? (() => "ok"),
    });
    const { vcl_init, vcl_fini, ...serving } = subs;
    for (const [sub, run] of Object.entries(serving)) methods[sub] = this.inStep(STANDARD_SUBS.get(sub)!.step, run);
    try {
      if (vcl_init) this.inStep("init", vcl_init)(new Chore());
    } catch (error) {
      this.discard();
      throw error;
    }
    this.fini = vcl_fini;
  }

  get directors(): readonly Pool[] {
    return this.context.pools;
  }

  warm(): void {
    for (const backend of this.backends) backend.warm();
  }

  cool(): void {
    for (const backend of this.backends) backend.cool();
  }

  discard(): void {
    try {
      if (this.fini) this.inStep("fini", this.fini)(new Chore());
    } catch (error) {
      if (!(error instanceof PolicyFailure)) throw error;
      this.context.logGlobal("VCL_Error", error.message);
    }
    for (const backend of this.backends) backend.discard();
  }

  private inStep(step: Step, run: Subroutine): Subroutine {
    const { context } = this;
    return (task) => {
      const { task: outerTask, step: outerStep } = context;
      context.task = task as Task | Chore;
      context.step = step;
      try {
        return run(task);
      } catch (error) {
        throw asPolicyFailure(error);
      } finally {
        context.task = outerTask;
        context.step = outerStep;
      }
    };
  }
}

export const loadVcl = (name: string, compiled: CompiledVcl, options: LoadOptions): LoadedVcl =>
  new LoadedVcl(name, compiled, options);
