import { errorReason } from "../../../shm/errors.js";
import type { CompiledVcl } from "../../vcl/compiled.js";
import { now } from "../clock.js";
import { stats } from "../counters/main.js";
import type { VclUsage } from "../messages.js";
import { cannot } from "../replies.js";
import { usePolicy } from "../request/policy.js";
import { loadVcl, type LoadedVcl } from "../vcl/loaded-vcl.js";

const RECHECK_MS = 100;

/** The worker's copy of the manager's catalogue. A VCL cools, or goes, only once no request is using it. */
export class LoadedVcls {
  /** By their own names and by their labels. */
  private readonly byName = new Map<string, LoadedVcl>();
  /** With the time at which each became so. */
  private readonly warm = new Map<LoadedVcl, number>();
  private readonly cooling = new Set<LoadedVcl>();
  private readonly discarded = new Set<LoadedVcl>();
  private activeName = "";
  private recheck: NodeJS.Timeout | undefined;

  get active(): LoadedVcl | undefined {
    return this.byName.get(this.activeName);
  }

  /** Those whose backends exist just now. */
  get warmOnes(): [vcl: LoadedVcl, since: number][] {
    return [...this.warm].filter(([vcl]) => !this.discarded.has(vcl));
  }

  load(name: string, compiled: CompiledVcl, identity: string, warm: boolean): void {
    try {
      this.byName.set(name, loadVcl(name, compiled, { identity, labelled: (label) => this.byName.get(label) }));
    } catch (error) {
      throw cannot(`VCL "${name}" Failed initialization\nMessage:\n\t${errorReason(error)}`);
    }
    this.setWarm(name, warm);
  }

  label(label: string, name: string): void {
    this.byName.set(label, this.byName.get(name)!);
    if (label === this.activeName) this.use(label);
    this.settle();
  }

  use(name: string): void {
    this.activeName = name;
    usePolicy(this.active!);
  }

  setWarm(name: string, warm: boolean): void {
    const vcl = this.byName.get(name)!;
    if (!warm) this.cooling.add(vcl);
    else {
      this.cooling.delete(vcl);
      if (!this.warm.has(vcl)) {
        vcl.warm();
        this.warm.set(vcl, now());
      }
    }
    this.settle();
  }

  discard(name: string): void {
    const vcl = this.byName.get(name)!;
    this.byName.delete(name);
    if (vcl.name === name) {
      this.cooling.add(vcl);
      this.discarded.add(vcl);
    }
    this.settle();
  }

  usages(): VclUsage[] {
    return [...new Set([...this.byName.values(), ...this.discarded])].map((vcl) => ({
      name: vcl.name,
      busy: vcl.busy,
      discarded: this.discarded.has(vcl),
      cooling: this.cooling.has(vcl),
    }));
  }

  private settle(): void {
    for (const vcl of this.cooling) {
      if (vcl.busy > 0) continue;
      this.cooling.delete(vcl);
      if (this.warm.delete(vcl)) vcl.cool();
      if (this.discarded.delete(vcl)) vcl.discard();
    }
    stats.n_vcl_avail = this.byName.size;
    stats.n_vcl_discard = this.discarded.size;
    stats.n_vcl = this.byName.size + this.discarded.size;
    clearTimeout(this.recheck);
    if (this.cooling.size > 0) this.recheck = setTimeout(() => this.settle(), RECHECK_MS);
  }
}
