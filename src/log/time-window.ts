import { Cursor } from "../../shm/cursor.js";
import { Tag, tagTable } from "../../shm/tags.js";
import { fieldStart, microsecondsAt } from "./bytes.js";
import type { Query } from "./query/query.js";

const TIMED = tagTable([Tag.Timestamp, Tag.SessOpen]);
const SESSION_TIME_FIELD = 6;

/** Passes groups that start in [since, until), in Unix seconds. One without a time takes that of the last one with. */
export function timeWindow(since: number, until: number): Query {
  const cursor = new Cursor();
  let time = NaN;
  return (group) => {
    if (cursor.open(group[0]!).next(TIMED)) {
      const { bytes, start, end, tag } = cursor;
      time =
        microsecondsAt(bytes, fieldStart(bytes, start, end, tag === Tag.Timestamp ? 2 : SESSION_TIME_FIELD), end) / 1e6;
    }
    return Number.isNaN(time) ? since === -Infinity : time >= since && time < until;
  };
}
