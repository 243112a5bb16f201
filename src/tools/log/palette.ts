import type { ChalkInstance } from "chalk";
import { Tag } from "../../../shm/tags.js";
import { tagColumn } from "./line-format.js";

type Paint = (text: string) => string;

const plain: Paint = (text) => text;

/** The colours of varnishlog's text. */
export class Palette {
  private readonly calls: ReadonlyMap<string, Paint>;

  private constructor(readonly colours: ChalkInstance) {
    this.calls = new Map([
      ["HIT", colours.green.bold],
      ["MISS", colours.yellow.bold],
      ["PASS", colours.magenta.bold],
      ["PIPE", colours.magenta.bold],
      ["BACKEND_ERROR", colours.red.bold],
    ]);
  }

  /** chalk is an ES module, which a CommonJS program can only wait for. */
  static async load(): Promise<Palette> {
    const { Chalk } = await import("chalk");
    return new Palette(new Chalk({ level: process.env["NO_COLOR"] || process.env["TERM"] === "dumb" ? 0 : 1 }));
  }

  ofTag(tag: Tag): Paint {
    const { colours } = this;
    const name = tagColumn(tag);
    if (/Error|Garbage|Bogo|Lost|xmlerror|^VSL /.test(name)) return colours.red;
    if (/Unset|^(Timestamp|Begin|End) /.test(name)) return colours.dim;
    if (/^(Be)?req/i.test(name)) return colours.cyan;
    if (/^(Be)?resp/i.test(name)) return colours.blue;
    return name.startsWith("VCL") ? colours.yellow : plain;
  }

  /** What the eye looks for stands out: the URL, how the cache answered, the status, and errors. */
  ofPayload(tag: Tag, text: string): Paint {
    const { colours } = this;
    if (tag === Tag.ReqURL || tag === Tag.BereqURL) return colours.bold;
    if (tag === Tag.VCL_call) return this.calls.get(text) ?? plain;
    if (tag === Tag.RespStatus || tag === Tag.BerespStatus) {
      return (Number(text) >= 500 ? colours.red : Number(text) >= 400 ? colours.yellow : colours.green).bold;
    }
    const paint = this.ofTag(tag);
    return paint === colours.red || paint === colours.dim ? paint : plain;
  }
}
