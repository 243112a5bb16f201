// What the names of cookies, parameters and URLs suggest. Only the lists of what is harmless lead to unguarded advice.

const anyOf = (patterns: string): RegExp => new RegExp(`^(?:${patterns.trim().split(/\s+/).join("|")})$`, "i");

/** Set and read by scripts in the browser: analytics and advertising. */
const TRACKING_COOKIE = anyOf(String.raw`
  _ga _ga_\w+ _gid _gat _gat_[\w-]+ _gac_[\w-]+ _gcl_\w+ _dc_gtm_[\w-]+ __utm[a-z] __gads __gpi __eoi _fbp _fbc _hj\w+
  _pk_(id|ses|ref)[\w.]* _uetsid _uetvid _clck _clsk _pin_unauth _ttp _tt_enable_cookie _scid _rdt_uuid _ym_\w+ __hstc
  __hssc __hssrc hubspotutk _mkto_trk mp_\w+_mixpanel ajs_anonymous_id ajs_user_id __qca _parsely_\w+ _chartbeat\d*
  __atuv[cs] has_js _vwo_\w+ _vis_opt_\w+ sbjs_\w+ __cf_bm __cfduid s_cc s_sq`);

const PERSONAL_COOKIE =
  /sess|sid$|(^|[\W_])(sid|uid|id)|auth|log(ged|in)|token|jwt|user|[cx]srf|cart|basket|member|account|customer|remember|secure|^__host-|^wordpress_(?!test)|postpass|admin/i;

/** Added to links by advertisers and mailers, for scripts in the browser to read. */
const TRACKING_PARAMETER = anyOf(String.raw`
  utm_\w+ gclid gclsrc gad_source gad_campaignid gbraid wbraid dclid fbclid msclkid ttclid twclid yclid igshid li_fat_id
  srsltid mc_cid mc_eid mkt_tok _ga _gl _hsenc _hsmi hsa_\w+ (pk|mtm)_(campaign|source|medium|keyword|kwd|content|cid)`);

/** Parameters that usually choose the page. Two such pages may be of one length by chance. */
const CONTENT_PARAMETER = anyOf(String.raw`
  q s p id \w+_id query search term keywords? page paged offset limit sort order orderby filter category cat tag lang
  locale sku product title action view type format`);

/** Parameters that exist to make each URL new, so their pages count as one whatever the content. */
const CACHE_BUSTER = anyOf("_ _t _dc cb cache_?bust(er)? nocache rand(om)? rnd");

const PERSONAL_PARAMETER = /sess|sid$|token|auth|key$|user|mail|sig|pass|nonce|code$|uid$/i;

const STATIC_EXTENSIONS = "css js mjs png jpg jpeg gif webp avif svg ico woff woff2 ttf otf eot".split(" ");
const PERSONAL_PATH =
  /(^|[/_-])(admin|account|log-?in|log-?out|sign-?in|cart|basket|checkout|profile|dashboard|users?|me|my|private|orders?|settings|inbox)([/._-]|$)/i;

export const isTrackingCookie = (name: string): boolean => TRACKING_COOKIE.test(name);
export const isPersonalCookie = (name: string): boolean => !isTrackingCookie(name) && PERSONAL_COOKIE.test(name);
export const isTrackingParameter = (name: string): boolean => TRACKING_PARAMETER.test(name);
export const isContentParameter = (name: string): boolean => CONTENT_PARAMETER.test(name);
export const isCacheBuster = (name: string): boolean => CACHE_BUSTER.test(name);
export const isPersonalParameter = (name: string): boolean =>
  !isTrackingParameter(name) && PERSONAL_PARAMETER.test(name);
export const isPersonalPath = (path: string): boolean => PERSONAL_PATH.test(path);

/** The extension of a style sheet, script, image or font; undefined for any other path. */
export function staticExtension(path: string): string | undefined {
  const extension = path.slice(path.lastIndexOf(".") + 1);
  return STATIC_EXTENSIONS.find((each) => each === extension);
}

/** Longer names are cut, and end in this mark. No advice names them. */
export const CUT = "...";
const LONGEST_NAME = 80;
export const LONGEST_URL = 300;

export function clipped(text: string, limit = LONGEST_NAME): string {
  return text.length <= limit ? text : text.slice(0, limit) + CUT;
}

/** Stands for a cookie or parameter that is only a value. It holds a `;` and a `&`, so it is no real one's name. */
export const NAMELESS = "(a bare value; no name & no =)";

/** The name in `name=value`. What has no name may be a secret, so it is not shown. */
export function nameIn(pair: string): string {
  const end = pair.indexOf("=");
  return end > 0 ? clipped(pair.slice(0, end).trim()) : NAMELESS;
}

/** The part of a site that a path is in: `/blog/` for `/blog/2024/oil`, and `/offers` for itself. */
export function sectionOf(path: string): string {
  const end = path.indexOf("/", 1);
  return clipped(end < 0 ? path : path.slice(0, end + 1));
}
