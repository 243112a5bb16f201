import { Payload, PAYLOADS, Tag } from "../../../shm/tags.js";
import { asText } from "../../log/bytes.js";
import { syntaxError } from "../../log/syntax-error.js";
import { tagsNamed } from "../../log/tag-list.js";

export const DEFAULT_FORMAT = '%h %l %u %t "%r" %s %b "%{Referer}i" "%{User-agent}i"';

const LETTERS = ["b", "H", "h", "I", "m", "O", "q", "r", "s", "U", "u", "v"] as const;
const VARIABLES = ["time_firstbyte", "hitmiss", "handling", "side", "vxid"] as const;
const UNITS = ["s", "ms", "us"] as const;
const MAX_FIELD = 255;
const MAX_PARTS = 10_000;

export type Part =
  | { readonly kind: "text"; readonly text: string }
  | { readonly kind: (typeof LETTERS)[number] | (typeof VARIABLES)[number] }
  | {
      readonly kind: "header";
      readonly of: "request" | "response";
      readonly name: string;
      readonly pick: "first" | "last" | undefined;
    }
  | { readonly kind: "cookie" | "vcl-log"; readonly name: string }
  | { readonly kind: "time"; readonly format: string }
  | { readonly kind: "duration"; readonly unit: (typeof UNITS)[number] }
  | {
      readonly kind: "record";
      readonly tags: readonly Tag[];
      readonly prefix: string | undefined;
      readonly field: number | undefined;
    };

type Fail = (message: string, remedy: string) => Error;

/** A run of text, an escape, or a specifier. Apache's `<` and `>` choose among redirects, which a cache has none of. */
const PIECE = /([^%\\]+)|\\(.?)|%[<>]?(?:\{([^}]*)(\}?))?(.?)/gs;
const ESCAPES: Readonly<Record<string, string>> = { n: "\n", t: "\t", "": "\\" };
const SEE_MANUAL = "`man varnishncsa` lists the specifiers.";

/** The format is one character a byte. As in Varnish, only a format for `json` may name records that hold raw bytes. */
export function parseFormat(format: string, json = false): Part[] {
  const parts: Part[] = [];
  for (const { 0: piece, 1: text, 2: escaped, 3: argument, 4: brace, 5: letter = "", index } of format.matchAll(
    PIECE,
  )) {
    const fail: Fail = (message, remedy) => syntaxError(asText(message), format, index, remedy);
    if (parts.length >= MAX_PARTS) throw fail("Format too long", `A format may have at most ${MAX_PARTS} parts.`);
    if (text !== undefined || escaped !== undefined)
      parts.push({ kind: "text", text: text ?? ESCAPES[escaped!] ?? escaped! });
    else if (brace === "")
      throw fail(`Unmatched bracket at: ${piece.slice(0, 80)}`, "End it with } and a letter, as in %{Host}i.");
    else if (argument === "Varnish:default_format" && letter === "x") parts.push(...parseFormat(DEFAULT_FORMAT));
    else {
      const part = argument === undefined ? plainPart(letter) : bracedPart(argument, letter, fail);
      if (part === undefined) throw fail(`Unknown format specifier at: ${format.slice(index, index + 80)}`, SEE_MANUAL);
      const raw = part.kind === "record" && !json ? part.tags.find((tag) => PAYLOADS[tag] !== Payload.Text) : undefined;
      if (raw !== undefined)
        throw fail(`Tag ${Tag[raw]} can contain control characters`, "Add -j to have it all the same.");
      parts.push(part);
    }
  }
  return parts;
}

function plainPart(letter: string): Part | undefined {
  if (letter === "%") return { kind: "text", text: "%" };
  if (letter === "l") return { kind: "text", text: "-" };
  if (letter === "t") return { kind: "time", format: "[%d/%b/%Y:%T %z]" };
  if (letter === "T" || letter === "D") return { kind: "duration", unit: letter === "T" ? "s" : "us" };
  const kind = LETTERS.find((each) => each === letter);
  return kind && { kind };
}

function bracedPart(argument: string, letter: string, fail: Fail): Part | undefined {
  switch (letter) {
    case "i":
    case "o": {
      const pick = (["first", "last"] as const).find((each) => argument.endsWith(`:${each}`));
      const name = pick === undefined ? argument : argument.slice(0, -pick.length - 1);
      return { kind: "header", of: letter === "i" ? "request" : "response", name, pick };
    }
    case "C":
      return { kind: "cookie", name: argument };
    case "t":
      return { kind: "time", format: argument };
    case "T": {
      const unit = UNITS.find((each) => each === argument);
      if (unit === undefined) throw fail(`Unknown specifier: %{${argument}}T`, "The unit is s, ms or us.");
      return { kind: "duration", unit };
    }
    case "x":
      return extension(argument, fail);
    default:
      return undefined;
  }
}

function extension(name: string, fail: Fail): Part {
  if (name.startsWith("VCL_Log:")) return { kind: "vcl-log", name: name.slice("VCL_Log:".length) };
  if (name.startsWith("VSL:")) return recordPart(name.slice("VSL:".length), fail);
  const kind = VARIABLES.find((each) => name === `Varnish:${each}`);
  if (kind !== undefined) return { kind };
  throw fail(
    `Unknown formatting extension: ${name}`,
    `There are VCL_Log:key, VSL:tag, and Varnish: with ${VARIABLES.join(", ")} or default_format.`,
  );
}

function recordPart(selector: string, fail: Fail): Part {
  const form = "The form is VSL:tag, VSL:tag:prefix or either with [field].";
  const field = /\[(\d+)\]$/.exec(selector);
  if (selector === "") throw fail("Missing tag in VSL:", form);
  if (!field && selector.endsWith("]")) throw fail(`Syntax error: VSL:${selector}`, form);
  if (field && !(Number(field[1]) >= 1 && Number(field[1]) <= MAX_FIELD)) {
    throw fail(`Syntax error. Field specifier must be between 1 and ${MAX_FIELD}: ${selector}`, form);
  }
  const [name = "", ...rest] = selector.slice(0, field?.index).split(":");
  if (name.includes("*")) throw fail(`Unknown log tag: ${name}`, "A format takes one tag, not a glob.");
  const tags = tagsNamed(name);
  if ("fault" in tags)
    throw fail(`${tags.fault === "is ambiguous" ? "Tag not unique" : "Unknown log tag"}: ${name}`, tags.remedy);
  return {
    kind: "record",
    tags,
    prefix: rest.length > 0 ? rest.join(":") : undefined,
    field: field ? Number(field[1]) : undefined,
  };
}
