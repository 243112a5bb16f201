// Where each value of a line comes from. The two dialects differ here and nowhere else; docs/compatibility.md has the table.
import { Tag } from "../../../shm/tags.js";
import type { Dialect } from "../../log/reading.js";
import type { Rule } from "./captures.js";

const CLIENT = {
  method: Tag.ReqMethod,
  url: Tag.ReqURL,
  protocol: Tag.ReqProtocol,
  status: Tag.RespStatus,
  request: { set: Tag.ReqHeader, unset: Tag.ReqUnset },
  response: { set: Tag.RespHeader, unset: Tag.RespUnset },
};
const BACKEND = {
  method: Tag.BereqMethod,
  url: Tag.BereqURL,
  protocol: Tag.BereqProtocol,
  status: Tag.BerespStatus,
  request: { set: Tag.BereqHeader, unset: Tag.BereqUnset },
  response: { set: Tag.BerespHeader, unset: Tag.BerespUnset },
};
/** Fields of `ReqAcct` and `BereqAcct`, and of `PipeAcct`. */
const ACCOUNT_FIELDS = { I: [3, 3], b: [5, undefined], O: [6, 4] } as const;

export class Rules {
  private readonly tags: typeof CLIENT;
  private readonly modern: boolean;

  constructor(
    readonly isBackend: boolean,
    dialect: Dialect,
  ) {
    this.tags = isBackend ? BACKEND : CLIENT;
    this.modern = dialect === "8.0";
  }

  /** Whether hitmiss and hitpass are handlings of their own. */
  get namesMarkers(): boolean {
    return this.modern;
  }

  requestLine(part: "method" | "url" | "protocol"): Rule[] {
    return [{ tag: this.tags[part], keep: this.modern && this.isBackend ? "last" : "first", beforeVcl: this.modern }];
  }

  /** A header that stands for the request itself, as `Host` does in `%r`. */
  ownHeader(name: string): Rule[] {
    const [rule] = this.header("request", name, this.modern ? undefined : "first");
    return [rule!];
  }

  header(of: "request" | "response", prefix: string, pick?: "first" | "last"): Rule[] {
    const { set, unset } = this.tags[of];
    if (pick !== undefined || !this.modern) return [{ tag: set, prefix, keep: pick ?? "last" }];
    const received = (of === "response") === this.isBackend;
    const beforeVcl = received || this.isBackend;
    return [
      { tag: set, prefix, keep: received ? "first" : "last", beforeVcl },
      { tag: unset, prefix, keep: received ? "forfeit" : "clear", beforeVcl },
    ];
  }

  status(): Rule[] {
    return [{ tag: this.tags.status, keep: this.modern && this.isBackend ? "first" : "last" }];
  }

  peer(): Rule[] {
    return [
      this.isBackend
        ? { tag: Tag.BackendOpen, field: 3, keep: "first" }
        : { tag: Tag.ReqStart, field: 1, keep: "first" },
    ];
  }

  bytes(letter: keyof typeof ACCOUNT_FIELDS): Rule[] {
    const [field, pipeField] = ACCOUNT_FIELDS[letter];
    const rules: Rule[] = [{ tag: this.isBackend ? Tag.BereqAcct : Tag.ReqAcct, field, keep: "first" }];
    return pipeField === undefined ? rules : [...rules, { tag: Tag.PipeAcct, field: pipeField, keep: "first" }];
  }

  start(): Rule[] {
    return timestamps(["Start"], 1);
  }

  end(): Rule[] {
    return timestamps(["Resp", "PipeSess", "BerespBody"], 1);
  }

  firstByte(): Rule[] {
    return timestamps(["Process", "Pipe", "Beresp"], 2);
  }
}

function timestamps(labels: readonly string[], field: number): Rule[] {
  return labels.map((prefix) => ({ tag: Tag.Timestamp, prefix, field, keep: "first" }));
}
