import type { CompiledVcl } from "../../vcl/compiled.js";
import { params } from "../params/params.js";
import { badArgument, cannot } from "../replies.js";
import { compile, warningsOf, type VclSource } from "./compile.js";
import type { Supervisor } from "./supervisor.js";
import type { WorkerProcess } from "./worker-process.js";

const MAX_NAME_LENGTH = 127;

export type VclState = "auto" | "cold" | "warm";

export interface Program {
  readonly name: string;
  readonly compiled: CompiledVcl;
  state: VclState;
  warm: boolean;
  /** When it was last seen active or labelled, in milliseconds. */
  lastWanted: number;
}

export interface Label {
  readonly name: string;
  target: Program;
}

export type Entry = Program | Label;

export const isLabel = (entry: Entry): entry is Label => "target" in entry;

function checkName(name: string): void {
  const illegal = /^[^a-z]|[^\w-]/i.exec(name);
  if (illegal || name === "") throw badArgument(`Illegal character in VCL name ('${illegal?.[0] ?? ""}')`);
  if (name.length > MAX_NAME_LENGTH) throw badArgument(`VCL name is longer than ${MAX_NAME_LENGTH} characters`);
}

/**
 * The loaded VCLs and their labels. The manager keeps them so that they outlive a worker. Each change is put to the
 * worker first, if one runs, and is recorded only once it has agreed.
 */
export class VclCatalog {
  private readonly byName = new Map<string, Entry>();
  active: Entry | undefined;

  constructor(private readonly supervisor: Supervisor) {
    supervisor.equip = (worker) => this.equip(worker);
  }

  get entries(): Entry[] {
    return [...this.byName.values()];
  }

  find(name: string): Entry {
    const entry = this.byName.get(name);
    if (!entry) throw badArgument(`No VCL named ${name} known`);
    return entry;
  }

  /** A label's program, or the labels that a program returns to. */
  needs(entry: Entry): Entry[] {
    return isLabel(entry) ? [entry.target] : [...new Set(entry.compiled.labels)].map((name) => this.find(name));
  }

  neededBy(entry: Entry): Entry[] {
    return this.entries.filter((other) => this.needs(other).includes(entry));
  }

  /** Returns any warnings. The first VCL becomes the active one. */
  async load(name: string, source: VclSource, state: VclState): Promise<string> {
    checkName(name);
    if (this.byName.has(name)) throw badArgument(`Already a VCL named ${name}`);
    const crowding = this.checkRoom();
    const { jail, storages } = this.supervisor.premises;
    const labels = this.entries.filter(isLabel).map((label) => label.name);
    const compiled = await jail.asUser(() => compile(source, storages, labels));
    const program = { name, compiled, state, warm: state !== "cold", lastWanted: Date.now() };
    if (this.supervisor.worker) await send(this.supervisor.worker, program);
    this.byName.set(name, program);
    if (program.warm) this.active ??= program;
    return warningsOf(compiled) + crowding;
  }

  async use(entry: Entry): Promise<void> {
    if (!isLabel(entry)) await this.wake(entry);
    await this.supervisor.worker?.ask(["vcl.use", entry.name]);
    this.noteWanted();
    this.active = entry;
  }

  async label(name: string, target: Entry): Promise<void> {
    checkName(name);
    const existing = this.byName.get(name);
    if (existing && !isLabel(existing)) throw badArgument(`${name} is not a label`);
    if (isLabel(target)) throw cannot("VCL labels cannot point to labels");
    if (existing && this.inOrder([target]).includes(existing)) {
      throw badArgument(`Pointing label ${name} at ${target.name} would create a loop`);
    }
    await this.wake(target);
    await this.supervisor.worker?.ask(["vcl.label", name, target.name]);
    this.noteWanted();
    if (existing) existing.target = target;
    else this.byName.set(name, { name, target });
  }

  async setState(entry: Entry, state: VclState): Promise<void> {
    if (isLabel(entry)) throw badArgument("Labels are always warm");
    if (state === "cold" && this.neededBy(entry).length > 0) throw cannot("A labeled VCL cannot be set cold");
    if (state === "cold" && entry === this.active) throw cannot("Cannot set the active VCL cold.");
    if (state !== "auto") await this.setWarm(entry, state === "warm");
    entry.state = state;
    entry.lastWanted = Date.now();
  }

  /** Discards all of them or none. */
  async discard(entries: readonly Entry[]): Promise<void> {
    for (const entry of entries) {
      const kind = isLabel(entry) ? "label" : "program";
      if (entry === this.active) throw cannot(`Cannot discard active VCL ${kind} ${entry.name}\n`);
      const holders = this.neededBy(entry).filter((other) => !entries.includes(other));
      if (holders.length === 0) continue;
      const reason = isLabel(entry)
        ? `VCL label ${entry.name}, other VCLs depend on it`
        : `labeled VCL program ${entry.name}`;
      throw cannot(`Cannot discard ${reason}:\n${holders.map(({ name }) => `\t${name}\n`).join("")}`);
    }
    for (const { name } of this.inOrder(entries)
      .filter((entry) => entries.includes(entry))
      .reverse()) {
      await this.supervisor.worker?.ask(["vcl.discard", name]);
      this.byName.delete(name);
    }
  }

  /** Cools the VCLs in state auto that nothing has wanted for `vcl_cooldown`. */
  async coolIdle(): Promise<void> {
    this.noteWanted();
    for (const entry of this.entries) {
      if (isLabel(entry) || entry.state !== "auto") continue;
      if (Date.now() - entry.lastWanted > params.vcl_cooldown * 1000) await this.setWarm(entry, false);
    }
  }

  private noteWanted(): void {
    for (const entry of this.entries) {
      if (isLabel(entry)) entry.target.lastWanted = Date.now();
      else if (entry === this.active) entry.lastWanted = Date.now();
    }
  }

  private checkRoom(): string {
    const count = this.entries.filter((entry) => !isLabel(entry)).length;
    if (count < params.max_vcl || params.max_vcl_handling === 0) return "";
    const text = `Too many (${count}) VCLs already loaded\nDiscard old ones with vcl.discard, or raise max_vcl.\n`;
    if (params.max_vcl_handling === 2) throw cannot(text);
    return text;
  }

  private async wake(program: Program): Promise<void> {
    if (program.state === "cold") throw cannot(`VCL '${program.name}' is cold - set to auto or warm first`);
    await this.setWarm(program, true);
  }

  private async setWarm(program: Program, warm: boolean): Promise<void> {
    if (program.warm === warm) return;
    await this.supervisor.worker?.ask(["vcl.state", program.name, warm ? "warm" : "cold"]);
    program.warm = warm;
  }

  /** The entries and all that they need, each after what it needs. */
  private inOrder(entries: readonly Entry[], placed = new Set<Entry>()): Entry[] {
    for (const entry of entries) {
      if (placed.has(entry)) continue;
      this.inOrder(this.needs(entry), placed);
      placed.add(entry);
    }
    return [...placed];
  }

  private async equip(worker: WorkerProcess): Promise<void> {
    for (const entry of this.inOrder(this.entries)) await send(worker, entry);
    if (this.active) await worker.ask(["vcl.use", this.active.name]);
  }
}

function send(worker: WorkerProcess, entry: Entry): Promise<string> {
  if (isLabel(entry)) return worker.ask(["vcl.label", entry.name, entry.target.name]);
  return worker.ask(["vcl.load", entry.name, entry.warm ? "warm" : "cold"], entry.compiled);
}
