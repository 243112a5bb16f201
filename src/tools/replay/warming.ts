// --unique and --top: which objects the recorded requests ask for, and how much of them the ones sent cover.
import { Catalog } from "./catalog.js";
import { CREDENTIALS, type Outgoing } from "./outgoing.js";
import type { Recorded, SkipReason } from "./recorded.js";
import type { Settings } from "./settings.js";
import type { Coverage, Tally } from "./tally.js";

export class Warming {
  private readonly catalog = new Catalog();
  private cacheable = 0;
  private covered = 0;

  constructor(
    private readonly settings: Settings,
    private readonly tally: Tally,
  ) {}

  get objects(): number {
    return this.catalog.size;
  }

  /** Looks at every recorded request, also those that are not to be sent. */
  observe({ method, url }: Recorded): void {
    if (method === "PURGE" || method === "BAN") this.catalog.notePurge(url);
  }

  /** Counts a request, or says why sending it would warm nothing. */
  add(request: Outgoing, recorded: Recorded): SkipReason | undefined {
    const { overrides, credentials } = this.settings;
    const object = recorded.object();
    if (object === undefined) return "uncacheable";
    this.cacheable++;
    const { variant } = object;
    const host = overrides.has("host") ? "" : (object.host ?? request.headers[1]!).toLowerCase();
    let key = `${request.method} ${host} ${object.url}`;
    for (let at = 0; at < variant.length; at += 2) {
      const [name, value] = [variant[at]!, variant[at + 1]!];
      if (overrides.has(name)) continue;
      if (!credentials && value !== "" && CREDENTIALS.has(name)) return "credentials";
      key += `\n${name}:${value}`;
    }
    this.catalog.add(key, request, object);
    return undefined;
  }

  /** One request for each object, the most requested first. An object counts as covered once the next is asked for. */
  *requests(): Generator<Outgoing> {
    const { skipped } = this.tally;
    skipped.rare = this.catalog.dropped;
    let rank = 0;
    for (const { request, count } of this.catalog.ranked()) {
      if (rank++ >= this.settings.top) {
        skipped.beyondTop += count;
        continue;
      }
      yield request();
      this.covered += count;
      skipped.repeat += count - 1;
    }
  }

  /** `requests` is how many were recorded in all. */
  coverage(requests: number): Coverage {
    const { objects, cacheable, covered } = this;
    return { objects, requests, cacheable, covered, share: requests > 0 ? covered / requests : null };
  }
}
