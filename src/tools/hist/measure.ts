import { Cursor, latin1 } from "../../../shm/cursor.js";
import { Tag, tagTable } from "../../../shm/tags.js";
import { asLogged, equals, fieldEnd, fieldStart, lowerBytes, microsecondsAt, startsCaseless } from "../../log/bytes.js";
import type { Consumer } from "../../log/reading.js";
import type { Profile } from "./profile.js";

const COLON = 0x3a;

/** `time` is when the request last did anything, in Unix seconds; NaN unless `timed` was asked for. */
export type Recorder = (value: number, hit: boolean, time: number) => void;

/** A consumer that hands `record` the profile's number of each request that has one. */
export function measure(profile: Profile, record: Recorder, timed = false): Consumer {
  const wanted = tagTable([profile.tag, Tag.Hit, Tag.VCL_return, ...(timed ? [Tag.Timestamp] : [])]);
  const prefix = lowerBytes(asLogged(profile.prefix));
  const cursor = new Cursor();
  return (group, reading) => {
    for (const transaction of group) {
      if (!reading.shows(transaction)) continue;
      let value = NaN;
      let time = NaN;
      let hit = false;
      let labelled = false;
      let repeated = false;
      cursor.open(transaction);
      while (cursor.next(wanted)) {
        const { tag, bytes, start, end } = cursor;
        if (tag === Tag.Hit) hit = true;
        // The request goes on under another vxid, and is measured there.
        if (tag === Tag.VCL_return)
          repeated ||= equals(bytes, start, end, "restart") || equals(bytes, start, end, "retry");
        if (timed && tag === Tag.Timestamp) time = microsecondsAt(bytes, fieldStart(bytes, start, end, 2), end) / 1e6;
        if (tag !== profile.tag || !startsCaseless(bytes, start, end, prefix)) continue;
        // The prefix `Beresp` means that label where it occurs, and not `BerespBody`.
        const isLabel = bytes[start + prefix.length] === COLON;
        if (labelled && !isLabel) continue;
        const at = fieldStart(bytes, start, end, profile.field);
        const number = parseFloat(latin1(bytes, at, fieldEnd(bytes, at, end)));
        if (!Number.isFinite(number)) continue;
        value = number;
        labelled = isLabel;
      }
      if (!repeated && !Number.isNaN(value)) record(value, hit, time);
    }
  };
}
