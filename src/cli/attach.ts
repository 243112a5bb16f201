import { attachInstance, type AttachOptions } from "../../shm/discovery.js";
import type { Instance } from "../../shm/instance.js";
import type { Arguments } from "./arguments.js";
import type { OptionSpec } from "./command.js";
import { invalidValue } from "./values.js";

export const INSTANCE_OPTION: OptionSpec = {
  flag: "-n",
  value: "dir",
  complete: "directory",
  summary: "The daemon's working directory, or its instance name",
  manual:
    "Read the daemon that was started with this `-n`. A name without a leading slash is looked for among the usual " +
    "places, never in the current directory. Without `-n`, `VARNISH_DEFAULT_N` counts; without that, the default " +
    "instance, or else the only one that is running.",
};

export const PATIENCE_OPTION: OptionSpec = {
  flag: "-t",
  value: "seconds|off",
  complete: ["off"],
  summary: "How long to wait for the daemon to appear (5)",
  manual:
    "Wait this long for a daemon that is not up yet, then fail. `0` tries once and `off` waits for ever. The default is 5.",
};

export const INSTANCE_OPTIONS: readonly OptionSpec[] = [INSTANCE_OPTION, PATIENCE_OPTION];

function patience(text: string, flag: string): number {
  if (text.toLowerCase() === "off") return Infinity;
  if (text.trim() === "" || !(Number(text) >= 0)) throw invalidValue(flag, text, "seconds, 0 or more, or off");
  return Number(text);
}

export function attachOptions(args: Arguments): AttachOptions {
  return { name: args.last("-n"), patience: args.parsed("-t", patience) };
}

/** Finds the daemon that `-n` and `-t` ask for. */
export function attach(args: Arguments): Promise<Instance> {
  return attachInstance(attachOptions(args));
}
