// Shell globs as fnmatch(3) reads them: `*`, `?`, `[a-z]`, `[!a-z]`, `[[:digit:]]` and a backslash to escape.

const ANY_RUN = Symbol("*");
type Token = typeof ANY_RUN | ((char: string) => boolean);

const CLASSES: Readonly<Record<string, RegExp>> = {
  alnum: /[a-z\d]/i,
  alpha: /[a-z]/i,
  blank: /[ \t]/,
  cntrl: /[\x00-\x1f\x7f]/,
  digit: /\d/,
  graph: /[!-~]/,
  lower: /[a-z]/,
  print: /[ -~]/,
  punct: /[!-/:-@[-`{-~]/,
  space: /\s/,
  upper: /[A-Z]/,
  xdigit: /[a-f\d]/i,
};

/** A `]` straight after the opening is a member. A `[` that nothing closes is an ordinary character. */
const TOKEN = /\[([!^]?)(\]?(?:\[:[a-z]+:\]|\\.|[^\]\\])*)(?<!\[[!^]?)\]|\\?./gs;
const MEMBER = /\[:([a-z]+):\]|\\?(.)(?:-\\?(.))?/gs;

function tokenOf([text, negation, members]: RegExpExecArray): Token {
  if (members !== undefined) {
    const tests = [...members.matchAll(MEMBER)].map(([, name, low = "", high = low]) =>
      name === undefined
        ? (char: string) => char >= low && char <= high
        : (char: string) => Object.hasOwn(CLASSES, name) && CLASSES[name]!.test(char),
    );
    return (char) => tests.some((test) => test(char)) === (negation === "");
  }
  if (text === "*") return ANY_RUN;
  return text === "?" ? () => true : (char) => text !== "\\" && char === text.at(-1);
}

export function compileGlob(pattern: string): (text: string) => boolean {
  const tokens = [...pattern.matchAll(TOKEN)].map(tokenOf);
  // Only the latest star is ever tried again, so no pattern takes more than its length times the text's.
  return (text) => {
    let next = 0;
    let afterStar = -1;
    let starEnd = 0;
    for (let at = 0; at < text.length;) {
      const token = tokens[next];
      if (token === ANY_RUN) {
        afterStar = ++next;
        starEnd = at;
      } else if (token?.(text[at]!)) {
        next++;
        at++;
      } else if (afterStar < 0) {
        return false;
      } else {
        next = afterStar;
        at = ++starEnd;
      }
    }
    while (tokens[next] === ANY_RUN) next++;
    return next === tokens.length;
  };
}
