// Counters under the names and labels that prometheus-varnish-exporter gives them, which dashboards depend on.
import type { Counter } from "../../../shm/counter-reader.js";
import type { Exposition, Family, Labels } from "./exposition.js";

/** Sets that lead a name. Any other goes under `main`: XKEY.g_keys is varnish_main_xkey_g_keys. */
const GROUPS: ReadonlyMap<string, string> = new Map([
  ["vbe", "backend"],
  ...["main", "mgt", "lck", "mempool", "sma", "smf"].map((group) => [group, group] as const),
]);

const LOCK_NAMES: ReadonlyMap<string, string> = new Map([
  ["lck_colls", "lock_collisions"],
  ["lck_creat", "lock_created"],
  ["lck_destroy", "lock_destroyed"],
  ["lck_locks", "lock_operations"],
]);

/** Counters that start with `prefix` become one family, with the rest of their name as its `type` label. */
const FOLDS = [
  { prefix: "main_fetch_", total: "main_s_fetch", name: "main_fetch", help: "Fetches from backends" },
  { prefix: "main_sess_", total: "main_s_sess", name: "main_sessions", help: "Client connections" },
  { prefix: "main_n_wrk_", total: "main_n_wrk", name: "main_worker_threads", help: "Worker threads" },
] as const;

const BACKEND_UP: Family = { name: "varnish_backend_up", type: "gauge", help: "1 if the latest probe succeeded" };
const RELOADED_VCL = /^VBE\.reload_[^.]*/;
const UUID = /([0-9a-z]{8}-[0-9a-z]{4}-[0-9a-z]{4}-[89ab][0-9a-z]{3}-[0-9a-z]{12})(.*)/;

/** A backend without the VCL name that start-up or varnishreload gave it, so that its series outlive a reload. */
export function backendLabel(name: string): string {
  return name
    .toLowerCase()
    .replace(/^\.+|\.+$/g, "")
    .replace(/^(boot\.)?(root:)?(reload_[^.]*\.)?/, "");
}

/** Modules that make backends at run time put the address in brackets; some loaders name each VCL by a UUID. */
function backendLabels(ident: string): Labels {
  const uuid = UUID.exec(ident);
  if (uuid) return { backend: backendLabel(uuid[2]!), server: uuid[1]! };
  const [, name = ident, server = "unknown"] = /(.*)\((.*)\)/.exec(ident) ?? [];
  return { backend: backendLabel(name), server: server.replace(",,", ":") };
}

function identLabels(name: string, ident: string): Labels {
  if (ident === "") return {};
  if (name.startsWith("backend_")) return backendLabels(ident);
  if (name.startsWith("lock_")) return { target: ident };
  return /^sm[af]_/.test(name) ? { type: ident } : { id: ident };
}

function addCounter(page: Exposition, { name: dotted, type, description, value }: Counter): void {
  const [set = "", ...rest] = dotted.toLowerCase().split(".");
  const field = rest.pop() ?? "";
  const group = GROUPS.get(set);
  const ident = group === undefined && rest.length > 0 ? [set, ...rest] : rest;
  const plain = (group === undefined ? `main_${dotted.toLowerCase()}` : `${group}_${field}`).replace(/\W/g, "_");
  let name = LOCK_NAMES.get(plain) ?? plain;
  let labels = identLabels(name, ident.join("."));
  const fold = FOLDS.find(({ prefix, total }) => name === total || name.startsWith(prefix));
  if (fold !== undefined) {
    if (name !== fold.total) labels = { ...labels, type: name.slice(fold.prefix.length) };
    name = name === fold.total ? `${fold.name}_total` : fold.name;
  }
  const help = fold?.help ?? description;
  page.add({ name: `varnish_${name}`, type: type === "counter" ? "counter" : "gauge", help }, labels, value);
  if (name === "backend_happy") page.add(BACKEND_UP, labels, value & 1n);
}

/** After a varnishreload, older VCLs' backends would give the same labels as the newest one's, and are left out. */
export function addCounters(page: Exposition, counters: readonly Counter[]): void {
  let newest = "";
  for (const { set } of counters) {
    const vcl = RELOADED_VCL.exec(set)?.[0] ?? "";
    if (vcl > newest) newest = vcl;
  }
  for (const counter of counters) {
    const superseded = newest !== "" && counter.set.startsWith("VBE.") && !counter.set.startsWith(`${newest}.`);
    if (!superseded) addCounter(page, counter);
  }
}
