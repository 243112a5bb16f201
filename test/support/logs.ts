import fs from "node:fs";
import path from "node:path";
import { gunzipSync } from "node:zlib";
import { Tag } from "../../shm/tags.js";
import { scratchFile } from "./scratch.js";

export type Release = "6.0.16" | "7.1.1" | "8.0.0";

/** 120 requests of every kind, as that release's `varnishlog -g raw -w` saved them. */
export const recordingBytes = (release: Release = "7.1.1") =>
  gunzipSync(fs.readFileSync(path.join(import.meta.dirname, `../fixtures/varnish-${release}.vsl.gz`)));

export const recording = (release: Release = "7.1.1") => scratchFile(`${release}.vsl`, recordingBytes(release));

/** The records of one transaction in layout v1, from lines `Tag payload`. Written apart from the code under test. */
export function records(vxid: number, side: "c" | "b" | "-", ...lines: string[]) {
  return Buffer.concat(
    lines.map((line) => {
      const [, name, text] = /^(\w+) ?(.*)$/s.exec(line)!;
      const bytes = Buffer.alloc(8 + ((text.length + 4) & ~3));
      bytes.writeUInt32LE(Tag[name] * 2 ** 24 + text.length + 1, 0);
      bytes.writeUInt32LE(vxid + { c: 2 ** 30, b: 2 ** 31, "-": 0 }[side], 4);
      bytes.write(text, 8, "latin1");
      return bytes;
    }),
  );
}

/** A whole client request, with further records before VCL runs. */
export const clientRecords = (vxid: number, url: string, more: string[] = [], time = 1_700_000_000) =>
  records(
    vxid,
    "c",
    "Begin req 1 rxreq",
    `Timestamp Start: ${time}.250000 0.000000 0.000000`,
    ...more,
    "ReqStart 192.0.2.77 5000 a0",
    "ReqMethod GET",
    `ReqURL ${url}`,
    "ReqProtocol HTTP/1.1",
    "VCL_call RECV",
    "VCL_call HIT",
    "RespStatus 200",
    `Timestamp Resp: ${time}.542988 0.292988 0.292988`,
    "ReqAcct 10 0 10 20 30 50",
    "End",
  );

export const savedLog = (...parts: Buffer[]) =>
  scratchFile("made.vsl", Buffer.concat([Buffer.from("VSL\0"), ...parts]));

export const lines = (text: string) => text.split("\n").slice(0, -1);
