import { setImmediate as nextTurn } from "node:timers/promises";
import zlib from "node:zlib";
import { Tag } from "../../../shm/tags.js";
import type { CacheObject } from "../cache/object.js";
import { stats } from "../counters/main.js";
import type { Fetch } from "../fetch/fetch.js";
import { copyOf, Filter, type Sink, writeAll } from "../filters/sink.js";
import { gzipRecord } from "../filters/zlib-filter.js";
import { params } from "../params/params.js";
import { deflatedPiece, GZIP_HEADER, gzipTrailer } from "./gzip-pieces.js";
import { EsiParser } from "./parser.js";
import type { EsiPart } from "./parts.js";

/** The limits on one document: it is held whole while it is parsed, and its parts are kept on the heap. */
const DOCUMENT_LIMIT = 16 * 1024 * 1024;
const PART_LIMIT = 50_000;
/** Faults beyond this many are counted, but not logged. */
const LOGGED_FAULTS = 100;
/** Tags parsed, or parts zipped, in one turn of the event loop. */
const STEPS_PER_TURN = 2000;

/** Finds the parts of an ESI document on its way into the cache, and zips it part by part if it is to be stored so. */
export class EsiFilter extends Filter {
  private readonly pieces: Buffer[] = [];
  private size = 0;
  private faults = 0;

  constructor(
    private readonly fetch: Fetch,
    private readonly object: CacheObject,
    private readonly zip: boolean,
    next: Sink,
  ) {
    super(next);
  }

  override get closed(): boolean {
    return this.size > DOCUMENT_LIMIT;
  }

  override write(bytes: Buffer, start: number, end: number): boolean {
    this.size += end - start;
    if (!this.closed) this.pieces.push(copyOf(bytes, start, end));
    return true;
  }

  override end(error?: string): void {
    if (this.closed) this.next.end(`ESI document larger than ${DOCUMENT_LIMIT} bytes`);
    else if (error === undefined) void this.process(Buffer.concat(this.pieces.splice(0)));
    else {
      if (this.zip) this.fetch.gzipRecords.push(gzipRecord("G F E", 0, 0));
      this.next.end(error);
    }
  }

  private async process(document: Buffer): Promise<void> {
    const { feature } = params;
    const parser = new EsiParser(document.toString("latin1"), {
      url: this.fetch.bereq.url,
      disableXmlCheck: feature.esi_disable_xml_check,
      ignoreOtherElements: feature.esi_ignore_other_elements,
      ignoreHttps: feature.esi_ignore_https,
      removeBom: feature.esi_remove_bom,
      report: (severity, text) => {
        if (severity !== "notice") stats[severity === "error" ? "esi_errors" : "esi_warnings"]++;
        if (++this.faults <= LOGGED_FAULTS) this.fetch.log.text(Tag.ESI_xmlerror, text);
      },
    });
    for (let steps = 1; parser.step(); steps++) {
      if (parser.parts.length > PART_LIMIT) return this.next.end(`ESI document of more than ${PART_LIMIT} parts`);
      if (steps % STEPS_PER_TURN === 0) await nextTurn();
    }
    if (this.zip) await this.writeZipped(document, parser.parts);
    else writeAll(this.next, document);
    // Cloned, because an include's URL is a slice that would keep the whole document alive.
    if (parser.found) this.object.esi = structuredClone(parser.parts);
    this.next.end();
  }

  /** The markup is stored too, so that the body is still the whole document for a client that does its own ESI. */
  private async writeZipped(document: Buffer, parts: readonly EsiPart[]): Promise<void> {
    const { next } = this;
    const trailer = gzipTrailer(zlib.crc32(document), document.length);
    let offset = 0;
    let zipped = GZIP_HEADER.length + trailer.length;
    writeAll(next, GZIP_HEADER);
    for (const [index, part] of parts.entries()) {
      const plain = document.subarray(offset, (offset += part.length));
      const piece = await deflatedPiece(plain);
      Object.assign(part, { length: piece.length, plainLength: plain.length, crc: zlib.crc32(plain) });
      zipped += piece.length;
      writeAll(next, piece);
      if ((index + 1) % STEPS_PER_TURN === 0) await nextTurn();
    }
    writeAll(next, trailer);
    this.object.plainLength = document.length;
    stats.n_gzip++;
    this.fetch.gzipRecords.push(gzipRecord("G F E", document.length, zipped));
  }
}
