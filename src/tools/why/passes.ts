// Why vcl_recv passed a request. The log does not name the line of VCL, so other requests serve as the experiment:
// a page that is passed without any cookie too is not passed for its cookies.
import { headerValue } from "../../log/summary.js";
import { compact, Ranking, Recent } from "./bounded.js";
import { Culprit, finding, type Finding, type Verdict } from "./causes.js";
import type { Attempt } from "./evidence.js";
import { clipped, sectionOf, staticExtension } from "./names.js";
import { leadingParameter } from "./queries.js";
import { cookiesSentIn } from "./response.js";

const MAX_PLACES = 40_000;
/** Any other first word may be the secret itself. */
const SCHEMES = ["Basic", "Bearer", "Digest", "Negotiate", "NTLM"];

/** How vcl_recv has treated a page, or a section of a site. */
interface Habit {
  lookedUp: boolean;
  /** It passed a GET that had neither cookies nor credentials. */
  passedBare: boolean;
}

export const isRead = ({ method }: Attempt): boolean => method === "GET" || method === "HEAD";

export class Passes {
  private readonly habits = new Recent<Habit>(MAX_PLACES);
  /** Cookies that a request for a page has carried all the way to the lookup. */
  private readonly tolerated = new Ranking();

  noteLookup(attempt: Attempt): void {
    for (const habit of this.habitsOf(attempt)) habit.lookedUp = true;
  }

  /** Takes a request that reached the lookup. */
  noteTolerated(attempt: Attempt): void {
    if (headerValue(attempt, "cookie") === undefined || staticExtension(attempt.path) !== undefined) return;
    for (const name of cookiesSentIn(attempt.headers)) this.tolerated.add(name);
  }

  explain(attempt: Attempt): Verdict {
    if (!isRead(attempt)) return finding("method", clipped(attempt.method));
    const credentials = headerValue(attempt, "authorization");
    if (credentials !== undefined) {
      const scheme = SCHEMES.find((each) => credentials.toLowerCase().startsWith(`${each.toLowerCase()} `));
      return finding("authorization", scheme === undefined ? "Authorization" : `Authorization: ${scheme}`);
    }
    const [page, section] = this.habitsOf(attempt);
    const where = sectionOf(attempt.path);
    const cookies = headerValue(attempt, "cookie") === undefined ? undefined : cookiesSentIn(attempt.headers);
    if (cookies === undefined) {
      page.passedBare = section.passedBare = true;
      // Where the page is cached for others, a parameter such as `?preview=` is the likely trigger.
      return finding("vcl-pass", page.lookedUp ? where + leadingParameter(attempt) : where);
    }
    const settle = (): Finding => {
      const habit = page.lookedUp || page.passedBare ? page : section;
      const suspects = cookies.filter((name) => !this.tolerated.has(name));
      const blameless = cookies.length > 0 && suspects.length === 0 && (page.passedBare || !page.lookedUp);
      if (blameless || (habit.passedBare && !habit.lookedUp)) return finding("vcl-pass", where);
      if (cookies.length === 0) return finding("request-cookie", Culprit.emptyCookie);
      return finding("request-cookie", ...(suspects.length > 0 ? suspects : cookies));
    };
    return { key: compact(`${attempt.host} ${attempt.path} ${cookies.join(";")}`), settle };
  }

  private habitsOf({ host, path }: Attempt): [page: Habit, section: Habit] {
    return [this.habitAt(`${host} ${path}`), this.habitAt(`${host} in ${sectionOf(path)}`)];
  }

  private habitAt(place: string): Habit {
    const key = compact(place);
    return this.habits.get(key) ?? this.habits.set(key, { lookedUp: false, passedBare: false });
  }
}
