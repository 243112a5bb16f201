// The filters between a backend and the cache.
import { Tag } from "../../../shm/tags.js";
import type { CacheObject } from "../cache/object.js";
import { EsiFilter } from "../esi/filter.js";
import type { Fetch } from "../fetch/fetch.js";
import { isGzipped, listOf, weakenEtag } from "../http/fields.js";
import { Header } from "../http/names.js";
import { params } from "../params/params.js";
import type { Sink } from "./sink.js";
import { gzipRecord, ZlibFilter, type ZlibWork } from "./zlib-filter.js";

/** Prepares the response for one filter, and returns what wraps the rest of the chain in it, if it has work to do. */
type Stage = (fetch: Fetch, object: CacheObject) => ((next: Sink) => Sink) | undefined;

const STAGES = new Map<string, Stage>([
  ["gunzip", (fetch, object) => (isGzipped(fetch.beresp) ? zlibStage("U", fetch, object) : undefined)],
  ["testgunzip", (fetch, object) => (isGzipped(fetch.beresp) ? zlibStage("u", fetch, object) : undefined)],
  ["gzip", (fetch, object) => (fetch.beresp.has(Header.contentEncoding) ? undefined : zlibStage("G", fetch, object))],
  ["esi", (fetch, object) => esiStage(false, fetch, object)],
  ["esi_gzip", (fetch, object) => esiStage(true, fetch, object)],
]);

/** The value of `beresp.filters`, with a space before each name. */
export function fetchFilters(fetch: Fetch): string {
  const { beresp, doEsi } = fetch;
  if (fetch.filters !== undefined) return fetch.filters;
  if (!fetch.hasBody || (beresp.status === 206 && !doEsi)) return "";
  const zipped = isGzipped(beresp);
  const unzip = params.http_gzip_support && fetch.doGunzip && zipped;
  const zip = params.http_gzip_support && fetch.doGzip && !beresp.has(Header.contentEncoding);
  if (doEsi) return `${zipped ? " gunzip" : ""}${zip || (zipped && !unzip) ? " esi_gzip" : " esi"}`;
  return unzip ? " gunzip" : zip ? " gzip" : zipped ? " testgunzip" : "";
}

/** Changes `beresp` and `object` to what the filters will make of them. Returns the head of the chain, or an error. */
export function buildFetchFilters(fetch: Fetch, object: CacheObject, last: Sink): Sink | string {
  const names = fetchFilters(fetch);
  fetch.log.text(Tag.Filters, names);
  if (names === "" || !fetch.hasBody) return last;
  const wrappers = [];
  for (const name of listOf(names)) {
    const stage = STAGES.get(name);
    if (stage === undefined) return `Filter '${name}' not found`;
    if (fetch.beresp.status !== 206) wrappers.push(stage(fetch, object));
    else if (name.startsWith("esi")) return "Attempted ESI on partial (206) response";
  }
  return wrappers.reduceRight((next, wrap) => wrap?.(next) ?? next, last);
}

function zlibStage(work: ZlibWork, fetch: Fetch, object: CacheObject): ReturnType<Stage> {
  declareCoding(work, fetch, object);
  const report = (bytesIn: number, bytesOut: number): void => {
    object.plainLength = work === "G" ? bytesIn : bytesOut;
    fetch.gzipRecords.push(gzipRecord(`${work} F -`, bytesIn, bytesOut));
  };
  return (next) => new ZlibFilter(work, next, { report, bounded: work === "U" });
}

function esiStage(zip: boolean, fetch: Fetch, object: CacheObject): ReturnType<Stage> {
  if (zip) declareCoding("G", fetch, object);
  fetch.doStream = false;
  return (next) => new EsiFilter(fetch, object, zip, next);
}

function declareCoding(work: ZlibWork, { beresp }: Fetch, object: CacheObject): void {
  object.gzipped = work !== "U";
  if (work !== "u") {
    object.recoded = true;
    object.arrival!.expected = -1;
    beresp.unset(Header.contentEncoding);
    beresp.unset(Header.contentLength);
    weakenEtag(beresp);
  }
  if (work === "G") beresp.add(Header.contentEncoding, "gzip");
  if (work === "U") return;
  const vary = beresp.get(Header.vary);
  if (vary === undefined) beresp.add(Header.vary, "Accept-Encoding");
  else if (!listOf(vary.toLowerCase()).includes("accept-encoding"))
    beresp.replace(Header.vary, `${vary}, Accept-Encoding`);
}
