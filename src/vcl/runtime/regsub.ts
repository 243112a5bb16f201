import type { Match, Pattern } from "../../regex/pcre.js";
import { fail, type Text } from "./context.js";

/** Each match can copy the whole subject, so two headers of a request could otherwise fill the memory. */
const MAX_RESULT = 4 << 20;

/** `\0` to `\9` stand for groups; before any other character, a backslash is dropped. */
function expand(template: string, match: Match): string {
  let result = "";
  let from = 0;
  for (let at = template.indexOf("\\"); at >= 0 && at < template.length - 1; at = template.indexOf("\\", at + 2)) {
    const digit = template.charCodeAt(at + 1) - 48;
    result += template.slice(from, at) + (digit >= 0 && digit <= 9 ? (match[digit] ?? "") : template[at + 1]);
    from = at + 2;
  }
  return from === 0 ? template : result + template.slice(from);
}

export function regsub(subject: Text = "", pattern: Pattern, template: Text = "", all: boolean): string {
  const find = pattern.search(subject);
  let result = "";
  let from = 0;
  // Only the first match may be empty.
  for (let match = find(0, false); match; match = all ? find(from, true) : null) {
    result += subject.slice(from, match.index) + expand(template, match);
    from = match.index + match[0]!.length;
    if (result.length > MAX_RESULT) fail("regsub: Out of workspace");
  }
  return result + subject.slice(from);
}
