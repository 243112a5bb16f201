// Finds the ESI markup in a document: include, remove, comment and `<!--esi ... -->`. The rest is not parsed as XML, only
// stepped over, so that markup inside a comment, a CDATA section or another tag is left alone.
import type { EsiPart, Include } from "./parts.js";

export interface EsiSettings {
  /** The URL of the document, against which relative includes are resolved. */
  readonly url: string;
  /** The `feature` bits of the same names. */
  readonly disableXmlCheck: boolean;
  readonly ignoreOtherElements: boolean;
  readonly ignoreHttps: boolean;
  readonly removeBom: boolean;
  /** Takes the text of an `ESI_xmlerror` record. */
  report(severity: "error" | "warning" | "notice", text: string): void;
}

const BOM = "\xef\xbb\xbf";
const ENTITIES: Readonly<Record<string, string>> = { amp: "&", lt: "<", gt: ">", apos: "'", quot: '"' };
const ELEMENT = /<(\/?)esi:(include|remove|comment)?/y;
const TAG_OR_COMMENT_END = /<|-->/g;
const BLANKS = /[ \t\r\n]*/y;
const NAME = /[\w.:\x80-\xff-]*/y;
const BARE_VALUE = /[^ \t\r\n>]*/y;

class Unterminated extends Error {}

/** Cuts a latin1 document into parts, a step at a time so that a large one need not hold up the thread. */
export class EsiParser {
  readonly parts: EsiPart[] = [];
  /** Whether there was any markup. If not, the document can be sent as it is. */
  found = false;
  private at = 0;
  /** Where the last part ended. Faults are reported as being after this. */
  private cutAt = 0;
  private removing = false;
  private inEsiComment = false;
  private inElement = false;

  constructor(
    private readonly text: string,
    private readonly settings: EsiSettings,
  ) {
    const bom = text.startsWith(BOM);
    if (bom && settings.removeBom) {
      this.found = true;
      this.cut((this.at = BOM.length), false);
    }
    const first = text[this.skip(BLANKS)];
    if (settings.disableXmlCheck || first === "<" || first === undefined) return;
    const cause =
      bom && !settings.removeBom ? " but BOM. (See feature esi_remove_bom)" : ". (See feature esi_disable_xml_check)";
    settings.report("notice", `No ESI processing, first char not '<'${cause}`);
    this.at = text.length;
  }

  /** Deals with the next tag. False once the document is done. */
  step(): boolean {
    const { text } = this;
    TAG_OR_COMMENT_END.lastIndex = this.at;
    const start = this.inEsiComment ? (TAG_OR_COMMENT_END.exec(text)?.index ?? -1) : text.indexOf("<", this.at);
    try {
      if (start >= 0) {
        this.tag(start);
        return true;
      }
    } catch (error) {
      if (!(error instanceof Unterminated)) throw error;
      this.fault("VEP ended inside a tag");
    }
    this.cut(text.length, !this.removing && !this.inElement);
    return false;
  }

  private tag(start: number): void {
    const { text } = this;
    this.at = start + 1;
    if (text[start] === "-") {
      this.inEsiComment = false;
      return this.markup(start, start + "-->".length);
    }
    if (text.startsWith("<!--esi", start)) {
      if (this.removing) this.fault("ESI 1.0 Nested <!--esi element in <esi:remove>");
      this.inEsiComment = true;
      return this.markup(start, start + "<!--esi".length);
    }
    if (text.startsWith("<!--", start)) return this.skipPast("-->", start + "<!--".length);
    if (text.startsWith("<![CDATA[", start)) return this.skipPast("]]>", start);
    ELEMENT.lastIndex = start;
    const element = ELEMENT.exec(text);
    if (element === null) return this.settings.ignoreOtherElements ? undefined : this.skipPast(">", start);
    this.found = true;
    if (!this.removing) this.cut(start, true);
    this.at = ELEMENT.lastIndex;
    this.inElement = true;
    const include = this.element(element[2], element[1] === "/");
    this.inElement = false;
    if (!this.removing) this.cut(this.at, false, include);
  }

  /** Reads the rest of an ESI element's tag, and acts on it. */
  private element(name: string | undefined, closing: boolean): Include | undefined {
    if (name === undefined) return this.refuse("ESI 1.0 <esi:bogus> element");
    if (this.removing && name !== "remove") return this.refuse(`ESI 1.0 <esi:${name}> element nested in <esi:remove>`);
    if (closing && name !== "remove") return this.refuse(`ESI 1.0 </esi:${name}> illegal end-tag`);
    const attributes = new Map<string, string>();
    const empty = this.attributes(attributes);
    if (empty === undefined) return undefined;
    if (name === "include") return this.include(attributes, empty);
    if (name === "comment") return empty ? undefined : this.fault("ESI 1.0 <esi:comment> needs final '/'");
    if (empty) return this.fault("ESI 1.0 <esi:remove/> not legal");
    if (this.removing === closing) this.removing = !closing;
    else this.fault(`ESI 1.0 <esi:remove> ${closing ? "not open" : "already open"}`);
    return undefined;
  }

  /** Reads to the end of the tag. Returns whether that was `/>`, or undefined if the tag was malformed. */
  private attributes(found: Map<string, string>): boolean | undefined {
    const { text } = this;
    for (;;) {
      const char = text[this.skip(BLANKS)];
      if (char === undefined) throw new Unterminated();
      if (char === ">" || text.startsWith("/>", this.at)) {
        this.at += char === ">" ? 1 : 2;
        return char === "/";
      }
      if (char === "/") return this.refuse("XML 1.0 '>' does not follow '/' in tag");
      if (!/[A-Za-z_:\x80-\xff]/.test(char)) return this.refuse("XML 1.0 Illegal attribute start char");
      const name = text.slice(this.at, this.skip(NAME));
      if (text[this.at] !== "=") {
        if (/[^ \t\r\n/>]/.test(text[this.at] ?? "")) return this.refuse("XML 1.0 Illegal attr char");
        continue;
      }
      const value = this.value();
      if (value === undefined) return undefined;
      if (name === "src" && found.has(name)) return this.refuse("ESI 1.0 <esi:include> has multiple src= attributes");
      found.set(name, value);
    }
  }

  private value(): string | undefined {
    const { text } = this;
    const quote = text[++this.at];
    if (quote === undefined) throw new Unterminated();
    if (" \t\r\n".includes(quote)) return this.refuse("XML 1.0 Illegal attribute delimiter");
    const quoted = quote === '"' || quote === "'";
    const start = quoted ? ++this.at : this.at;
    if (!quoted) this.skip(BARE_VALUE);
    else while (this.at < text.length && text[this.at] !== quote && text[this.at] !== ">") this.at++;
    if (this.at >= text.length) throw new Unterminated();
    if (text[this.at] === ">") return this.refuse("XML 1.0 Missing end attribute delimiter");
    return text.slice(start, this.at++);
  }

  private include(attributes: Map<string, string>, empty: boolean): Include | undefined {
    const { settings } = this;
    const source = attributes.get("src")?.replace(/&(amp|lt|gt|apos|quot);/g, (_, name: string) => ENTITIES[name]!);
    if (source === undefined) return this.fault("ESI 1.0 <esi:include> lacks src attr");
    // These would end the request line or the Host header that the source becomes.
    if (/[\0- \x7f]/.test(source)) return this.fault("ESI 1.0 <esi:include> has whitespace in src= attribute");
    if (!empty) this.fault("ESI 1.0 <esi:include> lacks final '/'", "warning");
    const optional = attributes.get("onerror") === "continue";
    const [, scheme, host, path] = /^(https?):\/\/([^/]*)(.*)$/s.exec(source) ?? [];
    if (scheme === undefined)
      return { host, url: source.startsWith("/") ? source : directoryOf(settings.url) + source, optional };
    if (scheme === "https") {
      this.fault(
        `ESI 1.0 <esi:include> with https:// ${settings.ignoreHttps ? "treated as http://" : "ignored"}`,
        "warning",
      );
      if (!settings.ignoreHttps) return undefined;
    }
    return path ? { host, url: path, optional } : this.fault("ESI 1.0 <esi:include> invalid src= URL");
  }

  private markup(start: number, end: number): void {
    this.found = true;
    this.at = end;
    if (this.removing) return;
    this.cut(start, true);
    this.cut(end, false);
  }

  private cut(end: number, shown: boolean, include?: Include): void {
    const length = end - this.cutAt;
    const last = this.parts.at(-1);
    this.cutAt = end;
    if (length === 0) return;
    if (last?.shown === shown && last.include === undefined && include === undefined) last.length += length;
    else this.parts.push({ length, shown, include, plainLength: 0, crc: 0 });
  }

  /** Moves past what a sticky pattern matches here, and returns the new position. */
  private skip(pattern: RegExp): number {
    pattern.lastIndex = this.at;
    pattern.test(this.text);
    return (this.at = pattern.lastIndex);
  }

  private skipPast(end: string, from: number): void {
    const at = this.text.indexOf(end, from);
    if (at < 0) throw new Unterminated();
    this.at = at + end.length;
  }

  /** Reports a tag that cannot be used, and steps over the rest of it. */
  private refuse(text: string): undefined {
    this.fault(text);
    this.skipPast(">", this.at);
    return undefined;
  }

  private fault(text: string, severity: "error" | "warning" = "error"): undefined {
    this.settings.report(severity, `${severity === "error" ? "ERR" : "WARN"} after ${this.cutAt} ${text}`);
    return undefined;
  }
}

function directoryOf(url: string): string {
  const path = url.split("?", 1)[0]!;
  return path.includes("/") ? path.slice(0, path.lastIndexOf("/") + 1) : `${path}/`;
}
