// The index behind the xkey module: cached objects by the keys in their `xkey` headers.
import { splitKeys } from "../../vcl/modules/purge.js";
import type { CacheObject } from "../cache/object.js";
import { rearm } from "../cache/purge.js";
import { objectEvents, remove } from "../cache/store.js";
import { now } from "../clock.js";
import { headerName, isNamed } from "../http/names.js";

const NAMES = ["xkey", "X-HashTwo"].map(headerName);

const index = new Map<string, Set<CacheObject>>();

function keysOf({ head }: CacheObject): string[] {
  const lines = head.lines.filter((line) => NAMES.some((name) => isNamed(line, name)));
  return lines.flatMap((line) => splitKeys(line.slice(line.indexOf(":") + 1)));
}

function add(object: CacheObject): void {
  for (const key of keysOf(object)) {
    const objects = index.get(key);
    // The key is copied, since a slice of the head would keep all of that alive.
    if (objects) objects.add(object);
    else index.set(Buffer.from(key, "latin1").toString("latin1"), new Set([object]));
  }
}

function drop(object: CacheObject): void {
  if (index.size === 0) return;
  for (const key of keysOf(object)) {
    const objects = index.get(key);
    if (objects?.delete(object) && objects.size === 0) index.delete(key);
  }
}

/** From now on, objects are indexed. Nobody pays for that until a VCL uses the module. */
export function startKeyIndex(): void {
  objectEvents.inserted.add(add);
  objectEvents.removed.add(drop);
}

/** Removes the objects that have any of the keys or, if `soft`, ends their TTL. Returns how many there were. */
export function purgeKeys(keys: readonly string[], soft: boolean): number {
  const time = now();
  const found = new Set(keys.flatMap((key) => [...(index.get(key) ?? [])]));
  const objects = [...found].filter((object) => !soft || object.origin + object.ttl > time);
  for (const object of objects) {
    if (soft) rearm(object, time, 0, NaN, NaN);
    else remove(object);
  }
  return objects.length;
}
