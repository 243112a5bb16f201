import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { isCheap } from "../../src/regex/cost.js";
import { parsePattern } from "../../src/regex/parser.js";
import { compilePcre, MatchLimitError, RegexError } from "../../src/regex/pcre.js";
import { lacks, real, run } from "../support/processes.js";

describe("PCRE's meaning, where JavaScript's differs", () => {
  test.each([
    ["a$", "a\n", true],
    ["a\\z", "a\n", false],
    ["^.$", "\r", true],
    ["\\s", "\xa0", false],
    ["\\h", "\xa0", true],
    ["(?i)\xe9", "\xc9", false],
    ["a(?i)b|c", "C", true],
    ["(?i:a)b", "AB", false],
    ["(?x) a b # comment", "ab", true],
    ["^[[:xdigit:]]+$", "c0FFee", true],
    ["[]a]", "]", true],
    ["\\Qa.b\\E+", "a.bb", true],
    ["a++a", "aaa", false],
    ["^(?>a|ab)c", "abc", false],
    ["^(a)?\\1b", "b", false],
    ["(?i)(?P<x>a)\\k<x>", "aA", true],
    ["^a\\Rb", "a\r\nb", true],
    ["a{,2}", "a{,2}", true],
  ])("%s on %j", (pattern, subject, expected) => {
    expect(compilePcre(pattern).test(subject)).toBe(expected);
  });

  test("groups keep their numbers, and their text from an earlier turn of a loop", () => {
    expect([...compilePcre("(?>(?<n>x))(?:(a)|(b))+").exec("xab")!]).toEqual(["xab", "x", "a", "b"]);
  });

  test("the caseless option can be switched off by the pattern", () => {
    const pattern = compilePcre("a(?-i)b", { caseless: true });
    expect([pattern.test("Ab"), pattern.test("AB")]).toEqual([true, false]);
  });
});

test.each([
  ["ab(?R)", /recursion/, 2],
  ["(a)(?(1)b|c)", /conditional/, 3],
  ["\\p{L}", /Unicode properties/, 0],
  ["a(*SKIP)", /verbs/, 1],
  ["a(b", /missing closing parenthesis/, 3],
  ["*.jpg", /quantifier does not follow/, 0],
  ["(?<=a+)b", /not fixed length/, 0],
  ["(".repeat(300), /too deeply nested/, 251],
  ["(((){9999}){9999}){9999}", /too large/, 0],
])("%s is refused by name", (pattern, message, offset) => {
  expect(() => compilePcre(pattern)).toThrow(
    expect.objectContaining({ message: expect.stringMatching(message), offset }),
  );
});

describe("patterns that backtrack", () => {
  const subject = `${"a".repeat(20_000)}!`;

  test.each(["^(a+)+$", "(a|aa)+$", "^(\\w+\\s?)+$", ".*a.*a.*a.*b", "(?:a?){40}a{40}b"])(
    "%s gets its answer",
    (pattern) => {
      expect(compilePcre(pattern).test(subject)).toBe(false);
    },
  );

  test.each(["^(a*)*\\1b", "(?=(a+)+b)"])("%s meets the step limit", (pattern) => {
    expect(() => compilePcre(pattern).test(subject)).toThrow(MatchLimitError);
  });

  test.each([
    "\\.(css|js|png|jpe?g)(\\?.*)?$",
    "(^|;\\s*)(_ga[^=]*|__utm[a-z]+)=[^;]*",
    "^(?:[a-z0-9-]+\\.)*example\\.com$",
    "(?i)^/(wp-admin|cart)",
  ])("%s is seen to be cheap on a 1 KB header", (pattern) => {
    expect(isCheap(parsePattern(pattern, false).tree, 1024)).toBe(true);
  });
});

const SEED = Number(process.env.SEED ?? 1);
const RUNS = Number(process.env.RUNS ?? 3000);
const ATOMS =
  String.raw`a a a b b c A . . \n \s \w \W \d \h \R \N [ab] [^a] [a-c] [[:upper:]] [^[:^alpha:]\n] \xe9 \Qa.\E \1 \2`.split(
    " ",
  );
const MARKS = String.raw`^ $ \b \B \A \z \Z (?i) (?-i) (?s) (?m) (?U) (?<=a) (?<!b) (?<=(a)|bc)`.split(" ");
const COUNTS = ["", "", "", "", "*", "+", "?", "*?", "+?", "??", "*+", "++", "{2}", "{1,2}", "{2,}", "{0,2}?"];
const OPENINGS = ["(", "(", "(", "(?:", "(?:", "(?>", "(?i:", "(?|"];
const oneOf = (texts: string[]) => fc.constantFrom(...texts);
const joined = (parts: string[]) => parts.join("");

const { choice: wellFormed } = fc.letrec<Record<string, string>>((tie) => ({
  choice: fc
    .array(fc.array(tie("item"), { maxLength: 3 }).map(joined), { minLength: 1, maxLength: 2 })
    .map((branches) => branches.join("|")),
  item: fc.oneof(
    { maxDepth: 2 },
    { weight: 8, arbitrary: fc.tuple(oneOf(ATOMS), oneOf(COUNTS)).map(joined) },
    { weight: 2, arbitrary: oneOf(MARKS) },
    { weight: 5, arbitrary: fc.tuple(oneOf(OPENINGS), tie("choice"), fc.constant(")"), oneOf(COUNTS)).map(joined) },
    { weight: 1, arbitrary: fc.tuple(oneOf(["(?=", "(?!"]), tie("choice"), fc.constant(")")).map(joined) },
  ),
}));
const scrambled = fc
  .array(oneOf([..."ab1,-^$.|()[]{}*+?: #", "\\", "\\Q", "\\E", "(?x)", "[:alpha:]", "\\d"]), { maxLength: 8 })
  .map(joined);
const subjects = fc.array(fc.array(oneOf([..."aaabbcA1. -\n\r\xe9\xc9"]), { maxLength: 7 }).map(joined), {
  minLength: 6,
  maxLength: 6,
});

const escapeAll = (text: string) =>
  [...text].map((c) => `\\x${c.charCodeAt(0).toString(16).padStart(2, "0")}`).join("");

/** What pcre2test prints for a pattern and its subjects. */
function ours(source: string, texts: string[]) {
  try {
    const pattern = compilePcre(source);
    return texts.flatMap((text) => {
      const groups = [...(pattern.exec(text) ?? [])];
      expect(pattern.test(text)).toBe(groups.length > 0);
      while (groups.length > 0 && groups.at(-1) === undefined) groups.pop();
      if (groups.length === 0) return ["No match"];
      return groups.map(
        (group, index) => `${String(index).padStart(2)}: ${group?.replace(/[^ -~]/g, escapeAll) ?? "<unset>"}`,
      );
    });
  } catch (error) {
    if (error instanceof RegexError) return [/not supported$/.test(error.message) ? "Unsupported" : "Failed"];
    throw error;
  }
}

describe.skipIf(lacks("pcre2test"))("beside PCRE2", () => {
  test.each([
    ["well-formed", wellFormed!],
    ["scrambled", scrambled],
  ])("%s patterns give the same groups", async (_, patterns) => {
    const cases = fc.sample(fc.tuple(patterns.filter(Boolean), subjects), { seed: SEED, numRuns: RUNS });
    // PCRE's own optimisations change a few answers, so they are off.
    const script = cases.map(([pattern, texts]) => {
      const lines = texts.map((text) => `${escapeAll(text)}\\\n`).join("");
      return `/${Buffer.from(pattern).toString("hex")}/hex,no_auto_possess,no_start_optimize,no_dotstar_anchor\n${lines}\n`;
    });
    const { stdout } = await run(real("pcre2test"), ["-q"], { input: script.join("") });
    const answers = stdout
      .split(/^\/.*\n/m)
      .slice(1)
      .map((text) => text.match(/^(No match|Failed|[ \d]\d: .*)/gm));
    expect(answers).toHaveLength(RUNS);
    const differences = cases
      .map(([pattern, texts], index) => ({ pattern, texts, pcre: answers[index], ours: ours(pattern, texts) }))
      .filter(({ pcre, ours }) => String(pcre) !== String(ours) && ours[0] !== "Unsupported");
    expect(differences.sort((a, b) => a.pattern.length - b.pattern.length).slice(0, 5)).toEqual([]);
  });
});
