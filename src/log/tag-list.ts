import { Tag, TAGS } from "../../shm/tags.js";

/** The tags of Varnish 3, which most guides still show, and what each has become. */
const VARNISH_3_TAGS: ReadonlyMap<string, readonly Tag[]> = new Map([
  ["rxurl", [Tag.ReqURL]],
  ["rxrequest", [Tag.ReqMethod]],
  ["txurl", [Tag.BereqURL]],
  ["txrequest", [Tag.BereqMethod]],
  ["rxstatus", [Tag.BerespStatus]],
  ["rxresponse", [Tag.BerespReason]],
  ["txstatus", [Tag.RespStatus]],
  ["txresponse", [Tag.RespReason]],
  ["rxheader", [Tag.ReqHeader, Tag.BerespHeader]],
  ["rxprotocol", [Tag.ReqProtocol, Tag.BerespProtocol]],
  ["txheader", [Tag.RespHeader, Tag.BereqHeader]],
  ["txprotocol", [Tag.RespProtocol, Tag.BereqProtocol]],
  ["sessionopen", [Tag.SessOpen]],
  ["sessionclose", [Tag.SessClose]],
  ["reqend", [Tag.ReqAcct]],
]);

export interface TagFault {
  readonly fault: "matches zero tags" | "is ambiguous" | "has more than one *";
  readonly remedy: string;
}

export function isVarnish3Tag(name: string): boolean {
  return VARNISH_3_TAGS.has(name.toLowerCase());
}

const lowerName = (tag: Tag): string => Tag[tag].toLowerCase();

/** The tags that a name means, in any case: a whole name, the start of just one, or a glob with one `*`. */
export function tagsNamed(name: string): readonly Tag[] | TagFault {
  const lower = name.toLowerCase();
  const [head = "", tail, ...more] = lower.split("*");
  if (more.length > 0) return { fault: "has more than one *", remedy: "A tag glob has one *, as in Req* or *Header." };
  const exact = TAGS.find((tag) => lowerName(tag) === lower);
  const known = exact === undefined ? VARNISH_3_TAGS.get(lower) : [exact];
  if (known !== undefined) return known;
  const tags = TAGS.filter(
    (tag) => lower !== "" && lowerName(tag).startsWith(head) && lowerName(tag).endsWith(tail ?? ""),
  );
  if (tags.length === 1 || (tags.length > 1 && tail !== undefined)) return tags;
  if (tags.length > 1)
    return { fault: "is ambiguous", remedy: `It could be ${listed(tags)}; ${name}* means them all.` };
  const near = TAGS.filter((tag) => lower.length > 2 && lowerName(tag).includes(lower.replace("*", "")));
  const remedy =
    near.length > 0
      ? `Did you mean ${listed(near)}?`
      : "Tags are the first column of varnishlog's output, such as ReqURL.";
  return { fault: "matches zero tags", remedy };
}

function listed(tags: readonly Tag[]): string {
  return (
    tags
      .slice(0, 8)
      .map((tag) => Tag[tag])
      .join(", ") + (tags.length > 8 ? " and more" : "")
  );
}
