// How a shard director chooses. Settings come in layers: a call's, a fetch's, a parameter object's, then the defaults.
import { type Context, fail, type Task } from "../runtime/context.js";
import type { ObjectType } from "./signature.js";
import { TaskState } from "./task-state.js";

export interface Settings {
  by: "HASH" | "URL" | "KEY" | "BLOB";
  key: number;
  alt: number;
  /** -1 stands for the director's own. */
  warmup: number;
  rampup: boolean;
  healthy: "CHOSEN" | "IGNORE" | "ALL";
}

export const DEFAULTS: Settings = { by: "HASH", key: 0, alt: 0, warmup: -1, rampup: true, healthy: "CHOSEN" };

export const SETTINGS =
  "[ENUM {HASH URL KEY BLOB} by], [INT key], [BLOB key_blob], [INT alt], [REAL warmup], [BOOL rampup], [ENUM {CHOSEN IGNORE ALL} healthy]";

export type SettingArguments = [
  by: Settings["by"] | undefined,
  key: number | undefined,
  blob: Buffer | undefined,
  alt: number | undefined,
  warmup: number | undefined,
  rampup: boolean | undefined,
  healthy: Settings["healthy"] | undefined,
];

export const shardMessage = (name: string, text: string): string => `vmod_directors: shard ${name}: ${text}`;

/** The settings that a call gives. */
export function settingsFrom(
  name: string,
  method: string,
  [by, key, blob, alt, warmup, rampup, healthy]: SettingArguments,
): Partial<Settings> {
  const refuse = (text: string): never => fail(shardMessage(name, `${method} ${text}`));
  if (by === "KEY") {
    if (key === undefined) refuse("missing key argument with by=KEY");
    else if (key < 0 || key > 0xffffffff) refuse(`invalid key argument ${key} with by=KEY`);
  } else if (by === "BLOB") {
    if (!blob?.length) refuse("missing key_blob argument with by=BLOB");
    else key = blob.readUIntBE(0, Math.min(blob.length, 4));
  } else if (key !== undefined || blob)
    refuse(`key and key_blob arguments are invalid with by=${by ?? "HASH (default)"}`);
  if (alt !== undefined && alt < 0) refuse(`invalid alt argument ${alt}`);
  if (warmup !== undefined && warmup !== -1 && (warmup < 0 || warmup > 1))
    refuse(`invalid warmup argument ${warmup.toFixed(6)}`);
  return Object.fromEntries(
    Object.entries({ by, key, alt, warmup, rampup, healthy }).filter(([, value]) => value !== undefined),
  );
}

interface Layer {
  settings: Partial<Settings>;
}

/** VCL passes a parameter object around as a blob. */
const byHandle = new WeakMap<Buffer, ShardParameters>();

export class ShardParameters {
  readonly handle = Buffer.alloc(0);
  private readonly shared: Layer = { settings: {} };
  private readonly perFetch = new TaskState<Layer>(() => ({ settings: {} }));

  constructor(
    readonly context: Context,
    readonly name: string,
  ) {
    byHandle.set(this.handle, this);
  }

  static from(handle: Buffer, director: string): ShardParameters {
    return byHandle.get(handle) ?? fail(shardMessage(director, "param invalid"));
  }

  settings(task: Task = this.context.task): Settings {
    const fetch = this.context.fetchOf(task);
    return { ...DEFAULTS, ...this.shared.settings, ...(fetch && this.perFetch.of(this.context, fetch).settings) };
  }

  /** The layer that the running subroutine may change. */
  layer(method: string): Layer {
    const { context } = this;
    if (context.step === "init") return this.shared;
    const fetch = context.fetchOf(context.task);
    if (!fetch) fail(shardMessage(this.name, `${method} may only be used in vcl_init and in backend/pipe context`));
    return this.perFetch.of(context, fetch);
  }
}

export const shardParameters: ObjectType = {
  create: (context, name) => new ShardParameters(context, name),
  methods: {
    "VOID clear()": (self: ShardParameters) => (self.layer("shard_param.clear()").settings = {}),
    [`VOID set(${SETTINGS})`]: (self: ShardParameters, ...args: SettingArguments) =>
      Object.assign(self.layer("shard_param.set()").settings, settingsFrom(self.name, "shard_param.set()", args)),
    "STRING get_by()": (self: ShardParameters) => self.settings().by,
    "INT get_key()": (self: ShardParameters) => self.settings().key,
    "INT get_alt()": (self: ShardParameters) => self.settings().alt,
    "REAL get_warmup()": (self: ShardParameters) => self.settings().warmup,
    "BOOL get_rampup()": (self: ShardParameters) => self.settings().rampup,
    "STRING get_healthy()": (self: ShardParameters) => self.settings().healthy,
    "BLOB use()": (self: ShardParameters) => self.handle,
  },
};
