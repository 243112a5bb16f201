import { compilePcre, MatchLimitError, RegexError } from "../regex/pcre.js";

export type Matcher = (subject: string) => boolean;

/** Records on which a pattern gave up. The runner reports them, so that none is dropped in silence. */
export const abandonedMatches = { count: 0 };

/** A PCRE pattern as a test of logged text. `fail` words a fault at an offset of the pattern. */
export function compileMatcher(
  source: string,
  caseless: boolean,
  fail: (message: string, offset: number) => Error,
): Matcher {
  let pattern;
  try {
    pattern = compilePcre(source, { caseless });
  } catch (error) {
    throw error instanceof RegexError ? fail(error.message, error.offset) : error;
  }
  return (subject) => {
    try {
      return pattern.test(subject);
    } catch (error) {
      if (!(error instanceof MatchLimitError)) throw error;
      abandonedMatches.count++;
      return false;
    }
  };
}
