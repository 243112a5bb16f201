// The shard director: consistent hashing, so that few keys move when a backend comes or goes.
import {
  type Context,
  type Director,
  fail,
  type LogTag,
  type Member,
  type Pool,
  type Task,
  type Text,
} from "../runtime/context.js";
import { admit, keyOf } from "./pools.js";
import {
  DEFAULTS,
  type SettingArguments,
  SETTINGS,
  type Settings,
  settingsFrom,
  shardMessage,
  ShardParameters,
} from "./shard-parameters.js";
import { applyChanges, type Change, Ring, type ShardMember } from "./shard-ring.js";
import type { ObjectType } from "./signature.js";
import { TaskState } from "./task-state.js";

const DEFAULT_REPLICAS = 67;
const DEBUG_LOOKUP = 1;
const DEBUG_RING = 2;

/** What a call of `.backend()` asks for. */
interface Choice {
  settings: Partial<Settings>;
  parameters?: ShardParameters;
}

const hex = (value: number): string => value.toString(16);

class Shard implements Pool {
  readonly kind = "shard";
  warmup = 0;
  rampup = 0;
  debugFlags = 0;
  parameters: ShardParameters | undefined;
  private ring = new Ring([], DEFAULT_REPLICAS);
  /** The task that makes changes does not see them until it calls `.reconfigure()`; every other task does. */
  private pending: { task: Task; changes: Change[] } | undefined;
  private readonly lazyChoice = new TaskState<Choice>(() => ({ settings: {} }));

  constructor(
    readonly context: Context,
    readonly name: string,
  ) {
    context.addPool(this);
  }

  members(): readonly Member[] {
    return this.ringFor(this.context.task).members;
  }

  healthy(task?: Task): boolean {
    return this.ringFor(task).members.some(({ director }) => director.healthy(task));
  }

  resolve(task: Task): Director | undefined {
    return this.choose(task, { settings: {} });
  }

  report(tag: LogTag, text: string): false {
    this.context.log(tag, shardMessage(this.name, text));
    return false;
  }

  change(change: Change): true {
    const { task } = this.context;
    this.ringFor(task);
    (this.pending ??= { task, changes: [] }).changes.push(change);
    return true;
  }

  reconfigure(replicas: number): boolean {
    if (replicas <= 0) return this.report("Error", `.reconfigure() invalid replicas argument ${replicas}`);
    if (!this.pending) return true;
    const members = applyChanges(this.ring.members, this.pending.changes, ({ director, ident }) =>
      this.report(
        "Notice",
        `backend ${director.name}${ident === undefined ? "" : `/${ident}`} already exists - skipping`,
      ),
    );
    this.pending = undefined;
    this.ring = new Ring(members, replicas);
    if (this.debugFlags & DEBUG_RING) {
      this.ring.points.forEach(({ point, host }, index) => {
        const place = `{point = ${hex(point).padStart(8)}, host = ${String(host).padStart(2)}}`;
        this.context.logGlobal("Debug", `vmod_directors: shard: hashcircle[${String(index).padStart(5)}] = ${place}\n`);
      });
    }
    return members.length > 0 || this.report("Error", ".reconfigure() no backends");
  }

  backend(given: SettingArguments, handle: Buffer | undefined, when: "NOW" | "LAZY" | undefined): Director | undefined {
    const { context, name } = this;
    const choice = {
      settings: settingsFrom(name, "shard.backend()", given),
      parameters: handle && ShardParameters.from(handle, name),
    };
    const starting = context.step === "init" || context.step === "fini";
    if (when === "NOW" && starting) fail(shardMessage(name, ".backend(resolve=NOW) can not be used in vcl_init{}"));
    if (when !== "LAZY" && !starting) return this.choose(context.task, choice);
    if (!handle && given.every((value) => value === undefined)) return this;
    const fetch = context.fetchOf(context.task);
    if (!fetch)
      fail(shardMessage(name, ".backend(resolve=LAZY) with other parameters can only be used in backend/pipe context"));
    Object.assign(this.lazyChoice.of(context, fetch), choice);
    return this;
  }

  private ringFor(task: Task | undefined): Ring {
    if (this.pending && this.pending.task !== task) this.reconfigure(DEFAULT_REPLICAS);
    return this.ring;
  }

  private choose(task: Task, choice: Choice): Director | undefined {
    const { context } = this;
    const ring = this.ringFor(task);
    if (ring.members.length === 0) return void this.report("Error", "no backends");
    const fetch = context.fetchOf(task);
    const lazy = fetch && this.lazyChoice.of(context, fetch);
    const parameters = choice.parameters ?? lazy?.parameters ?? this.parameters;
    const settings = { ...(parameters?.settings(task) ?? DEFAULTS), ...lazy?.settings, ...choice.settings };
    let { key } = settings;
    if (settings.by === "HASH" && fetch) key = context.digestOf(fetch).readUInt32BE(0);
    else if (settings.by === "HASH" || settings.by === "URL") key = keyOf(context.urlOf(fetch ?? task));
    const index = ring.indexOf(key);
    if (this.debugFlags & DEBUG_LOOKUP) {
      context.logGlobal(
        "Debug",
        `vmod_directors: shard: lookup key ${hex(key)} idx ${index} host ${ring.points[index]!.host}`,
      );
    }
    return this.select(ring.from(index), settings, task)?.director;
  }

  private select(order: Iterator<ShardMember, undefined>, settings: Settings, task: Task): ShardMember | undefined {
    const { alt, healthy } = settings;
    const isHealthy = (member: ShardMember): boolean => healthy === "IGNORE" || member.director.healthy(task);
    const next = (wanted: (member: ShardMember) => boolean): ShardMember | undefined => {
      for (let member; (member = order.next().value);) if (wanted(member)) return member;
      return undefined;
    };
    let lastHealthy: ShardMember | undefined;
    for (
      let skipped = 0, member;
      skipped < alt && (member = next(healthy === "ALL" ? isHealthy : () => true));
      skipped++
    ) {
      if (isHealthy(member)) lastHealthy = member;
    }
    const chosen = next(isHealthy);
    if (!chosen) return lastHealthy;
    if (alt > 0 || healthy === "IGNORE") return chosen;

    // A backend that has just recovered gets a growing share; otherwise the runner-up may get some, to keep it warm.
    const ramp = (member: ShardMember): number => (settings.rampup ? this.rampProgress(member) : 1);
    const share = ramp(chosen) < 1 ? ramp(chosen) : 1 - (settings.warmup < 0 ? this.warmup : settings.warmup);
    if (Math.random() < share) return chosen;
    const runnerUp = next(isHealthy);
    return runnerUp && ramp(runnerUp) >= 1 ? runnerUp : chosen;
  }

  private rampProgress({ director, rampup = this.rampup }: ShardMember): number {
    return rampup > 0 ? this.context.sinceHealthChange(director) / rampup : 1;
  }
}

function addBackend(
  self: Shard,
  director: Director | undefined,
  ident: Text,
  rampup?: number,
  weight: number = 1,
): boolean {
  if (!director) return self.report("Error", "None backend cannot be added");
  if (weight < 1) self.report("Notice", `.add_backend(weight=${weight.toFixed(6)}) ignored`);
  const member = { director: admit(self, director), ident: ident || undefined, rampup, weight: Math.max(weight, 1) };
  return self.change({ kind: "add", member });
}

function removeBackend(self: Shard, director: Director | undefined, ident: Text): boolean {
  if (!director && !ident) return self.report("Error", ".remove_backend(): either backend or ident are required");
  return self.change({ kind: "remove", director, ident: ident || undefined });
}

function setWarmup(self: Shard, probability: number = 0): void {
  if (probability >= 0 && probability < 1) self.warmup = probability;
  else self.report("Notice", `.set_warmup(${probability.toFixed(6)}) ignored`);
}

export const shard: ObjectType = {
  create: (context, name) => new Shard(context, name),
  methods: {
    "BOOL add_backend(BACKEND backend, [STRING ident], [DURATION rampup], [REAL weight])": addBackend,
    "BOOL remove_backend([BACKEND backend], [STRING ident])": removeBackend,
    "BOOL clear()": (self: Shard) => self.change({ kind: "clear" }),
    "BOOL reconfigure([INT replicas])": (self: Shard, replicas: number = DEFAULT_REPLICAS) =>
      self.reconfigure(replicas),
    "VOID set_warmup([REAL probability])": setWarmup,
    "VOID set_rampup([DURATION duration])": (self: Shard, seconds: number = 0) => (self.rampup = seconds),
    "VOID associate([BLOB param])": (self: Shard, handle?: Buffer) =>
      (self.parameters = handle && ShardParameters.from(handle, self.name)),
    "VOID debug(INT flags)": (self: Shard, flags: number) => (self.debugFlags = flags),
    "INT key(STRING text)": (_: Shard, text: Text) => keyOf(text),
    [`BACKEND backend(${SETTINGS}, [BLOB param], [ENUM {NOW LAZY} resolve])`]: (
      self: Shard,
      ...args: [...SettingArguments, Buffer?, ("NOW" | "LAZY")?]
    ) => self.backend(args.slice(0, 7) as SettingArguments, args[7], args[8]),
  },
};
