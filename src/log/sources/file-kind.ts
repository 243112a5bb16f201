import { LacquerError } from "../../../shm/errors.js";
import { LAYOUTS, type Layout } from "../../../shm/layout.js";

const OTHER_KINDS: readonly (readonly [start: RegExp, what: string])[] = [
  [/^(\S+ ){3,4}\[\d\d\/\w{3}\/\d{4}:/, "an access log, which varnishreplay reads"],
  [/^VSLHEAD/, "a daemon's ring; give -n its working directory"],
  [/^SQLite format 3/, "an SQLite database; `lacquer report --db` reads a history"],
  [/^\s*[[{]/, "JSON"],
  [/^\s*<(\?xml|urlset|sitemapindex)/, "XML; of a sitemap, varnishreplay reads the URLs one a line"],
  [/^(\s*(#|\/\/).*)*\s*vcl\s+4\.\d\s*;/, "VCL"],
  [/^(MGT|MAIN)\.\w+ +\d/, "what varnishstat prints"],
  [/^ *\d+\.\d\d [A-Z]\w+ /, "what varnishtop prints"],
  [/^(https?:\/)?\/\S*\r?$/m, "a list of URLs, which varnishreplay reads"],
  [/^BZh\d/, "compressed with bzip2; use `bzcat FILE |` and -r -"],
  [/^\xfd7zXZ/, "compressed with xz; use `xzcat FILE |` and -r -"],
  [/^\x28\xb5\x2f\xfd/, "compressed with zstd; use `zstdcat FILE |` and -r -"],
  [/^PK\x03\x04/, "a zip archive; unpack it first"],
  [/^[^]{257}ustar/, "a tar archive; unpack it first"],
  [/^(\xd4\xc3\xb2\xa1|\x0a\x0d\x0d\x0a)/, "a packet capture"],
];

/** The layout whose magic is at `at`, if any. */
export function layoutAt(bytes: Buffer, at: number): Layout | undefined {
  return LAYOUTS.find(({ fileMagic }) => bytes.toString("latin1", at, at + 4) === fileMagic);
}

/** What a file that is no Varnish log seems to be, in words that complete "It looks like". */
export function kindOf(head: string): string | undefined {
  return OTHER_KINDS.find(([start]) => start.test(head.slice(0, 512)))?.[1];
}

/** The file is no Varnish log at all, so nothing has been read from it. */
export class NotALogError extends LacquerError {
  constructor(name: string, head: string) {
    const kind = kindOf(head);
    const wanted = "-r reads what `varnishlog -w FILE` saves or varnishlog prints, plain or gzip.";
    super(head === "" ? "VSL file read error: EOF" : `Not a VSL file: ${name}`, {
      remedy: head === "" ? `${name} is empty. ${wanted}` : kind ? `It looks like ${kind}. ${wanted}` : wanted,
    });
  }
}

/** The file is a log, and what came before `offset` has been read. */
export class Damage extends Error {
  constructor(
    readonly offset: number,
    what: string,
  ) {
    super(what);
  }
}
