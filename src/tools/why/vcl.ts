// The VCL that is advised. Names come from the log, where any client can put them, so they reach VCL only as
// patterns in which every byte but a letter, a digit, `_`, `-` and `/` is an escape.

function literal(name: string): string {
  return name.replace(/[^\w/-]/g, (character) =>
    character === "." ? "\\." : `\\x${character.charCodeAt(0).toString(16).padStart(2, "0")}`,
  );
}

const either = (patterns: readonly string[]): string =>
  patterns.length === 1 ? patterns[0]! : `(?:${patterns.join("|")})`;
const oneOf = (names: readonly string[]): string => either(names.map(literal));

/** A section that ends in a slash takes in all below it; any other, the site's root too, is one page. */
function sectionPattern(sections: readonly string[]): string {
  const patterns = sections.map((name) => literal(name) + (name.endsWith("/") && name !== "/" ? "" : "(?:\\?|$)"));
  return `^${either(patterns)}`;
}

/** Conditions under which a response is the same for everyone, as far as HTTP can tell. */
const anonymousIn = (sections: readonly string[]): string => `bereq.url ~ "${sectionPattern(sections)}" &&
        !bereq.uncacheable && beresp.status == 200 &&
        !bereq.http.Cookie && !bereq.http.Authorization &&
        beresp.http.Cache-Control !~ "(?i)private|no-store"`;

export const stripCookies = (names: readonly string[]): string => `sub vcl_recv {
    if (req.http.Cookie) {
        set req.http.Cookie = regsuball(req.http.Cookie,
            "(?:^|;) *${oneOf(names)}=[^;]*", "");
        set req.http.Cookie = regsub(req.http.Cookie, "^[; ]+", "");
        if (req.http.Cookie == "") {
            unset req.http.Cookie;
        }
    }
}`;

export const stripCookiesOfFiles = (extensions: readonly string[]): string => `sub vcl_recv {
    if (req.url ~ "^[^?]*\\.${oneOf(extensions)}(?:\\?|$)") {
        unset req.http.Cookie;
    }
}`;

export const stripSetCookie = (sections: readonly string[]): string => `sub vcl_backend_response {
    if (${anonymousIn(sections)}) {
        unset beresp.http.Set-Cookie;
    }
}`;

export const storeForAMinute = (sections: readonly string[]): string => `sub vcl_backend_response {
    if (${anonymousIn(sections)} &&
        !beresp.http.Set-Cookie) {
        set beresp.http.Cache-Control = "max-age=0, s-maxage=60";
        set beresp.ttl = 60s;
    }
}`;

export const stripParameters = (names: readonly string[]): string => `sub vcl_recv {
    if (req.url ~ "\\?") {
        set req.url = regsuball(req.url,
            "&${oneOf(names)}=[^&]*", "");
        set req.url = regsub(req.url,
            "^([^?]*\\?)${oneOf(names)}=[^&]*&?", "\\1");
        set req.url = regsub(req.url, "^([^?]*)\\?$", "\\1");
    }
}`;

export const SORT_PARAMETERS = `import std;

sub vcl_recv {
    set req.url = std.querysort(req.url);
}`;

export const TWO_USER_AGENTS = `sub vcl_recv {
    if (req.http.User-Agent ~ "(?i)mobile|android") {
        set req.http.User-Agent = "Mozilla/5.0 (Mobile)";
    } else {
        set req.http.User-Agent = "Mozilla/5.0";
    }
}`;

export const FIRST_LANGUAGE = `sub vcl_recv {
    if (req.http.Accept-Language) {
        set req.http.Accept-Language =
            regsub(req.http.Accept-Language, "^([A-Za-z]*).*", "\\1");
    }
}`;

export const LONG_GRACE = `sub vcl_backend_response {
    set beresp.grace = 1h;
}`;

export const OUTLAST_ERRORS = `sub vcl_backend_response {
    if (beresp.status >= 500 && bereq.is_bgfetch) {
        return (abandon);
    }
    set beresp.grace = 1h;
}`;
