import type { ByteBuffer } from "../../../shm/byte-buffer.js";
import { timeFormatter } from "../../../shm/libc.js";
import { Tag } from "../../../shm/tags.js";
import { Phrase } from "../../cli/phrase.js";
import { find, integerAt, microsecondsAt } from "../../log/bytes.js";
import type { RecordFilter } from "../../log/record-filter.js";
import type { Transaction } from "../../log/transaction.js";
import { Capture, Captures, type Rule } from "./captures.js";
import { putEscaped, putValue } from "./escape.js";
import type { Part } from "./format-parser.js";
import type { Rules } from "./rules.js";

type Writer = (transaction: Transaction) => void;

/** A value of the line, with the fixed text before it. */
interface Field {
  readonly lead: Phrase;
  readonly capture: Capture;
  /** All that is written when the value is missing. */
  readonly orElse: Phrase;
  /** Without one, the value goes out as it was logged. */
  readonly write: Writer | undefined;
}

const ALWAYS = Object.assign(new Capture(), { start: 0, end: 0 });
const COLON = 0x3a;
const QUESTION_MARK = 0x3f;
const PER_SECOND = { s: 1, ms: 1e3, us: 1e6 };
/** These name the site or the software, where something like an address is no visitor's. */
const NEVER_MASKED = /^(host|user-agent|referer)$/i;

/** The arithmetic is on doubles, as Varnish's is: exact decimals would differ from its output in the last digit. */
const EPOCH_FORMS: ReadonlyMap<string, (time: number) => string> = new Map([
  ["sec", (time) => String(Math.trunc(time))],
  ["msec", (time) => String(Math.trunc(time * 1e3))],
  ["usec", (time) => String(Math.trunc(time * 1e6))],
  ["msec_frac", (time) => String(Math.trunc((time % 1) * 1e3)).padStart(3, "0")],
  ["usec_frac", (time) => String(Math.trunc((time % 1) * 1e6)).padStart(6, "0")],
]);

export interface LineOptions {
  readonly filter: RecordFilter;
  readonly json: boolean;
  /** `%h` prefers `X-Forwarded-For`. */
  readonly forwarded: boolean;
  readonly mask: ((text: string) => string) | undefined;
}

/** A format compiled for one side and dialect: a pass that finds the values, then the fields of the line in turn. */
export class Line {
  private readonly captures: Captures;
  private readonly fields: Field[] = [];
  /** Fixed text since the last field. */
  private lead = "";
  private readonly tail: Phrase;
  private start: Capture | undefined;
  /** What stands for a missing text, and for a missing number. */
  private readonly noText: string;
  private readonly noNumber: string;

  constructor(
    parts: readonly Part[],
    private readonly rules: Rules,
    private readonly options: LineOptions,
    private readonly output: ByteBuffer,
  ) {
    this.captures = new Captures(options.filter);
    this.noText = options.json ? "" : "-";
    this.noNumber = options.json ? "0" : "-";
    for (const part of parts) this.compile(part);
    this.tail = new Phrase(`${this.lead}\n`);
  }

  /** False when the format has a time and the log has none, for which Varnish writes no line either. */
  print(transaction: Transaction): boolean {
    const { captures, fields, output } = this;
    captures.scan(transaction);
    if (captures.restarted) return true;
    if (this.start?.found === false && this.options.filter.tags[Tag.Timestamp]) return false;
    for (let i = 0; i < fields.length; i++) {
      const { lead, capture, orElse, write } = fields[i]!;
      const { found } = capture;
      (found ? lead : orElse).appendTo(output);
      if (found && write !== undefined) write(transaction);
      else if (found) putValue(output, transaction.block, capture.start, capture.end, this.options.json);
    }
    this.tail.appendTo(output);
    return true;
  }

  private compile(part: Part): void {
    const { rules, output, captures, noText, noNumber } = this;
    switch (part.kind) {
      case "text":
        return this.constant(part.text);
      case "side":
        return this.constant(rules.isBackend ? "b" : "c");
      case "vxid":
        return this.computed(({ vxid }) => output.integer(vxid));
      case "b":
      case "I":
      case "O":
        return this.value(rules.bytes(part.kind), noNumber);
      case "s":
        return this.value(rules.status(), noNumber);
      case "m":
        return this.value(rules.requestLine("method"), noText);
      case "H":
        return this.value(rules.requestLine("protocol"), "HTTP/1.0");
      case "U":
      case "q":
        return this.urlPart(part.kind);
      case "r":
        return this.requestLine();
      case "h":
        return this.peer();
      case "u":
        return this.derived(rules.ownHeader("Authorization"), basicUser, "-");
      case "v":
        return this.derived(rules.ownHeader("Host"), (host) => host.replace(/:\d*$/, ""), noText);
      case "cookie":
        return this.derived(
          rules.header("request", "Cookie", "first"),
          (cookies) => cookieValue(cookies, part.name),
          noText,
        );
      case "header":
        return this.masked(rules.header(part.of, part.name, part.pick), noText, !NEVER_MASKED.test(part.name));
      case "vcl-log":
        return this.masked([{ tag: Tag.VCL_Log, prefix: part.name, exactCase: true, keep: "first" }], "");
      case "record":
        return this.masked(
          part.tags.map((tag) => ({ tag, prefix: part.prefix, field: part.field, keep: "first" })),
          noText,
        );
      case "time":
        return this.time(part.format);
      case "duration":
        return this.duration(PER_SECOND[part.unit]);
      case "time_firstbyte":
        return this.value(rules.firstByte(), noNumber);
      case "handling":
      case "hitmiss":
        captures.addHandling(rules.namesMarkers);
        if (part.kind === "handling") return this.computed(() => output.latin1(captures.handling));
        return this.computed(() =>
          output.latin1(captures.handling === "-" || captures.handling === "hit" ? captures.handling : "miss"),
        );
    }
  }

  private constant(text: string): void {
    this.lead += text;
  }

  private field(capture: Capture, missing: string, write?: Writer): void {
    this.fields.push({ lead: new Phrase(this.lead), capture, orElse: new Phrase(this.lead + missing), write });
    this.lead = "";
  }

  private value(rules: readonly Rule[], missing: string): void {
    this.field(this.captures.add(...rules), missing);
  }

  private computed(write: Writer): void {
    this.field(ALWAYS, "", write);
  }

  private put(start: number, end: number): void {
    putValue(this.output, this.captures.block, start, end, this.options.json);
  }

  private putText(text: string): void {
    putEscaped(this.output, Buffer.from(text, "latin1"), 0, text.length, this.options.json);
  }

  /** A value worked out from a captured one. This is the slower way, through strings. */
  private derived(rules: readonly Rule[], derive: (text: string) => string | undefined, missing: string): void {
    const capture = this.captures.add(...rules);
    this.field(capture, missing, () => this.putText(derive(this.captures.text(capture)) ?? missing));
  }

  private masked(rules: readonly Rule[], missing: string, personal = true): void {
    const { mask } = this.options;
    return mask && personal ? this.derived(rules, mask, missing) : this.value(rules, missing);
  }

  private peer(): void {
    const { captures, rules, noText } = this;
    const { forwarded, mask } = this.options;
    if (!forwarded || rules.isBackend) return this.masked(rules.peer(), noText);
    const direct = captures.add(...rules.peer());
    const list = captures.add(...rules.header("request", "X-Forwarded-For", "first"));
    this.computed(() => {
      // The first address is the client's; those after it are proxies.
      const first = list.found ? captures.text(list).split(/[\s,]/)[0]! : "";
      const address = first || (direct.found ? captures.text(direct) : noText);
      this.putText(mask?.(address) ?? address);
    });
  }

  private urlPart(kind: "U" | "q"): void {
    const url = this.captures.add(...this.rules.requestLine("url"));
    this.field(url, kind === "U" ? this.noText : "", ({ block }) => {
      const mark = find(block.bytes, url.start, url.end, QUESTION_MARK);
      if (kind === "U") this.put(url.start, mark);
      else this.put(mark, url.end);
    });
  }

  private requestLine(): void {
    const { output, captures, rules } = this;
    const host = captures.add(...rules.ownHeader("Host"));
    const scheme = new Phrase("http://");
    this.compile({ kind: "m" });
    this.constant(" ");
    this.field(host, "http://localhost", ({ block }) => {
      const hasScheme = block.bytes[host.start + 4] === COLON && captures.text(host).startsWith("http://");
      if (!hasScheme) scheme.appendTo(output);
      this.put(host.start, host.end);
    });
    this.value(rules.requestLine("url"), "");
    this.constant(" ");
    this.compile({ kind: "H" });
  }

  private seconds(capture: Capture): number {
    return capture.found ? microsecondsAt(this.captures.block.bytes, capture.start, capture.end) / 1e6 : NaN;
  }

  private time(format: string): void {
    const start = (this.start = this.captures.add(...this.rules.start()));
    const show = EPOCH_FORMS.get(format);
    if (show !== undefined) {
      return this.computed(() => {
        const time = this.seconds(start);
        this.output.latin1(Number.isFinite(time) ? show(time) : this.noNumber);
      });
    }
    const strftime = timeFormatter(format);
    const text = new Phrase(this.noText);
    let shown = NaN;
    this.field(start, this.noText, ({ block }) => {
      const second = integerAt(block.bytes, start.start, start.end);
      if (second !== shown) text.set(Number.isFinite((shown = second)) ? strftime(second) : this.noText);
      text.appendTo(this.output);
    });
  }

  private duration(perSecond: number): void {
    const start = (this.start = this.captures.add(...this.rules.start()));
    const end = this.captures.add(...this.rules.end());
    this.computed(() => {
      const seconds = this.seconds(end.found ? end : start) - this.seconds(start);
      this.output.latin1(Number.isFinite(seconds) ? String(Math.trunc(seconds * perSecond)) : this.noNumber);
    });
  }
}

function basicUser(authorization: string): string | undefined {
  const encoded = /^basic\s+([\w+/=]*)$/i.exec(authorization)?.[1];
  return encoded === undefined ? undefined : Buffer.from(encoded, "base64").toString("latin1").split(/[:\0]/)[0];
}

function cookieValue(cookies: string, name: string): string | undefined {
  const pair = cookies.split(";").find((each) => each.trimStart().startsWith(`${name}=`));
  return pair?.trim().slice(name.length + 1);
}
