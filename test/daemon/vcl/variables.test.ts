// VCL that reads every variable in every step that has it, and writes most, must leave the same log on both daemons.
import { beforeAll, describe, expect, test } from "vitest";
import { STEPS } from "../../../src/vcl/subroutines.js";
import { type Variable, VARIABLES } from "../../../src/vcl/variables.js";
import { type Kind, startDaemon } from "../../support/daemon.js";
import { request, startOrigin } from "../../support/http.js";
import { lacks, real, run } from "../../support/processes.js";
import { until } from "../../support/wait.js";

/** Varnish 7.1 crashes on the first two, and its threads race for the last. */
const UNSTEADY = /^(synth resp\.(do_esi|filters)|deliver resp\.is_streaming)$/;

function logAll(step: (typeof STEPS)[number]) {
  return Object.entries<Variable>(VARIABLES)
    .filter(
      ([name, { type, read, only }]) =>
        read.includes(step) && type !== "HTTP" && only !== 4.0 && !UNSTEADY.test(`${step} ${name}`),
    )
    .map(([name, { type }]) => {
      if (type === "BLOB") return `std.log("${name}: " + blob.encode(HEX, blob=${name}));`;
      if (type === "TIME") return `std.log("${name}: " + (${name} > now - 1m && ${name} < now + 1m));`;
      if (type === "DURATION")
        return `std.log("${name}: " + std.integer(duration=(${name} + 50s) / 100) + (${name} < 0s));`;
      return `std.log("${name}: " + ${name}${type === "HEADER" ? ".Host" : ""});`;
    })
    .join("\n");
}

/** What each request does, by its URL: the step and the statements. */
const CASES: Record<string, [step: string, statements: string][]> = {
  plain: [],
  pass: [["recv", "return (pass);"]],
  pipe: [
    ["recv", "return (pipe);"],
    ["pipe", 'set bereq.url = "/piped"; set bereq.connect_timeout = 300s;'],
  ],
  purge: [["recv", "return (purge);"]],
  synth: [
    ["recv", 'return (synth(22404, "Gone"));'],
    ["synth", 'set resp.body = "a"; set resp.body += "b"; synthetic("c"); return (deliver);'],
  ],
  request: [
    [
      "recv",
      'set req.method = "HEAD"; set req.ttl = 500s; set req.grace = -1s; set client.identity = "me"; set sess.timeout_idle = 900s;',
    ],
    ["recv", "set req.hash_always_miss = true; set req.hash_ignore_busy = true; set req.hash_ignore_vary = true;"],
  ],
  fetch: [
    [
      "backend_fetch",
      'set bereq.method = "POST"; set bereq.first_byte_timeout = 700s; unset bereq.body; set bereq.http.New = "";',
    ],
    [
      "backend_response",
      'set beresp.status = 1203; set beresp.reason = "Odd"; set beresp.ttl += 1h; set beresp.grace = 2h; set beresp.keep = 3h;',
    ],
    ["backend_response", "set beresp.uncacheable = false; set beresp.storage = storage.Transient;"],
    ["deliver", 'set resp.status = 299; set resp.reason = "Fine";'],
  ],
  uncacheable: [["backend_response", "set beresp.uncacheable = true; set beresp.uncacheable = false;"]],
  hitpass: [["backend_response", "return (pass(1h));"]],
  esi: [["backend_response", "set beresp.do_esi = true;"]],
  filters: [
    ["backend_response", 'set beresp.filters = "gzip";'],
    ["deliver", 'set resp.filters = "gunzip";'],
  ],
  error: [
    ["backend_fetch", 'return (error(418, "Tea"));'],
    ["backend_error", 'set beresp.body = "x"; return (deliver);'],
  ],
  retry: [["backend_response", "if (bereq.retries == 0) { std.rollback(bereq); return (retry); }"]],
  abandon: [["backend_response", "return (abandon);"]],
  restart: [["deliver", 'if (req.restarts == 0) { set req.http.Again = "1"; return (restart); }']],
  nowhere: [["recv", "set req.backend_hint = nowhere;"]],
  "empty-url": [["recv", 'set req.url = "";']],
  "bad-status": [["deliver", "set resp.status = 1099;"]],
  "bad-synth": [["recv", "return (synth(70000));"]],
  "bad-error": [["backend_fetch", "return (error(1000));"]],
  "fail-fetch": [["backend_response", 'return (fail("no"));']],
  acl: [
    [
      "recv",
      'if (client.ip ~ local_net || true) { ban("nonsense"); std.log(std.ban("obj.age == 4")); std.timestamp("Mine"); }',
    ],
  ],
};

function vclFor(origin: number) {
  const subs = STEPS.filter((step) => step !== "init" && step !== "fini").map((step) => {
    const url = step.startsWith("backend_") ? "bereq.url" : "req.url";
    const changes = Object.entries(CASES).flatMap(([name, parts]) =>
      parts.filter(([when]) => when === step).map(([, statements]) => `if (${url} == "/${name}") { ${statements} }`),
    );
    // Once filters are set, the switches that choose them cannot be read.
    return `sub vcl_${step} { ${step === "backend_response" ? "set beresp.do_stream = false;" : ""} ${changes.join("\n")}
      if (${url} != "/filters") { ${logAll(step)} } }`;
  });
  return `vcl 4.1; import blob; import std;
    backend default { .host = "127.0.0.1:${origin}"; }
    backend nowhere none;
    acl local_net +log { "127.0.0.0"/8; }
    ${subs.join("\n")}`;
}

const COMPARED =
  /^(VCL_\w+|TTL|Timestamp|Filters|Storage|Error|(Be)?re(q|sp)(Method|URL|Status|Reason|Header|Unset))$/i;

/** Takes out what depends on the moment, the port or the numbering of transactions. */
const steady = (record: string) =>
  record
    .replace(
      /^(Timestamp \w+|TTL \w+ -?\d+ \d+ \d+|.*(xid|endpoint|Date|X-Varnish|Age)\b).*?((un)?cacheable)?$/,
      "$1 $3",
    )
    .replace(/Content-Length: 2\d\d/, "Content-Length");

async function observe(kind: Kind, origin: number) {
  const { port, workdir, output } = await startDaemon(kind, {
    vcl: vclFor(origin),
    args: [
      "-i",
      "edge",
      "-p",
      "default_ttl=1000",
      "-p",
      "vsl_buffer=64k",
      "-p",
      "workspace_client=1m",
      "-p",
      "workspace_backend=1m",
      // Optimising this much C takes Varnish many seconds.
      ...(kind === "real" ? ["-p", "cc_command=exec gcc -w -fpic -shared -o %o %s"] : []),
    ],
  });
  const results: Record<string, unknown[]> = {};
  for (const name of Object.keys(CASES)) {
    results[name] = [];
    for (const round of ["first", "second"]) {
      const mark = `${name}-${round}`;
      const { status, body } = await request(port, `/${name}`, { headers: { host: "example.com", mark } }).catch(
        (error) => ({ status: 0, body: error.code }),
      );
      results[name].push(status, body.replace(/XID: \d+/, ""));
    }
  }
  expect(output.stderr).not.toMatch(/panic/i);
  const groups = await until(`the log of the ${kind} daemon`, async () => {
    const { stdout } = await run(real("varnishlog"), ["-n", workdir, "-d", "-g", "request"]);
    const all = stdout.split(/^(?=\* +<< Request)/m);
    return stdout.includes(`mark: ${Object.keys(CASES).at(-1)}-second`) ? all : undefined;
  });
  for (const name of Object.keys(CASES)) {
    for (const round of ["first", "second"]) {
      const group = groups!.find((each) => each.includes(`mark: ${name}-${round}`)) ?? "";
      const transactions = group
        .split(/^\*/m)
        .map((lines) =>
          [...lines.matchAll(/^-\S* +(\w+) *(.*)/gm)]
            .filter(([, tag]) => COMPARED.test(tag!))
            .map(([, tag, text]) => steady(`${tag} ${text}`)),
        );
      // In Varnish, a page's fetch and its include race for their places in the group.
      results[name]!.push(...transactions.sort().flat());
    }
  }
  return results;
}

describe.skipIf(lacks("varnishd", "varnishlog"))("variables and actions, beside Varnish", () => {
  let ours: Record<string, unknown[]>, theirs: typeof ours;
  beforeAll(async () => {
    const origin = await startOrigin((request, response) => {
      // Without a date, the age is nothing, even across the turn of a second.
      response.sendDate = false;
      response.end(request.url === "/esi" ? '<p><esi:include src="/part"/>' : "body");
    });
    [ours, theirs] = await Promise.all([observe("ours", origin), observe("real", origin)]);
  });

  test.each(Object.keys(CASES))("%s", (name) => {
    expect(ours[name]).toContain("VCL_call RECV");
    expect(ours[name]).toEqual(theirs[name]);
  });
});
