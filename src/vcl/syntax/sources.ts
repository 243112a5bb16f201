// Reads a VCL file and all that it includes into one list of tokens.
import fs from "node:fs";
import path from "node:path";
import { getSystemErrorMap } from "node:util";
import { fromBytes, refuse, type Source, toBytes, VclError } from "../errors.js";
import { Cursor } from "./cursor.js";
import { type Token, tokenize } from "./lexer.js";

const MAX_BYTES = 16 << 20;
const MAX_FILES = 10_000;
const MAX_INCLUDE_DEPTH = 100;

export interface SourceOptions {
  /** The directories in which a relative file name is looked for. */
  vclPath: readonly string[];
  /** Whether an include may name a directory. */
  unsafePath: boolean;
}

export function describeSystemError(error: unknown): string {
  const { errno, message } = error as NodeJS.ErrnoException;
  const text = getSystemErrorMap().get(errno ?? 0)?.[1] ?? message;
  return text[0]!.toUpperCase() + text.slice(1);
}

/** Stops past the size limit, so that a device or a huge file is refused quickly. */
function readLimited(file: string): string {
  const descriptor = fs.openSync(file, "r");
  try {
    const chunk = Buffer.allocUnsafe(1 << 16);
    let text = "";
    for (let count; text.length <= MAX_BYTES && (count = fs.readSync(descriptor, chunk)) > 0;) {
      text += chunk.toString("latin1", 0, count);
    }
    return text;
  } finally {
    fs.closeSync(descriptor);
  }
}

/** Converts what would otherwise be misread: UTF-16 with its byte-order mark, and lines that end in a bare CR. */
function asUnixText(text: string): string {
  const utf16 = text.startsWith("\xff\xfe") ? "utf-16le" : text.startsWith("\xfe\xff") && "utf-16be";
  const bytes = utf16 ? toBytes(new TextDecoder(utf16).decode(Buffer.from(text, "latin1"))) : text;
  return bytes.includes("\n") ? bytes : bytes.replaceAll("\r", "\n");
}

function expandGlob(pattern: string): string[] {
  return pattern.split("/").reduce(
    (parents, part) => {
      const source = part.replace(/\[!?[^\]]+\]|[^\w]/g, (text) => {
        if (text.length > 1) return text.replace(/^\[!/, "[^").replaceAll("\\", "\\\\");
        return text === "*" ? ".*" : text === "?" ? "." : `\\${text}`;
      });
      const wanted = new RegExp(`^${part.startsWith(".") ? "" : "(?!\\.)"}${source}$`);
      return parents.flatMap((parent) => {
        if (!fs.statSync(parent, { throwIfNoEntry: false })?.isDirectory()) return [];
        const names = /[*?[]/.test(part) ? fs.readdirSync(parent).filter((name) => wanted.test(name)) : [part];
        return names.sort().map((name) => path.join(parent, name));
      });
    },
    ["/"],
  );
}

export class Sources {
  readonly files: Source[] = [];
  readonly tokens: Token[] = [];
  /** The language version that each file is written in: 4.0 or 4.1. */
  readonly versions = new Map<Source, number>();
  private readonly including: string[] = [];
  private bytes = 0;

  constructor(private readonly options: SourceOptions) {}

  /** Reads the top file, unless its text is given. */
  load(name: string, text?: string): void {
    const end = this.add(text === undefined ? this.read(name) : { name, text });
    this.tokens.push(end);
  }

  private read(name: string, at?: Token): Source {
    const directories = path.isAbsolute(name) ? [] : this.options.vclPath;
    const file = directories.map((directory) => path.resolve(directory, name)).find(fs.existsSync);
    try {
      // The working directory counts for the top file only.
      if (at && !file && directories.length > 0) throw new Error("No such file or directory");
      return { name: file ?? path.resolve(name), text: readLimited(file ?? name) };
    } catch (error) {
      const headline = toBytes(`Cannot read file '${name}' (${describeSystemError(error)})`);
      const advice =
        directories.length > 0 ? toBytes(`It was looked for in vcl_path: ${directories.join(":")}`) : undefined;
      if (at) refuse(at, headline, advice);
      throw new VclError([headline, advice].join("\n").trimEnd());
    }
  }

  /** Appends the tokens of a file, and returns its end. */
  private add(source: Source, parent?: Source): Token {
    this.bytes += source.text.length;
    if (this.bytes > MAX_BYTES || this.files.push(source) > MAX_FILES) {
      throw new VclError(
        toBytes(`VCL is limited to ${MAX_BYTES >> 20} MB in ${MAX_FILES} files; '${source.name}' goes past that.`),
      );
    }
    source.text = asUnixText(source.text);
    if (parent) this.versions.set(source, this.versions.get(parent) ?? 4.1);
    this.including.push(source.name);
    const cursor = new Cursor(tokenize(source));
    if (cursor.sees("vcl")) this.version(cursor);
    while (cursor.peek().kind !== "end") {
      const startsStatement = this.tokens.at(-1)?.text !== ".";
      if (startsStatement && cursor.sees("include")) this.include(cursor);
      else if (cursor.sees("vcl") && cursor.peek(1).kind === "number") this.version(cursor);
      else this.tokens.push(cursor.next());
    }
    this.including.pop();
    return cursor.peek();
  }

  private version(cursor: Cursor): void {
    cursor.next();
    const number = cursor.expectKind("number", "Write: vcl 4.1;");
    if (number.text !== "4.0" && number.text !== "4.1") {
      refuse(number, `VCL version ${number.text} not supported.`, "The versions are 4.0 and 4.1.");
    }
    const top = this.versions.get(this.files[0]!);
    if (top !== undefined && Number(number.text) > top) {
      refuse(number, `VCL version ${number.text} higher than the top level version ${top.toFixed(1)}`);
    }
    cursor.expect(";");
    this.versions.set(number.source, Number(number.text));
  }

  private include(cursor: Cursor): void {
    cursor.next();
    let glob = false;
    for (let sign; (sign = cursor.accept("+", "-")); glob = sign.text === "+") cursor.expect("glob");
    const at = cursor.expectKind("string", 'Write: include "file.vcl";');
    cursor.expect(";");
    let name = fromBytes(at.text);
    if (!this.options.unsafePath && name.includes("/")) {
      refuse(at, `Include path is unsafe (contains '/'): ${at.text}`, "The parameter vcc_unsafe_path allows it.");
    }
    if (name.startsWith("./")) {
      if (!path.isAbsolute(at.source.name)) refuse(at, 'include "./xxxxx"; needs absolute filename of including file.');
      name = path.join(path.dirname(at.source.name), name);
    }
    for (const file of glob ? this.matching(name, at) : [name]) {
      const source = this.read(file, at);
      if (this.including.includes(source.name) || this.including.length > MAX_INCLUDE_DEPTH) {
        refuse(at, toBytes(`Recursive include of "${source.name}"`));
      }
      this.add(source, at.source);
    }
  }

  private matching(pattern: string, at: Token): string[] {
    if (!path.isAbsolute(pattern))
      refuse(at, "+glob can only be used with absolute paths or relative paths starting with './'");
    let files;
    try {
      files = expandGlob(pattern).filter(fs.existsSync);
    } catch (error) {
      refuse(at, `glob pattern failed: ${toBytes(describeSystemError(error))}`);
    }
    return files.length > 0 ? files : refuse(at, "glob pattern matched no files.");
  }
}
