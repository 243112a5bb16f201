import type { ByteBuffer } from "../../../shm/byte-buffer.js";
import { timeFormatter } from "../../../shm/libc.js";
import { Tag } from "../../../shm/tags.js";
import { Phrase } from "../../cli/phrase.js";
import { find, integerAt, microsecondsAt } from "../../log/bytes.js";
import type { RecordFilter } from "../../log/record-filter.js";
import type { Transaction } from "../../log/transaction.js";
import { Captures, type Capture, type Rule } from "./captures.js";
import { putEscaped, putValue } from "./escape.js";
import type { Part } from "./format-parser.js";
import type { Rules } from "./rules.js";

type Step = (transaction: Transaction) => void;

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

/** A format compiled for one side and dialect: a pass that finds the values, then a step for each part of the line. */
export class Line {
  private readonly captures: Captures;
  private readonly steps: Step[];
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
    this.steps = joinTexts([...parts, { kind: "text", text: "\n" }]).map((part) => this.compile(part));
  }

  /** False when the format has a time and the log has none, for which Varnish writes no line either. */
  print(transaction: Transaction): boolean {
    this.captures.scan(transaction);
    if (this.captures.restarted) return true;
    if (this.start?.found === false && this.options.filter.tags[Tag.Timestamp]) return false;
    for (let i = 0; i < this.steps.length; i++) this.steps[i]!(transaction);
    return true;
  }

  private compile(part: Part): Step {
    const { rules, output, captures, noText, noNumber } = this;
    switch (part.kind) {
      case "text":
        return this.constant(part.text);
      case "side":
        return this.constant(rules.isBackend ? "b" : "c");
      case "vxid":
        return ({ vxid }) => output.integer(vxid);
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
        if (part.kind === "handling") return () => output.latin1(captures.handling);
        return () =>
          output.latin1(captures.handling === "-" || captures.handling === "hit" ? captures.handling : "miss");
    }
  }

  private constant(text: string): Step {
    const { output } = this;
    const phrase = new Phrase(text);
    return () => phrase.appendTo(output);
  }

  private put(start: number, end: number): void {
    putValue(this.output, this.captures.block, start, end, this.options.json);
  }

  private value(rules: readonly Rule[], missing: string): Step {
    const capture = this.captures.add(...rules);
    return () => (capture.found ? this.put(capture.start, capture.end) : this.output.latin1(missing));
  }

  /** A value worked out from a captured one. This is the slower way, through strings. */
  private derived(rules: readonly Rule[], derive: (text: string) => string | undefined, missing: string): Step {
    const capture = this.captures.add(...rules);
    return () => {
      const text = capture.found ? derive(this.captures.text(capture)) : undefined;
      if (text === undefined) this.output.latin1(missing);
      else putEscaped(this.output, Buffer.from(text, "latin1"), 0, text.length, this.options.json);
    };
  }

  private masked(rules: readonly Rule[], missing: string, personal = true): Step {
    const { mask } = this.options;
    return mask && personal ? this.derived(rules, mask, missing) : this.value(rules, missing);
  }

  private peer(): Step {
    const direct = this.masked(this.rules.peer(), this.noText);
    if (!this.options.forwarded || this.rules.isBackend) return direct;
    const rules = this.rules.header("request", "X-Forwarded-For", "first");
    const capture = this.captures.add(...rules);
    // The first address is the client's; those after it are proxies.
    const first = (list: string): string => list.split(/[\s,]/)[0]!;
    const forwarded = this.derived(rules, (list) => this.options.mask?.(first(list)) ?? first(list), this.noText);
    return (transaction) =>
      (capture.found && first(this.captures.text(capture)) !== "" ? forwarded : direct)(transaction);
  }

  private urlPart(kind: "U" | "q"): Step {
    const url = this.captures.add(...this.rules.requestLine("url"));
    return () => {
      if (!url.found) return this.output.latin1(kind === "U" ? this.noText : "");
      const mark = find(this.captures.block.bytes, url.start, url.end, QUESTION_MARK);
      if (kind === "U") this.put(url.start, mark);
      else this.put(mark, url.end);
    };
  }

  private requestLine(): Step {
    const { output, captures, rules } = this;
    const host = captures.add(...rules.ownHeader("Host"));
    const scheme = new Phrase(" http://");
    const method = this.compile({ kind: "m" });
    const url = this.value(rules.requestLine("url"), "");
    const protocol = this.compile({ kind: "H" });
    return (transaction) => {
      method(transaction);
      const hasScheme =
        host.found && captures.block.bytes[host.start + 4] === 0x3a && captures.text(host).startsWith("http://");
      if (hasScheme) output.byte(0x20);
      else scheme.appendTo(output);
      if (host.found) this.put(host.start, host.end);
      else output.latin1("localhost");
      url(transaction);
      output.byte(0x20);
      protocol(transaction);
    };
  }

  private seconds(capture: Capture): number {
    return capture.found ? microsecondsAt(this.captures.block.bytes, capture.start, capture.end) / 1e6 : NaN;
  }

  private time(format: string): Step {
    const start = (this.start = this.captures.add(...this.rules.start()));
    const show = EPOCH_FORMS.get(format);
    if (show !== undefined) {
      return () => {
        const time = this.seconds(start);
        this.output.latin1(Number.isFinite(time) ? show(time) : this.noNumber);
      };
    }
    const strftime = timeFormatter(format);
    const text = new Phrase(this.noText);
    let shown = NaN;
    return () => {
      const second = start.found ? integerAt(this.captures.block.bytes, start.start, start.end) : NaN;
      if (second !== shown) text.set(Number.isFinite((shown = second)) ? strftime(second) : this.noText);
      text.appendTo(this.output);
    };
  }

  private duration(perSecond: number): Step {
    const start = (this.start = this.captures.add(...this.rules.start()));
    const end = this.captures.add(...this.rules.end());
    return () => {
      const seconds = this.seconds(end.found ? end : start) - this.seconds(start);
      this.output.latin1(Number.isFinite(seconds) ? String(Math.trunc(seconds * perSecond)) : this.noNumber);
    };
  }
}

function joinTexts(parts: readonly Part[]): Part[] {
  const joined: Part[] = [];
  for (const part of parts) {
    const last = joined.at(-1);
    if (part.kind === "text" && last?.kind === "text")
      joined.splice(-1, 1, { kind: "text", text: last.text + part.text });
    else joined.push(part);
  }
  return joined;
}

function basicUser(authorization: string): string | undefined {
  const encoded = /^basic\s+([\w+/=]*)$/i.exec(authorization)?.[1];
  return encoded === undefined ? undefined : Buffer.from(encoded, "base64").toString("latin1").split(/[:\0]/)[0];
}

function cookieValue(cookies: string, name: string): string | undefined {
  const pair = cookies.split(";").find((each) => each.trimStart().startsWith(`${name}=`));
  return pair?.trim().slice(name.length + 1);
}
