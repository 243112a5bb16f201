import { allOptions, optionUsage, type Command, type ManualSection } from "./command.js";
import { pageName, synopsis } from "./help.js";
import { LACQUER_VERSION } from "./version.js";

/** Text that roff shows as it is, and that can be copied from the page and typed. */
function literal(text: string): string {
  const special: Readonly<Record<string, string>> = {
    "\\": "\\e",
    "-": "\\-",
    "'": "\\(aq",
    "^": "\\(ha",
    "~": "\\(ti",
  };
  return text
    .replace(/[\\'^~-]/g, (character) => special[character]!)
    .replace(
      /[^\0-\x7f]/gu,
      (character) => `\\[u${character.codePointAt(0)!.toString(16).toUpperCase().padStart(4, "0")}]`,
    )
    .replace(/^\./gm, "\\&.");
}

function prose(text: string, between = ".PP"): string {
  return literal(text)
    .replace(/`([^`]*)`/g, "\\fB$1\\fR")
    .replaceAll("\n\n", `\n${between}\n`);
}

function section({ title, text, terms = [] }: ManualSection): string[] {
  const list = terms.map(([term, meaning]) => `.TP\n\\fB${literal(term)}\\fR\n${prose(meaning, ".IP")}`);
  return [`.SH ${title.toUpperCase()}`, ...(text === undefined ? [] : [prose(text)]), ...list];
}

/** A command's man page, in roff. */
export async function manPage(command: Command): Promise<string> {
  const commands = await command.commands?.();
  const name = pageName(command);
  const lines = [
    `.TH ${literal(name.toUpperCase())} 1 "" "Lacquer ${LACQUER_VERSION}" "Lacquer Manual"`,
    ".nh\n.ad l",
    ...section({ title: "Name", text: `${name} - ${command.summary}` }),
    ...section({ title: "Synopsis", text: `\`${synopsis(command)}\`` }),
    ...section({ title: "Description", text: command.description }),
    ...(commands ? section({ title: "Commands", terms: commands }) : []),
    ...section({ title: "Options", terms: allOptions(command).map((option) => [optionUsage(option), option.manual]) }),
    ...(command.sections ?? []).flatMap(section),
    ".SH EXAMPLES",
    ...command.examples.map(({ purpose, line }) => `.PP\n${prose(purpose)}:\n.IP\n.EX\n${literal(line)}\n.EE`),
    ...section({
      title: "See also",
      text: `${name === "lacquer" ? "The" : "`lacquer`(1), and the"} docs folder of the package.`,
    }),
  ];
  return `${lines.join("\n")}\n`;
}
