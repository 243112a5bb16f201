import fs from "node:fs";
import { LacquerError } from "../../../shm/errors.js";
import { notice } from "../../cli/notice.js";
import type { StorageSetup } from "../messages.js";
import { parseBytes } from "../params/kinds.js";

const DEFAULT_STORAGE = "malloc,100m";
const TRANSIENT = "Transient";
const MIN_BYTES = 1 << 20;
const MEMORY_KINDS = ["malloc", "default", "umem"];

const invalid = (message: string): LacquerError =>
  new LacquerError(message, { remedy: "-s takes [name=]malloc[,size], as in -s malloc,256m." });

function size(kind: string, text: string | undefined): number | undefined {
  if (!text) return undefined;
  let bytes: number;
  try {
    bytes = parseBytes(text);
  } catch {
    throw invalid(`(-s${kind}) size "${text}": Invalid number`);
  }
  if (bytes < MIN_BYTES) throw invalid(`(-s${kind}) size "${text}": too small, did you forget to specify M or G?`);
  return bytes;
}

/** The size of `file,PATH[,SIZE...]`, which is otherwise that of the file. */
function fileSize([file = "", given]: readonly string[]): number {
  const bytes = size("file", given) ?? fs.statSync(file, { throwIfNoEntry: false })?.size ?? 0;
  if (bytes < MIN_BYTES) throw invalid("(-sfile) no size specified");
  notice(
    `Warning: -s file is served from memory: up to ${Math.round(bytes / 2 ** 20)} MB of it, and ${file} is not used.`,
  );
  return bytes;
}

/** Reads every `-s`. There is always a store for ordinary objects, and `Transient`. */
export function parseStorages(texts: readonly string[]): StorageSetup[] {
  const isTransient = (text: string): boolean => text.startsWith(`${TRANSIENT}=`);
  const all = [...texts];
  if (texts.every(isTransient)) all.push(DEFAULT_STORAGE);
  if (!texts.some(isTransient)) all.push(`${TRANSIENT}=malloc`);
  const storages: StorageSetup[] = [];
  let unnamed = 0;
  for (const text of all) {
    const [, name = `s${unnamed++}`, rest = ""] = /^(?:([^=,]*)=)?(.*)$/s.exec(text)!;
    const [kind = "", ...options] = rest.split(",");
    if (!/^[a-z][\w-]*$/i.test(name)) throw invalid(`invalid "-s ${text}" name "${name}"`);
    if (storages.some((storage) => storage.name === name)) throw invalid(`(-s ${name}) '${name}' is already defined`);
    if (kind !== "file" && !MEMORY_KINDS.includes(kind)) throw invalid(`Unknown storage method "${kind}"`);
    if (kind !== "file" && options.length > 1) throw invalid(`(-s${kind}) too many arguments`);
    storages.push({ name, bytes: kind === "file" ? fileSize(options) : size(kind, options[0]) });
  }
  return storages;
}
