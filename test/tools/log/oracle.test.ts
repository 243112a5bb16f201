// Random command lines through our tools and Varnish 7.1.1's. The generators leave out the faults that
// docs/compatibility.md lists, so any difference is a defect. ORACLE_SEED and ORACLE_RUNS widen the search.
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { recording } from "../../support/logs.js";
import { lacks, ours, real, run } from "../../support/processes.js";

const seed = Number(process.env.ORACLE_SEED ?? 7);
const numRuns = Number(process.env.ORACLE_RUNS ?? 40);
const pick = (...values: string[]) => fc.constantFrom(...values);
const words = (text: string) => pick(...text.split(" "));
const maybe = (value: fc.Arbitrary<string[]>, odds = 3) =>
  fc.oneof({ weight: odds, arbitrary: fc.constant([]) }, value);
const option = (flag: string, value: fc.Arbitrary<string>) => value.map((text) => [flag, text]);
const joined = (...parts: fc.Arbitrary<string>[]) => fc.tuple(...parts).map((all) => all.join(""));
const flat = (...parts: fc.Arbitrary<string[]>[]) => fc.tuple(...parts).map((all) => all.flat());

const tags = words(
  "ReqURL respstatus Begin,End Req* *Header VCL_* *Status,*URL Timestamp Link * Be*der ReqMeth *Acct TTL Hit HttpGarbage CLI Sess* Length",
);
const pattern = words(
  "^/ (?i)get ^[[:upper:]]+: \\d{3} static|esi (?i:HOST): \\Aor \\Q.css\\E a++ ^X-.*?: [^\\x20-\\x7e] (?x)re\\x20?q ^(?!/) \\bHIT\\b \\s\\S+\\s",
);
const operator = words("== != < <= > >=");
const level = pick("", "", "", "{1}", "{2}", "{2+}", "{3-}", "{0}");
const numbers = words(
  "RespStatus BerespStatus *Status ReqAcct[5] ReqAcct Length TTL[2] Hit[1] VCL_Log:score VCL_Log:ratio Link[2] *Header:Content-Length ReqStart ReqURL RespHeader:Age Fetch_Body",
);
const texts = fc.oneof(
  tags,
  words(
    "ReqHeader:host RespHeader:X-Cache Begin[3] Begin[1] ReqHeader:user-agent[2] VCL_Log:empty Timestamp:Resp Hit[9] *Header:X-Empty ReqHeader:X-Wide",
  ),
);
const quoted = (text: string) => `"${text.replace(/["\\]/g, "\\$&")}"`;
const check = fc.oneof(
  joined(level, texts),
  joined(level, numbers, pick(" "), operator, pick(" "), words("0 1 42 200 404 0x1f4 1800 -1 127 0.5 200.0 300.")),
  joined(
    level,
    texts,
    pick(" eq ", " ne "),
    pick("GET", "hit", "HIT", "'/'", '""', "rxreq", "www.example.com", "wide", "200"),
  ),
  joined(level, texts, pick(" ~ ", " !~ "), fc.oneof(pattern, words("^/$ T$ 00\\z")).map(quoted)),
  joined(pick("vxid "), operator, words("0 2 3 32770 65600")),
);
const { query } = fc.letrec<{ query: string }>((tie) => ({
  query: fc.oneof(
    { maxDepth: 3, depthSize: "small" },
    check,
    joined(pick("not "), check),
    joined(tie("query"), pick(" and ", " or ", " \\\n or "), tie("query")),
    joined(pick("(", "not ("), tie("query"), pick(")")),
  ),
}));
const queries = flat(
  maybe(option("-q", joined(query, pick("", "", " # a comment", "\nFetchError"))), 1),
  maybe(option("-q", query), 6),
);
const filter = fc.oneof(
  option("-i", tags),
  option("-x", tags),
  option("-I", joined(tags, pick(":"), pattern)),
  option(
    "-X",
    joined(
      pick("", "*Header:", "*:"),
      pattern.filter((text) => !text.includes(":")),
    ),
  ),
);
const filters = fc.array(filter, { maxLength: 3 }).map((all) => all.flat());
const common = flat(queries, maybe(fc.constant(["-C"])), maybe(option("-L", words("1 2 3 4 5 8 20")), 4));
const sides = fc.constantFrom([], [], ["-b"], ["-c"], ["-E"], ["-c", "-E"]);
const groupings = maybe(option("-g", words("raw vxid request session req")), 1);

const specifier = fc.oneof(
  words('%b %D %H %h %I %l %m %O %q %r %s %t %T %U %{s}T %{ms}T %{us}T \\t \\n \\" - ,'),
  joined(
    pick("%{"),
    words("Host host X-Multi X-Added X-Remove X-Change X-Empty X-Wide Content-Type X-Cache Age Cookie"),
    words("}i }o"),
  ),
  joined(
    pick("%{"),
    words("sec msec usec msec_frac usec_frac %F %T%z %Z %a,%e%b %s %j.%U.%V %-d.%_m %I%p %c %G%g%u%w %D%r"),
    pick("}t"),
  ),
  joined(pick("%{Varnish:"), words("time_firstbyte hitmiss handling side vxid"), pick("}x")),
  joined(pick("%{VCL_Log:"), words("tenant dup empty score side TENANT"), pick("}x")),
  joined(
    pick("%{VSL:"),
    words("Begin Link Timestamp Timestamp:Resp ReqHeader:x-multi TTL Filters End VSL Hit VCL_return VCL_call"),
    pick("", "[1]", "[3]", "[9]"),
    pick("}x"),
  ),
);
const format = fc.array(specifier, { minLength: 1, maxLength: 8 }).map((parts) => parts.join(" "));

const sorted = (text: string) => text.split("\n").sort().join("\n");

describe.skipIf(lacks("varnishlog", "varnishncsa", "varnishtop"))("beside Varnish's own tools", () => {
  const logs = fc.constantFrom(recording("7.1.1"), recording("6.0.16"));
  const zones = words("UTC Asia/Kolkata America/St_Johns EST5EDT <+0330>-3:30");

  async function agree(tool: string, flags: fc.Arbitrary<string[]>, normal = (text: string) => text) {
    let printed = 0;
    const property = fc.asyncProperty(flags, logs, zones, async (args, log, TZ) => {
      const [theirs, mine] = await Promise.all(
        [real, ours].map((of) => run(of(tool), [...args, "-r", log], { env: { TZ } })),
      );
      // Varnish aborts on some transactions that -L has cut short.
      fc.pre(theirs.signal === null);
      expect(mine.status, mine.stderr).toBe(theirs.status);
      const [want, got] = [theirs, mine].map(({ stdout }) => normal(stdout).split("\n"));
      const at = [...want, undefined].findIndex((line, index) => line !== got[index]);
      if (at >= 0) expect(got.slice(at, at + 3), `line ${at + 1}`).toEqual(want.slice(at, at + 3));
      printed += Number(theirs.stdout !== "");
    });
    await fc.assert(property, { seed, numRuns, endOnFailure: true });
    expect(printed, "most command lines must print something").toBeGreaterThan(numRuns / 2);
  }
  const timeout = 3000 * numRuns;

  test("varnishlog", { timeout }, () =>
    agree(
      "varnishlog",
      flat(common, sides, groupings, filters, maybe(fc.constant(["-v"])), maybe(option("-k", words("1 7 50")))),
    ),
  );

  test("varnishncsa", { timeout }, () => {
    const more = flat(maybe(fc.constant(["-b"])), maybe(option("-g", words("vxid request"))));
    return agree("varnishncsa", flat(common, sides, more, maybe(option("-F", format), 0)));
  });

  test("varnishtop -1", { timeout }, () =>
    agree(
      "varnishtop",
      flat(fc.constant(["-1"]), common, sides, groupings, filters, maybe(fc.constant(["-f"]))),
      sorted,
    ),
  );
});
