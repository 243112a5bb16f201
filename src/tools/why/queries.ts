// Whether a URL that was never cached is an old page under a new query string.
import { headerValue, type Summary } from "../../log/summary.js";
import { compact, detached, Recent } from "./bounded.js";
import { Culprit } from "./causes.js";
import type { Attempt } from "./evidence.js";
import { isCacheBuster, isContentParameter, isTrackingParameter, nameIn, NAMELESS } from "./names.js";

const MAX_SPELLINGS = 40_000;
const SPELLINGS_PER_PAGE = 8;
const MAX_PARAMETERS = 40;
/** A spelling with a query this long weighs twice as much as a bare one. */
const BYTES_PER_WEIGHT = 200;

/** One URL of a page, and what tells its content from another's. */
interface Spelling {
  readonly query: string;
  readonly etag: string | undefined;
  /** Of the whole body; 0 if not known. */
  readonly bytes: number;
}

const pairsIn = (query: string): string[] => query.split("&").filter((pair) => pair !== "");
const weightOf = ({ query }: Spelling): number => 1 + query.length / BYTES_PER_WEIGHT;

/** The names whose values differ between two queries. */
function difference(one: string, other: string): string[] {
  const [ours, theirs] = [new Set(pairsIn(one)), new Set(pairsIn(other))];
  const odd = [...ours, ...theirs].filter((pair) => !ours.has(pair) || !theirs.has(pair));
  return odd.length === 0 ? [Culprit.order] : [...new Set(odd.map(nameIn))].slice(0, MAX_PARAMETERS);
}

/** The first parameter that may matter, as `?name=`, or nothing. It tells apart the URLs of one script. */
export function leadingParameter({ url, path }: Attempt): string {
  const names = pairsIn(url.slice(path.length + 1)).map(nameIn);
  const name = names.find((each) => each !== NAMELESS && !isTrackingParameter(each));
  return name === undefined ? "" : `?${name}=`;
}

function sameContent(one: Spelling, other: Spelling, names: readonly string[]): boolean {
  if (names.every(isCacheBuster)) return true;
  if (one.etag !== undefined && other.etag !== undefined) return one.etag === other.etag;
  return one.bytes > 0 && one.bytes === other.bytes && !names.some(isContentParameter);
}

export class Queries {
  /** The latest spellings of each path, and the latest of each path and query that is bare of tracking. */
  private readonly pages = new Recent<Spelling[]>(MAX_SPELLINGS, (all) =>
    all.reduce((sum, each) => sum + weightOf(each), 0),
  );

  /** Remembers a stored response, and returns the parameters that alone set it apart from one known before. */
  note({ host, path, url }: Attempt, response: Summary["response"]): string[] {
    const bytes = response.status === 200 ? response.bodyBytes : 0;
    const etag = headerValue(response, "etag")?.replace(/^W\//, "");
    const spelling = { query: detached(url.slice(path.length + 1)), etag: etag && detached(compact(etag)), bytes };
    const essence = pairsIn(spelling.query).filter((pair) => !isTrackingParameter(nameIn(pair)));
    const [twin] = this.add(`${host} ${path}?${essence.sort().join("&")}`, spelling, 2);
    const siblings = this.add(`${host} ${path}`, spelling, SPELLINGS_PER_PAGE);
    if (twin !== undefined) {
      // A twin's own tracking is no fault of this request, unless this one has none.
      const own = pairsIn(spelling.query).map(nameIn).filter(isTrackingParameter);
      return own.length > 0 ? [...new Set(own)].slice(0, MAX_PARAMETERS) : difference(spelling.query, twin.query);
    }
    const differences = siblings.flatMap((sibling) => {
      const names = difference(spelling.query, sibling.query);
      return sameContent(spelling, sibling, names) ? [names] : [];
    });
    return differences.sort((a, b) => a.length - b.length)[0] ?? [];
  }

  /** Returns the other spellings that were there, latest first. */
  private add(place: string, spelling: Spelling, limit: number): Spelling[] {
    const key = compact(place);
    const others = (this.pages.get(key) ?? []).filter(({ query }) => query !== spelling.query);
    this.pages.set(key, [spelling, ...others].slice(0, limit), weightOf(spelling));
    return others;
  }
}
