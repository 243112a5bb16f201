// The fields that a TLS terminator adds to a PROXY v2 header (section 2.2 of HAProxy's protocol).
import type { Context, Text } from "../runtime/context.js";
import type { Module } from "./signature.js";

const SSL = 0x20;
/** The SSL field starts with a byte of flags and a 32-bit verification result; fields of its own follow. */
const SSL_HEAD = 5;

/** Each field is a type byte, a 16-bit length and the value. */
function find(fields: Buffer | undefined, type: number): Buffer | undefined {
  for (let at = 0; fields && at + 3 <= fields.length;) {
    const end = at + 3 + fields.readUInt16BE(at + 1);
    if (fields[at] === type) return fields.subarray(at + 3, end);
    at = end;
  }
  return undefined;
}

function ssl(context: Context): Buffer | undefined {
  const field = find(context.proxyFields(), SSL);
  return field && field.length >= SSL_HEAD ? field : undefined;
}

const textOf = (field: Buffer | undefined): Text => field?.toString("latin1").split("\0")[0];
const text = (type: number) => (context: Context) => textOf(find(context.proxyFields(), type));
const sslText = (type: number) => (context: Context) => textOf(find(ssl(context)?.subarray(SSL_HEAD), type));
const sslFlag = (bit: number) => (context: Context) => ((ssl(context)?.[0] ?? 0) & bit) !== 0;

export const proxy: Module = {
  functions: {
    "STRING alpn()": text(0x01),
    "STRING authority()": text(0x02),
    "BOOL is_ssl()": sslFlag(1),
    "BOOL client_has_cert_conn()": sslFlag(2),
    "BOOL client_has_cert_sess()": sslFlag(4),
    "INT ssl_verify_result()": (context) => ssl(context)?.readUInt32BE(1) ?? 0,
    "STRING ssl_version()": sslText(0x21),
    "STRING client_cert_cn()": sslText(0x22),
    "STRING ssl_cipher()": sslText(0x23),
    "STRING cert_sign()": sslText(0x24),
    "STRING cert_key()": sslText(0x25),
  },
};
