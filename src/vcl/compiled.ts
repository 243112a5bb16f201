// What the compiler produces. It is plain data, so that one process can compile VCL and another can run it.
import type { Source } from "./errors.js";
import type { Address } from "./runtime/addresses.js";
import type { Operation } from "./runtime/operations.js";
import type { VariableName } from "./variables.js";

export interface ProbeSpec {
  url?: string;
  /** The lines of a whole request. */
  request?: string[];
  expectedResponse?: number;
  timeout?: number;
  interval?: number;
  window?: number;
  threshold?: number;
  initial?: number;
}

export interface BackendSpec {
  name: string;
  /** At most one of each family. Empty for a Unix socket. */
  addresses: Address[];
  path?: string;
  hostHeader: string;
  connectTimeout?: number;
  firstByteTimeout?: number;
  betweenBytesTimeout?: number;
  maxConnections?: number;
  proxyHeader?: 1 | 2;
  /** One character for each byte. */
  preamble?: string;
  probe?: ProbeSpec;
}

export interface AclRule {
  ip: string;
  bits: number;
  negated: boolean;
  /** The entry as the log shows it. */
  text: string;
}

export interface AclSpec {
  name: string;
  logged: boolean;
  rules: AclRule[];
}

/** Everything that the code refers to. Names and literals from the VCL are here, and never in the code. */
export type Constant =
  | { kind: "text" | "regex" | "blob" | "header" | "storage" | "backend" | "builtin"; text: string }
  | { kind: "ip"; address: Address }
  | { kind: "acl"; acl: AclSpec }
  | { kind: "read" | "write"; variable: VariableName }
  | { kind: "operation"; name: Operation }
  | { kind: "function"; module: string; object?: string; signature: string };

export interface CompiledVcl {
  sources: Source[];
  warnings: string;
  /** The labels that `return (vcl(...))` names. */
  labels: string[];
  modules: string[];
  version: number;
  backends: BackendSpec[];
  /** Its name; none if it is declared as `none`. */
  defaultBackend?: string;
  /** The most bytes that a call of std.cache_req_body() may ask for. */
  bodyLookahead: number;
  constants: Constant[];
  /** The body of a function of `context` and `constants`, which returns the standard subroutines by name. */
  code: string;
}
