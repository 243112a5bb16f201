// The fields of backends and probes.
import fs from "node:fs";
import type { BackendSpec, ProbeSpec } from "../compiled.js";
import { fromBytes, refuse, show, suggest } from "../errors.js";
import { splitEndpoint } from "../runtime/addresses.js";
import { spelling } from "../syntax/cursor.js";
import type { Token } from "../syntax/lexer.js";
import { describeSystemError } from "../syntax/sources.js";
import type { Expression, Field } from "../syntax/tree.js";
import { numberOf, resolveEndpoint } from "./literals.js";
import { DEFAULT_PROBE, type Unit } from "./unit.js";

const PROBE_FIELDS = ["url", "request", "expected_response", "timeout", "interval", "window", "threshold", "initial"];
const BACKEND_FIELDS = [
  ...["host", "port", "path", "host_header", "probe", "max_connections", "proxy_header", "preamble"],
  ...["connect_timeout", "first_byte_timeout", "between_bytes_timeout"],
];
const MAX_WINDOW = 64;
/** The size of sun_path, less its terminator. */
const MAX_SOCKET_PATH = 107;

class Fields {
  private readonly byName = new Map<string, Field>();

  constructor(fields: readonly Field[], known: readonly string[]) {
    for (const field of fields) {
      const { name } = field;
      if (!known.includes(name.text)) {
        refuse(
          name,
          `Unknown field: '${name.text}' at`,
          suggest(name.text, known) ?? `The fields are ${known.join(", ")}.`,
        );
      }
      const earlier = this.byName.get(name.text);
      if (earlier) refuse(name, `Field '${name.text}' redefined at:`, `First defined at:\n${show(earlier.name)}`);
      if (field.fields && name.text !== "probe") refuse(name, `Field '${name.text}' takes one value, not a block.`);
      this.byName.set(name.text, field);
    }
  }

  get(name: string): Field | undefined {
    return this.byName.get(name);
  }

  /** Refuses the value of a field that is present. */
  refuse(name: string, headline: string): never {
    refuse(this.get(name)!.values[0]!.at, headline);
  }

  string(name: string, kind: "string" | "blob" = "string"): Token | undefined {
    const value = this.get(name)?.values[0];
    if (value && value.kind !== kind) {
      const [expected, advice] =
        kind === "blob" ? ["CBLOB", "Write :base64:."] : ["CSTR", "Put the value in double quotes."];
      refuse(value.at, `Expected ${expected} got '${spelling(value.at)}'`, advice);
    }
    return value?.at;
  }

  /** A string that goes into the head of a request. */
  line(name: string): string | undefined {
    const token = this.string(name);
    if (token && /[\r\n]/.test(token.text)) refuse(token, `Field '${name}' may not hold a line break.`);
    return token?.text;
  }

  number(name: string, type: "INT" | "DURATION"): number | undefined {
    const value = this.get(name)?.values[0];
    if (!value) return undefined;
    const literal = value.kind === "number" ? numberOf(value.at, value.unit) : undefined;
    if (literal?.type === type) return literal.number;
    return refuse(value.at, type === "INT" ? "Expected a whole number." : "Expected a duration, such as 5s.");
  }
}

export function checkProbe(declared: readonly Field[]): ProbeSpec {
  const fields = new Fields(declared, PROBE_FIELDS);
  const probe: ProbeSpec = {
    url: fields.line("url"),
    request: fields.string("request") && fields.get("request")!.values.map(({ at }) => at.text),
    expectedResponse: fields.number("expected_response", "INT"),
    timeout: fields.number("timeout", "DURATION"),
    interval: fields.number("interval", "DURATION"),
    window: fields.number("window", "INT"),
    threshold: fields.number("threshold", "INT"),
    initial: fields.number("initial", "INT"),
  };
  const { url, request, expectedResponse, window, threshold } = probe;
  if (url !== undefined && request)
    fields.refuse("request", "Probe request redefinition at:\nA probe has a .url or a .request, not both.");
  if (expectedResponse && (expectedResponse < 100 || expectedResponse > 999)) {
    fields.refuse("expected_response", "Must specify .expected_response with exactly three digits (100 <= x <= 999)");
  }
  if (threshold === undefined) {
    if (window !== undefined) fields.refuse("window", "Must specify .threshold with .window");
    return probe;
  }
  if (threshold > MAX_WINDOW) fields.refuse("threshold", `Threshold must be <= ${MAX_WINDOW}`);
  if (window === undefined) return { ...probe, window: Math.min(threshold + 1, MAX_WINDOW) };
  if (window > MAX_WINDOW) fields.refuse("window", `Window must be <= ${MAX_WINDOW}`);
  if (threshold > window) fields.refuse("threshold", "Threshold can not be greater than window.");
  return probe;
}

function checkSocketPath(unit: Unit, at: Token): string {
  if (unit.versionAt(at) < 4.1) refuse(at, "Unix socket path only supported for VCL4.1 and higher.");
  if (!at.text.startsWith("/")) refuse(at, "Backend path: Must be an absolute path:");
  if (at.text.length > MAX_SOCKET_PATH) refuse(at, "Backend path: Path too long for a Unix domain socket:");
  const path = fromBytes(at.text);
  let isSocket = true;
  try {
    isSocket = fs.statSync(path).isSocket();
  } catch (error) {
    // The server may not have started yet.
    unit.warn(at, `Backend path: Cannot stat: ${describeSystemError(error)}`);
  }
  return isSocket ? path : refuse(at, "Backend path: Not a socket:");
}

function namedProbe(unit: Unit, value: Expression, probes: ReadonlyMap<string, ProbeSpec>): ProbeSpec {
  const name = value.kind === "chain" && value.links.length === 1 ? value.at.text : "";
  unit.use(name === "default" ? DEFAULT_PROBE : name);
  const advice = suggest(name, probes.keys()) ?? "Name a probe, or write its fields in braces.";
  return (
    probes.get(name) ?? refuse(value.at, `Symbol not found: '${spelling(value.at)}' (expected type PROBE)`, advice)
  );
}

export function checkBackend(
  unit: Unit,
  name: Token,
  declared: readonly Field[],
  probes: ReadonlyMap<string, ProbeSpec>,
): BackendSpec {
  const fields = new Fields(declared, BACKEND_FIELDS);
  const [host, port, path] = ["host", "port", "path"].map((field) => fields.string(field));
  if (!host && !path) refuse(name, "Expected .host or .path.");
  if (host && path) refuse(path, "Address redefinition at:", "A backend has a .host or a .path, not both.");
  const proxyHeader = fields.number("proxy_header", "INT");
  if (proxyHeader !== undefined && proxyHeader !== 1 && proxyHeader !== 2)
    fields.refuse("proxy_header", ".proxy_header must be 1 or 2");
  const preamble = fields.string("preamble", "blob");
  const probe = fields.get("probe");
  return {
    name: name.text,
    addresses: host ? resolveEndpoint(unit, host, "Backend host", port?.text) : [],
    path: path && checkSocketPath(unit, path),
    hostHeader: fields.line("host_header") ?? (host ? hostHeaderOf(host.text) : "0.0.0.0"),
    connectTimeout: fields.number("connect_timeout", "DURATION"),
    firstByteTimeout: fields.number("first_byte_timeout", "DURATION"),
    betweenBytesTimeout: fields.number("between_bytes_timeout", "DURATION"),
    maxConnections: fields.number("max_connections", "INT"),
    proxyHeader: proxyHeader as 1 | 2 | undefined,
    preamble: preamble && Buffer.from(preamble.text, "base64").toString("latin1"),
    probe: probe
      ? probe.fields
        ? checkProbe(probe.fields)
        : namedProbe(unit, probe.values[0]!, probes)
      : probes.get("default"),
  };
}

/** The endpoint as written, except that HTTP knows no space before the port. */
function hostHeaderOf(endpoint: string): string {
  return endpoint.includes(" ") ? `${endpoint.split(" ")[0]}:${splitEndpoint(endpoint)!.port}` : endpoint;
}
