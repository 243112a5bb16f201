// Most guides on the web were written for Varnish 3. When VCL is refused, this lists their idioms with today's forms.
import { lineNumber, toBytes } from "../errors.js";
import type { Token } from "./lexer.js";

const MAX_LISTED = 30;
const WINDOW = 8;

/** Each pattern sees the next few tokens, a space after each, with `"` standing for a string. */
const IDIOMS: readonly (readonly [pattern: RegExp, today: string, inside?: RegExp])[] = [
  [/^sub vcl_fetch /, "sub vcl_backend_response, with bereq.* in place of req.*"],
  [
    /^sub vcl_error /,
    "sub vcl_synth (with resp.*) for your own responses, sub vcl_backend_error (with beresp.*) for failed fetches",
  ],
  [
    /^director [\w-]+ ([\w-]+) /,
    "import directors; and in vcl_init: new NAME = directors.round_robin(); NAME.add_backend(BACKEND);",
  ],
  [/^(req|bereq) \. request /, "$1.method"],
  [/^req \. backend \. healthy /, "std.healthy(req.backend_hint)"],
  [/^req \. backend /, "req.backend_hint"],
  [/^(beresp|resp|obj) \. response /, "$1.reason"],
  [/^(client|server) \. port /, "std.port($1.ip)"],
  [/^beresp \. saintmode /, "a probe on the backend, or return (retry) in vcl_backend_response"],
  [/^(beresp|obj) \. cacheable /, "beresp.uncacheable, with the opposite meaning"],
  [/^set req \. hash /, "hash_data(...);"],
  [/^set obj \. /, "set resp.* in vcl_synth, set beresp.* in vcl_backend_response"],
  [/^error (\d+) (?=;)/, "return (synth($1));"],
  [/^error (\d+) /, 'return (synth($1, "reason"));'],
  [/^remove (?=\w+ \.)/, "unset"],
  [/^purge ; /, "return (purge); in vcl_recv"],
  [/^(ban_url|purge_url) /, 'ban("req.url ~ " + PATTERN);'],
  [/^esi ; /, "set beresp.do_esi = true;"],
  [/^restart ; /, "return (restart);"],
  [/^rollback ; /, "std.rollback(req);"],
  [/^synthetic (?=[^(])/, "synthetic(...); with parentheses"],
  [/^return \( hit_for_pass \) /, "set beresp.uncacheable = true; set beresp.ttl = 120s; return (deliver);"],
  [/^return \( lookup \) /, "return (hash)", /^(?!vcl_hash$)vcl_/],
  [/^return \( hash \) /, "return (lookup)", /^vcl_hash$/],
  [/^return \( pass \) /, "return (fetch)", /^vcl_pass$/],
  [/^return \( restart \) /, "return (retry)", /^vcl_(fetch|backend_)/],
  [/^return \( (fetch|miss) \) /, "set req.hash_always_miss = true; return (restart);", /^vcl_hit$/],
];

const FIRST_WORDS =
  /^(sub|director|req|bereq|beresp|resp|obj|client|server|set|error|remove|purge|\w+_url|esi|restart|rollback|synthetic|return)$/;

const NAME_FOLLOWS = /^(\.|import|call|sub|acl|backend)$/;

export function listOldSyntax(tokens: readonly Token[]): string[] {
  const found = new Map<string, string>();
  let sub = "";
  for (let index = 0; index < tokens.length && found.size < MAX_LISTED; index++) {
    const token = tokens[index]!;
    if (token.kind !== "name" || !FIRST_WORDS.test(token.text) || NAME_FOLLOWS.test(tokens[index - 1]?.text ?? ""))
      continue;
    if (token.text === "sub") sub = tokens[index + 1]?.text ?? "";
    const ahead = tokens
      .slice(index, index + WINDOW)
      .map(({ kind, text }) => (kind === "string" ? '" ' : `${text} `))
      .join("");
    const idiom = IDIOMS.find(([pattern, , inside]) => pattern.test(ahead) && (inside?.test(sub) ?? true));
    if (!idiom) continue;
    const match = idiom[0].exec(ahead)!;
    const written = match[0].replace(/ ?\. ?/g, ".").replace(/(?<=\() | (?=[);])| $/g, "");
    const advice = `'${written}' is now ${idiom[1].replace("$1", match[1] ?? "")}`;
    if (!found.has(advice)) found.set(advice, `  ${toBytes(token.source.name)} line ${lineNumber(token)}: ${advice}`);
  }
  return [...found.values()];
}
