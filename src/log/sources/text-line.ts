// One line of what varnishlog prints. Text is one character a byte.
import { Side } from "../../../shm/record.js";
import { Payload, PAYLOADS, Tag, TAGS } from "../../../shm/tags.js";

export interface HeaderLine {
  readonly kind: "header";
  readonly type: "sess" | "req" | "bereq" | "unknown";
  readonly vxid: number;
}

export interface RecordLine {
  readonly kind: "record";
  /** It stands under a header, rather than by itself as with `-g raw`. */
  readonly grouped: boolean;
  readonly tag: Tag;
  /** Only raw and verbose lines have these two. */
  readonly vxid: number | undefined;
  readonly side: Side | undefined;
  /** As a record holds it, with its NUL. */
  readonly payload: string;
}

const TAG_COLUMN = 15;
const TAG_NAMED = new Map(TAGS.map((tag) => [Tag[tag], tag]));
const TYPES: Readonly<Record<string, HeaderLine["type"]>> = { Session: "sess", Request: "req", BeReq: "bereq" };
const SIDES: Readonly<Record<string, Side>> = { c: Side.Client, b: Side.Backend, "-": Side.None };

// A line may be indented or quoted with `>`, as in a ticket or a mail.
const HEADER = /^[ \t>]*(?:\*{1,3}|\*\d+\*) +<< (\w+) *>> +(\d{1,15})\s*$/;
const RECORD = /^[ \t>]*(?:(-{1,3}|-\d+-) +)?(?:(\d{1,15}) +)?([A-Z]\w+)(?= |$)( *)/;
/** Tags whose payloads can end in a space. On other lines one is padding, as a copy from a terminal has it. */
const FREE_TEXT = /Header|Unset|Error|^(CLI|VCL_Log|Notice)$/;
const ASIDE = /^[\s>]*(```.*|~~~.*|\.{3}|\[\.{3}\]|\^C.*|Log (overrun|abandoned|reacquired).*|Lost about .*)?\s*$/;

/** A line that is no part of the log and may stand anywhere in a paste: blank, a code fence, a tool's own message. */
export function isAside(text: string): boolean {
  return ASIDE.test(text);
}

function decodePayload(tag: Tag, shown: string): string {
  if (PAYLOADS[tag] === Payload.Binary && /^\[[0-9a-f]*\]$/.test(shown)) {
    return Buffer.from(shown.slice(1, -1), "hex").toString("latin1");
  }
  if (PAYLOADS[tag] === Payload.Unsafe && shown.length > 1 && shown.startsWith('"') && shown.endsWith('"')) {
    // Only unprintable bytes were escaped, so any other percent sign stands for itself.
    const unprintable = /%([01][0-9a-f]|7f|[89a-f][0-9a-f])/g;
    return shown.slice(1, -1).replace(unprintable, (_, hex: string) => String.fromCharCode(parseInt(hex, 16)));
  }
  return `${shown}\0`;
}

function parsePlain(text: string): HeaderLine | RecordLine | undefined {
  const record = RECORD.exec(text);
  if (record === null) {
    const header = HEADER.exec(text);
    return header ? { kind: "header", type: TYPES[header[1]!] ?? "unknown", vxid: Number(header[2]) } : undefined;
  }
  const [{ length: matched }, level, vxid, name = "", padding = ""] = record;
  const tag = TAG_NAMED.get(name);
  if (tag === undefined || (level === undefined && vxid === undefined)) return undefined;
  let side: Side | undefined;
  // Spaces beyond the column belong to the payload.
  let start = matched - Math.max(0, name.length + padding.length - Math.max(TAG_COLUMN, name.length + 1));
  if (vxid !== undefined) {
    side = SIDES[text.charAt(matched)];
    if (side === undefined || text.charAt(matched + 1).trim() !== "") return undefined;
    start = matched + 2;
  }
  const payload = decodePayload(
    tag,
    FREE_TEXT.test(name) ? text.slice(start) : text.slice(start).replace(/(?<![ \t])[ \t]+$/, ""),
  );
  return { kind: "record", grouped: level !== undefined, tag, vxid: vxid ? Number(vxid) : undefined, side, payload };
}

export function parseLine(text: string): HeaderLine | RecordLine | undefined {
  if (text.endsWith("\r")) text = text.slice(0, -1);
  // A web page keeps columns with non-breaking spaces, and a capture of a terminal may hold our colours.
  return parsePlain(text) ?? parsePlain(text.replaceAll("\xc2\xa0", " ").replace(/\x1b\[[\d;]*m/g, ""));
}
