// What mends each cause. A fix that could show one visitor's page to another always comes with a caution.
import { counted } from "../../screen/units.js";
import type { Ranked } from "./bounded.js";
import { Culprit, type Cause } from "./causes.js";
import * as names from "./names.js";
import type { CauseTally } from "./tally.js";
import * as vcl from "./vcl.js";

const MAX_NAMES = 12;
const MAX_SECTIONS = 5;
/** A name that few of a cause's requests had is not worth a rule, and may be one that a single client made up. */
const NEGLIGIBLE = 0.01;

export interface Fix {
  /** Its first sentence stands alone. Logged text in it is still bytes. */
  readonly text: string;
  readonly vcl?: string;
  /** What must be true of the site for it to be safe. */
  readonly caution?: string;
  /** A command that tells more. It holds nothing from the log. */
  readonly command?: string;
  /** At most how many requests it makes hits of. Absent where the advice is to change nothing. */
  readonly requests?: number;
}

/** Some names from the log, and the requests that had them. */
interface Named {
  readonly all: string[];
  readonly list: string;
  readonly requests: number;
}

type Test = string | RegExp | ((name: string) => boolean);

/** The fix that `make` gives for these names, if there are any. */
function about(ranked: readonly Ranked[], make: (named: Named) => Fix): Fix[] {
  const all = ranked.map(({ name }) => name);
  const requests = ranked.reduce((sum, { count }) => sum + count, 0);
  return all.length === 0 ? [] : [make({ all, list: all.join(", "), requests })];
}

function culprits(tally: CauseTally, test: Test): Ranked[] {
  const passes = (name: string): boolean =>
    typeof test === "function" ? test(name) : typeof test === "string" ? name === test : test.test(name);
  const common = tally.culprits.top().filter(({ name, count }) => count >= tally.requests * NEGLIGIBLE && passes(name));
  return common.slice(0, MAX_NAMES);
}

/** A change to make where some culprit passes the test. */
const change = (tally: CauseTally, test: Test, fix: Fix): Fix[] =>
  about(culprits(tally, test), ({ requests }) => ({ ...fix, requests }));

/** Placeholders are in brackets, and a name that was cut would match nothing. */
const isWhole = (name: string): boolean => name !== "" && !name.endsWith(names.CUT) && !/^\(.* .*\)$/.test(name);

const sectionsOf = (tally: CauseTally): Ranked[] =>
  tally.safeSections(MAX_SECTIONS).filter(({ name }) => isWhole(name) && name.startsWith("/"));

const SAME_FOR_ALL = "Only if these pages are the same for every visitor. A personal one would be shown to others.";

function requestCookie(tally: CauseTally): Fix[] {
  const tracking = culprits(tally, (name) => names.isTrackingCookie(name) && isWhole(name));
  const others = culprits(
    tally,
    (name) => !names.isTrackingCookie(name) && !names.isPersonalCookie(name) && isWhole(name),
  );
  const remaining = tally.requests - tally.personal - tally.onlyTracking;
  return [
    ...about(tracking, ({ all, list }) => ({
      text: `Remove tracking cookies from requests: ${list}. They are for scripts in the browser, which still get them.`,
      vcl: vcl.stripCookies(all),
      requests: tally.onlyTracking,
    })),
    ...about(tally.extensions.top(), ({ all, list, requests }) => ({
      text: `Remove all cookies from requests for static files (${list}).`,
      vcl: vcl.stripCookiesOfFiles(all),
      caution: "Files that only signed-in visitors may see would stop loading. Leave their paths out.",
      requests: Math.min(requests, remaining),
    })),
    ...about(others, ({ all, list, requests }) => ({
      text: `If the backend does not read ${list}, remove that from requests.`,
      vcl: vcl.stripCookies(all),
      caution: "A cookie of unknown purpose may be personal. Without it, the backend takes the visitor for a stranger.",
      requests: Math.min(requests, remaining),
    })),
    ...change(tally, Culprit.emptyCookie, {
      text: "Unset the Cookie header when your VCL has emptied it. An empty one still counts.",
    }),
    ...about(culprits(tally, names.isPersonalCookie), ({ list }) => ({
      text: `Do not remove what looks personal: ${list}. If visitors get that before they sign in, have the backend set it later.`,
    })),
  ];
}

function setCookie(tally: CauseTally): Fix[] {
  return [
    ...about(sectionsOf(tally), ({ all, list, requests }) => ({
      text: `Stop setting cookies on ${list}. Do it at the backend, or drop them here; visitors then do not get them.`,
      vcl: vcl.stripSetCookie(all),
      caution: SAME_FOR_ALL,
      requests,
    })),
    ...about(culprits(tally, names.isPersonalCookie), ({ list, requests }) => ({
      text: `Have the backend set ${list} only at sign-in, not on every page. It looks personal: a stored copy would hand one visitor's session to all.`,
      requests: Math.min(requests, tally.requests),
      caution: "Pages that do need the session must stay uncached.",
    })),
  ];
}

const storeBriefly = (tally: CauseTally): Fix[] =>
  about(sectionsOf(tally), ({ all, list, requests }) => ({
    text: `Let the cache keep ${list} for a minute. Have the backend send "Cache-Control: max-age=0, s-maxage=60", or overrule it here. Browsers still ask every time.`,
    vcl: vcl.storeForAMinute(all),
    caution: SAME_FOR_ALL,
    requests,
  }));

function cacheControl(tally: CauseTally): Fix[] {
  return [
    ...storeBriefly(tally),
    ...about(culprits(tally, /private|no-store/), () => ({
      text: 'Leave private and no-store on personal pages. Where they are only a framework\'s default, have the backend send "Cache-Control: public, s-maxage=60".',
    })),
  ];
}

function zeroTtl(tally: CauseTally): Fix[] {
  return [
    ...(culprits(tally, /^(Cache-Control|Expires)/).length > 0 ? storeBriefly(tally) : []),
    ...change(tally, Culprit.vclTtl, {
      text: "Narrow the rule in vcl_backend_response that sets beresp.ttl to 0s.",
      caution: SAME_FOR_ALL,
    }),
    ...change(tally, Culprit.age, { text: "Raise max-age above the Age that a cache behind this one sends." }),
    ...change(tally, "default_ttl", {
      text: "Have the backend send a max-age. With default_ttl at 0, nothing else is stored.",
      caution: SAME_FOR_ALL,
    }),
    ...change(tally, /^status 30/, {
      text: "Give temporary redirects a max-age, or make them permanent.",
      caution: SAME_FOR_ALL,
    }),
    ...about(culprits(tally, /^status (?!30)/), ({ list }) => ({
      text: `Only VCL can give ${list} a TTL. Leave 401 and 403 as they are: those are personal.`,
    })),
  ];
}

function vary(tally: CauseTally): Fix[] {
  return [
    ...change(tally, "User-Agent", {
      text: "Take User-Agent out of the backend's Vary header, or reduce it to two values. Every browser version now gets a copy of its own.",
      vcl: vcl.TWO_USER_AGENTS,
      caution: "With this VCL the backend no longer sees which browser or crawler asks, on any page.",
    }),
    ...change(tally, "Accept-Language", {
      text: "Reduce Accept-Language to the first language. Every list of languages now gets a copy of its own.",
      vcl: vcl.FIRST_LANGUAGE,
      caution: "The backend no longer sees regions, such as pt-BR, or second choices.",
    }),
    ...change(tally, "*", {
      text: 'Have the backend name headers in Vary. No request matches "Vary: *".',
      caution: SAME_FOR_ALL,
    }),
    ...change(tally, Culprit.hash, {
      text: "Hash fewer values in vcl_hash. It adds something that differs between visitors; to log what:",
      command: "varnishadm param.set vsl_mask +Hash",
      caution: "Keep whatever tells personal pages apart.",
    }),
    ...about(
      culprits(tally, /^(?!(User-Agent|Accept-Language|Cookie|Authorization|\*|vcl_hash)$)/),
      ({ list, requests }) => ({
        text: `Reduce ${list} to a few values in vcl_recv, or take it out of the backend's Vary header.`,
        caution: "Only if the page is neither personal nor different for those values.",
        requests: Math.min(requests, tally.requests),
      }),
    ),
    ...about(culprits(tally, /^(Cookie|Authorization)$/), ({ list }) => ({
      text: `Keep ${list} in Vary: such a page looks personal. Remove from requests any cookies that the backend does not read.`,
    })),
  ];
}

function queryString(tally: CauseTally): Fix[] {
  const kinds = [names.isTrackingParameter, names.isPersonalParameter, names.isContentParameter];
  const others = culprits(tally, (name) => isWhole(name) && !kinds.some((isKind) => isKind(name)));
  return [
    ...about(
      culprits(tally, (name) => names.isTrackingParameter(name) && isWhole(name)),
      ({ all, list }) => ({
        text: `Remove tracking parameters from URLs: ${list}. The browser keeps the full URL, so analytics scripts still see them.`,
        vcl: vcl.stripParameters(all),
        requests: tally.onlyTracking,
      }),
    ),
    ...about(others, ({ all, list, requests }) => ({
      text: `If the backend ignores ${list}, remove that from URLs.`,
      vcl: vcl.stripParameters(all),
      caution:
        "This applies to every URL. A parameter that selects content, a file's version or anything personal must stay.",
      requests: Math.min(requests, tally.requests - tally.onlyTracking),
    })),
    ...change(tally, Culprit.order, {
      text: "Sort the parameters, so that their order makes no new copy.",
      vcl: vcl.SORT_PARAMETERS,
      caution: "Only if the backend does not mind their order, as it would for a signed URL.",
    }),
    ...change(tally, names.NAMELESS, { text: "Take the changing value off the end of these links." }),
    ...about(
      culprits(tally, (name) => names.isPersonalParameter(name) || names.isContentParameter(name)),
      ({ list }) => ({
        text: `Keep ${list}: elsewhere that may choose the page, or be personal. Take it out of links where it changes nothing.`,
      }),
    ),
  ];
}

function dropped(tally: CauseTally): Fix[] {
  return [
    ...change(tally, Culprit.purge, {
      text: "Purge only what changed. With purge.soft, the old copy is served while the new one is fetched.",
    }),
    ...change(tally, Culprit.ban, {
      text: "Narrow the bans to what changed. To see them:",
      command: "varnishadm ban.list",
    }),
    ...change(tally, Culprit.eviction, {
      text: "Give varnishd a larger -s, or stop storing large files. The storage is full.",
    }),
    ...change(tally, Culprit.restart, {
      text: "Reload VCL rather than restart, which empties the cache. If the worker crashed:",
      command: "varnishadm panic.show",
    }),
    ...change(tally, Culprit.unseen, {
      text: "Find what removes them. If n_lru_nuked grows, give varnishd a larger -s; if bans_added does, narrow the bans. Otherwise look for hash_always_miss or hash_data in your VCL.",
      command: "varnishstat -1 -f MAIN.n_lru_nuked -f MAIN.bans_added",
    }),
  ];
}

const ADVISERS: Readonly<Record<Cause, (tally: CauseTally) => Fix[]>> = {
  method: () => [
    {
      text: "None, if these change something. A request that only reads can be cached once the application sends it as GET.",
    },
  ],
  authorization: () => [
    {
      text: "None: these look personal. If one password guards a whole site, check it in VCL and then unset req.http.Authorization.",
    },
  ],
  "request-cookie": requestCookie,
  "vcl-pass": ({ requests, personal }) => [
    {
      text: "Narrow the rule that passes these URLs. Look for return (pass) or beresp.uncacheable; to log the lines that run:",
      command: "varnishadm param.set vsl_mask +VCL_trace",
      caution: SAME_FOR_ALL,
      requests: requests - personal,
    },
  ],
  pipe: () => [
    {
      text: "None for WebSockets. For anything else use return (pass): after a pipe, later requests on that connection bypass the cache unseen.",
    },
  ],
  "set-cookie": setCookie,
  "cache-control": cacheControl,
  "zero-ttl": zeroTtl,
  "backend-error": ({ requests }) => [
    {
      text: "Mend the backend. Meanwhile, this keeps serving the last good copy of each page for up to an hour.",
      vcl: vcl.OUTLAST_ERRORS,
      requests,
    },
  ],
  vary,
  "query-string": queryString,
  expired: ({ requests }) => [
    {
      text: "Raise max-age at the backend, or give objects a long grace. An expired copy is then served at once while a new one is fetched.",
      vcl: vcl.LONG_GRACE,
      caution: "The first visitor after a quiet spell may get a page that is up to an hour out of date.",
      requests,
    },
  ],
  dropped,
  "first-seen": () => [
    {
      text: "None: every page misses once. If this stays large, watch for longer, since some may have expired before the log began. varnishreplay warms a cold cache.",
    },
  ],
  unknown: () => [
    {
      text: "Save logs whole, with varnishlog -g raw -w FILE. If records were lost, give varnishd a larger vsl_space.",
    },
  ],
};

/** The safest first. There is always at least one. */
export function fixesFor(tally: CauseTally): Fix[] {
  const fixes = ADVISERS[tally.cause](tally).filter(({ requests }) => requests !== 0);
  if (fixes.length > 0) return fixes;
  const text = tally.personal > 0 ? "None: leave what is personal as it is." : "No one change mends these.";
  return [{ text: `${text} To follow one page:`, command: "lacquer why -d --url URL" }];
}

/** The causes whose mending would put more into the cache. */
const SHARING: readonly Cause[] = [
  "request-cookie",
  "vcl-pass",
  "set-cookie",
  "cache-control",
  "zero-ttl",
  "vary",
  "query-string",
];

/** Says how much of a cause looks personal, and what gave that away. */
export function personalNote({ cause, personal, requests, personalSigns }: CauseTally): string | undefined {
  if (personal === 0 || !SHARING.includes(cause)) return undefined;
  const share = personal < requests ? counted(personal, "request") : personal === 1 ? "It" : "All";
  const signs = personalSigns.top(3).map(({ name }) => name);
  return `${share} ${personal === 1 ? "looks" : "look"} personal, going by ${signs.join(" or ")}.`;
}
