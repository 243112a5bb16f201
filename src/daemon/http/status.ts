import { STATUS_CODES } from "node:http";

/** Where Varnish keeps the wording of RFC 2616. */
const OLDER_PHRASES: Readonly<Record<number, string>> = {
  413: "Request Entity Too Large",
  414: "Request-URI Too Long",
  416: "Requested Range Not Satisfiable",
  422: "Unprocessable Entity",
};

/** The usual phrase for a status. VCL may put digits of its own before the last three. */
export function reasonPhrase(status: number): string {
  return OLDER_PHRASES[status % 1000] ?? STATUS_CODES[status % 1000] ?? "Unknown HTTP Status";
}

/** RFC 9110 section 6.4.1. */
export function statusAllowsBody(status: number): boolean {
  return status >= 200 && status !== 204 && status !== 304;
}
