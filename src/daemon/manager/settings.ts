import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { errorReason, LacquerError } from "../../../shm/errors.js";
import { parseAddress, type HostAndPort } from "../../admin/address.js";
import type { Arguments } from "../../cli/arguments.js";
import { readTypedFile } from "../../cli/text-file.js";
import { invalidValue } from "../../cli/values.js";
import type { StorageSetup } from "../messages.js";
import { paramNamed, params, setParam, type ParamName } from "../params/params.js";
import { backendOnlyVcl, type VclSource } from "./compile.js";
import { parseJail, type Jail } from "./jail.js";
import { parseListenSpec, type ListenSpec } from "./listen-spec.js";
import { parseStorages } from "./storage-spec.js";

/** The command line, checked. Reading it also sets the parameters. */
export interface Settings {
  /** In the order given; the last is the one to use. */
  readonly vcls: readonly VclSource[];
  readonly listen: readonly ListenSpec[];
  readonly storages: readonly StorageSetup[];
  readonly jail: Jail;
  readonly identity: string;
  readonly adminPort: HostAndPort | undefined;
  readonly adminPeer: HostAndPort | undefined;
  /** An absolute path or `none`; undefined asks for a new secret. */
  readonly secretFile: string | undefined;
  readonly commands: string | undefined;
  readonly readOnly: ReadonlySet<ParamName>;
}

const conflict = (message: string): LacquerError =>
  new LacquerError(message, { remedy: "`varnishd --help` lists the options." });

function checkCombination(args: Arguments): void {
  const hasVcl = args.has("-b") || args.has("-f");
  if (args.has("-b") && args.has("-f")) throw conflict("Only one of -b or -f can be specified");
  if (args.has("-d") && args.has("-F")) throw conflict("Only one of -d or -F can be specified");
  if (args.has("-C") && !hasVcl) throw conflict("-C needs either -b <backend> or -f <vcl_file>");
  if (!args.has("-d") && !hasVcl) throw conflict("Neither -b nor -f given. (use -f '' to override)");
  if (args.has("--access-log") && !args.has("-F"))
    throw conflict("--access-log needs -F: it writes to standard output");
}

function applyParams(args: Arguments): void {
  for (const { flag, value = "" } of args.given) {
    if (flag === "-t") setParam("default_ttl", value);
    // Older releases took a second size here, for the counters.
    if (flag === "-l") setParam("vsl_space", value.split(",")[0]!);
    if (flag !== "-p") continue;
    const [name = "", ...text] = value.split("=");
    if (text.length === 0) throw new LacquerError("-p lacks '='", { remedy: `Write it as -p ${name}=VALUE.` });
    setParam(paramNamed(name), text.join("="));
  }
}

function readFile(flag: string, name: string): string {
  try {
    return fs.readFileSync(name, "latin1");
  } catch (error) {
    throw new LacquerError(`Cannot read ${flag} file '${name}' (${errorReason(error)})`);
  }
}

/** A relative name is looked for in the current directory, then along `vcl_path`. */
function vclFile(name: string): VclSource {
  const candidates = [".", ...params.vcl_path.split(":")].map((dir) => path.resolve(dir, name));
  const found = candidates.find((file) => fs.existsSync(file));
  return { name: found ?? name, text: readFile("-f", found ?? name) };
}

function address(text: string, flag: string): HostAndPort {
  const parsed = parseAddress(text, flag === "-T" ? 0 : undefined);
  if (!parsed) throw invalidValue(flag, text, "an address and a port, such as localhost:6082");
  return parsed;
}

function secretFile(name: string): string {
  if (name === "none" || name === "") return "none";
  readFile("-S", name);
  return path.resolve(name);
}

export function readSettings(args: Arguments): Settings {
  checkCombination(args);
  applyParams(args);
  const backend = args.last("-b");
  const adminPort = args.last("-T") ?? "localhost:0";
  return {
    jail: parseJail(args.last("-j")),
    vcls: backend === undefined ? args.all("-f").filter(Boolean).map(vclFile) : [backendOnlyVcl(backend)],
    listen: (args.has("-a") ? args.all("-a") : [":80"]).map(parseListenSpec),
    storages: parseStorages(args.all("-s")),
    identity: args.last("-i") || os.hostname(),
    adminPort: adminPort === "none" || adminPort === "" ? undefined : address(adminPort, "-T"),
    adminPeer: args.parsed("-M", address),
    secretFile: args.parsed("-S", secretFile),
    commands: args.parsed("-I", (name) => readTypedFile(name, `Cannot read -I file '${name}'`)),
    readOnly: new Set(args.all("-r").flatMap((names) => names.split(",").map(paramNamed))),
  };
}
