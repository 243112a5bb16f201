// What a backend's response says about why it was not stored, and about whom it was for.
import { headerValue } from "../../log/summary.js";
import { Culprit, finding, type Finding } from "./causes.js";
import { headerValues, listIn, type Attempt, type Fetched } from "./evidence.js";
import { clipped, isPersonalCookie, isPersonalPath, nameIn, sectionOf, staticExtension } from "./names.js";

const FORBIDDING = ["private", "no-store", "no-cache"];
/** These get no default TTL, and keep none unless the headers ask (RFC 9110 section 15.1). */
const TEMPORARY_REDIRECTS = [302, 307];

const directives = (headers: readonly string[], name: string): string[] =>
  listIn(headers, name).map((member) => member.split("=")[0]!);

export const cookiesSetBy = ({ headers }: Fetched): string[] => [
  ...new Set(headerValues(headers, "set-cookie").map((value) => nameIn(value.split(";")[0]!))),
];

export function failureOf({ summary }: Fetched): Finding | undefined {
  const { handling, response, errors, timeline, backend } = summary;
  // An error alone is no failure: a request on a connection that the backend had closed is sent again.
  const broken = handling === "error" || timeline.some(({ name }) => name === "Error");
  if (!broken && response.status < 500) return undefined;
  const error = errors.at(-1)?.replace(/^backend \S+: (?:fail errno \d+ \((.*)\))?/, "$1");
  const what = broken ? (error ?? "an error raised by VCL") : `status ${response.status}`;
  return finding("backend-error", clipped(backend === undefined ? what : `${backend}: ${what}`));
}

/** Why the response to a miss, or to a hit-for-pass, is of no use to the next request. Undefined if it was stored. */
export function refusalOf(attempt: Attempt, fetched: Fetched): Finding | undefined {
  const { summary, headers, lifetimes, uncacheable } = fetched;
  if (summary.handling === "abandon" || summary.handling === "fail") {
    return finding("vcl-pass", `${sectionOf(attempt.path)} (${summary.handling} on the backend side)`);
  }
  // A pass logs no lifetime, nor does a log with TTL masked. Then only the headers can tell.
  const logged = lifetimes.length > 0 || uncacheable !== undefined || attempt.route === "PASS";
  const stale = staleBy(fetched);
  if (logged && uncacheable === undefined && stale === undefined && attempt.route !== "PASS") return undefined;
  const cookies = cookiesSetBy(fetched);
  if (cookies.length > 0) return finding("set-cookie", ...cookies);
  const forbidding = [
    ...FORBIDDING.filter((word) => directives(headers, "cache-control").includes(word)).map(
      (word) => `Cache-Control: ${word}`,
    ),
    ...(directives(headers, "surrogate-control").includes("no-store") ? ["Surrogate-Control: no-store"] : []),
  ];
  if (forbidding.length > 0) return finding("cache-control", ...forbidding);
  if (stale !== undefined) return finding("zero-ttl", stale);
  if (listIn(headers, "vary").includes("*")) return finding("vary", "*");
  return logged ? finding("vcl-pass", `${sectionOf(attempt.path)} (in vcl_backend_response)`) : undefined;
}

/** What left the response with no time to live, if anything did. */
function staleBy({ summary: { response }, lifetimes, uncacheable }: Fetched): string | undefined {
  const maxAges = listIn(response.headers, "cache-control").filter((member) => /^(s-maxage|max-age)=/.test(member));
  const maxAge = maxAges.find((member) => member.startsWith("s-")) ?? maxAges[0];
  const zeroAge = maxAge !== undefined && !(Number(maxAge.split("=")[1]) > 0);
  if (lifetimes.length === 0) return zeroAge ? clipped(`Cache-Control: ${maxAge}`) : undefined;
  // Marking a response as hit-for-miss gives it a TTL first: that of the mark, which says nothing of the response.
  const deciding = lifetimes.slice(uncacheable === "hit-for-miss" ? -2 : -1);
  if (deciding.every(({ ttl }) => ttl > 0)) return undefined;
  if (lifetimes[0]!.ttl > 0) return Culprit.vclTtl;
  if (zeroAge) return clipped(`Cache-Control: ${maxAge}`);
  const age = Number(headerValue(response, "age")) || 0;
  const given = lifetimes[0]!.ttl + age;
  if (given > 0) return Culprit.age;
  const expires = maxAge === undefined && headerValue(response, "expires") !== undefined;
  const byStatus = given < 0 && !(expires && TEMPORARY_REDIRECTS.includes(response.status));
  return byStatus ? `status ${response.status}` : expires ? "Expires in the past" : "default_ttl";
}

/** The sign that a response was meant for one visitor, if there is one. */
export function personalSign({ headers, path }: Attempt, fetched: Fetched | undefined): string | undefined {
  if (headerValue({ headers }, "authorization") !== undefined) return "Authorization";
  const sent = fetched?.summary.response.headers ?? [];
  const word = directives(sent, "cache-control").find((each) => each === "private" || each === "no-store");
  if (word !== undefined) return `Cache-Control: ${word}`;
  if (directives(sent, "surrogate-control").includes("no-store")) return "Surrogate-Control: no-store";
  // A session cookie goes with every request of its owner, so on a style sheet or an image it means nothing.
  if (staticExtension(path) !== undefined) return undefined;
  if ([...cookiesSentIn(headers), ...(fetched ? cookiesSetBy(fetched) : [])].some(isPersonalCookie)) {
    return "a session cookie";
  }
  if (listIn(sent, "vary").includes("cookie")) return "Vary: Cookie";
  return isPersonalPath(path) ? "the URL" : undefined;
}

const MAX_COOKIES = 40;

export function cookiesSentIn(headers: readonly string[]): string[] {
  const pairs = headerValues(headers, "cookie").flatMap((value) => value.split(";"));
  return [...new Set(pairs.filter((pair) => pair.trim() !== "").map(nameIn))].slice(0, MAX_COOKIES);
}
