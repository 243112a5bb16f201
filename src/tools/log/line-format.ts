// The columns of varnishlog's text. Scripts parse them, so every space counts.
import type { Cursor } from "../../../shm/cursor.js";
import { Payload, PAYLOADS, tagName } from "../../../shm/tags.js";
import type { Transaction, TransactionType } from "../../log/transaction.js";

const TITLES: Readonly<Record<TransactionType, string>> = {
  sess: "<< Session  >>",
  req: "<< Request  >>",
  bereq: "<< BeReq    >>",
  raw: "<< Record   >>",
  unknown: "<< Unknown  >>",
};

/** `-`, `--`, `---`, then `-4-` and so on, with the space after it. Nothing under raw grouping. */
function levelColumn(level: number, mark: "-" | "*"): string {
  if (level === 0) return "";
  return `${level > 3 ? `${mark}${level}${mark}` : mark.repeat(level).padEnd(3)} `;
}

export const VXID_WIDTH = 10;

/** A heading up to its vxid. */
export function headingStart({ level, type }: Transaction, verbose: boolean): string {
  const [before, after] = verbose ? [" ".repeat(11), "  "] : ["", ""];
  return `${levelColumn(level, "*")}${before}${TITLES[type]} ${after}`;
}

/** What stands before the tag on each of a transaction's lines. */
export function lineStart({ level, vxid }: Transaction, verbose: boolean): string {
  return verbose ? `${levelColumn(level, "-")}${String(vxid).padStart(VXID_WIDTH)} ` : levelColumn(level, "-");
}

export function tagColumn(tag: number): string {
  return `${(tagName(tag) ?? `Tag${tag}`).padEnd(14)} `;
}

/** By `Side`. */
export const SIDE_COLUMNS = ["- ", "c ", "b "] as const;

export function isEncoded(tag: number): boolean {
  return PAYLOADS[tag] === Payload.Unsafe || PAYLOADS[tag] === Payload.Binary;
}

/** A payload as it is printed, one character a byte. */
export function payloadColumn(cursor: Cursor): string {
  const { bytes, start, rawEnd, tag } = cursor;
  if (!isEncoded(tag)) return cursor.text();
  if (PAYLOADS[tag] === Payload.Binary) return `[${bytes.toString("hex", start, rawEnd)}]`;
  const escape = (character: string): string => `%${character.charCodeAt(0).toString(16).padStart(2, "0")}`;
  return `"${bytes.toString("latin1", start, rawEnd).replace(/[^ -~]/g, escape)}"`;
}
