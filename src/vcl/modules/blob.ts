import { type Context, fail, type Text } from "../runtime/context.js";
import type { Module } from "./signature.js";

interface Codec {
  encode(blob: Buffer, uppercase: boolean): string;
  /** Returns nothing if the text is not in this encoding. */
  decode(text: string): Buffer | undefined;
}

const complain = (message: string): never => fail(`vmod blob error: ${message}`);
const inCase = (digits: string, uppercase: boolean): string => (uppercase ? digits.toUpperCase() : digits);

/** `extra` is the 63rd and 64th digit. */
function base64(extra: string, padding: string): Codec {
  const legal = new RegExp(`^[A-Za-z0-9\\${extra[0]}\\${extra[1]}]*${padding && `${padding}{0,2}`}$`);
  return {
    encode: (blob) =>
      blob.toString("base64").replace(/[+/=]/g, (c) => (c === "=" ? padding : extra[c === "+" ? 0 : 1]!)),
    decode(text) {
      if (!legal.test(text)) return undefined;
      const digits = text.replace(/[^A-Za-z0-9]/g, (c) => (c === padding ? "" : c === extra[0] ? "+" : "/"));
      return digits.length % 4 === 1 ? undefined : Buffer.from(digits, "base64");
    },
  };
}

const CODECS = {
  IDENTITY: {
    // A VCL string ends at a NUL.
    encode: (blob) => blob.toString("latin1").split("\0")[0]!,
    decode: (text) => Buffer.from(text, "latin1"),
  },
  BASE64: base64("+/", "="),
  BASE64URL: base64("-_", "="),
  BASE64URLNOPAD: base64("-_", ""),
  BASE64CF: base64("-~", "_"),
  HEX: {
    encode: (blob, uppercase) => inCase(blob.toString("hex"), uppercase),
    decode: (text) => (/^[\da-f]*$/i.test(text) ? Buffer.from(text.length % 2 ? `0${text}` : text, "hex") : undefined),
  },
  URL: {
    encode: (blob, uppercase) =>
      blob
        .toString("latin1")
        .replace(/[^\w.~-]/g, (c) => `%${inCase(c.charCodeAt(0).toString(16).padStart(2, "0"), uppercase)}`),
    decode(text) {
      if (/%(?![\da-f]{2})/i.test(text)) return undefined;
      return Buffer.from(
        text.replace(/%(..)/g, (_, hex: string) => String.fromCharCode(parseInt(hex, 16))),
        "latin1",
      );
    },
  },
} satisfies Record<string, Codec>;

type Scheme = keyof typeof CODECS;

function decode(scheme: Scheme = "IDENTITY", length: number = 0, pieces: Text[]): Buffer {
  const text = pieces.join("");
  const blob = CODECS[scheme].decode(length > 0 ? text.slice(0, length) : text);
  return blob ?? complain(`cannot decode, illegal encoding beginning with "${pieces[0] ?? ""}"`);
}

function encode(scheme: Scheme = "IDENTITY", letterCase: string = "DEFAULT", blob: Buffer | undefined): Text {
  if (letterCase !== "DEFAULT" && scheme !== "HEX" && scheme !== "URL")
    complain(`case ${letterCase} is illegal with encoding ${scheme}`);
  return blob && CODECS[scheme].encode(blob, letterCase === "UPPER");
}

function same(_: Context, a?: Buffer, b?: Buffer): boolean {
  if (!a || !b) return a === b;
  return a.length === b.length && (a.length === 0 || (a.buffer === b.buffer && a.byteOffset === b.byteOffset));
}

function sub(_: Context, blob: Buffer | undefined, length: number, offset: number = 0): Buffer {
  if (!blob?.length) return complain("blob is empty in blob.sub()");
  if (length < 0 || offset < 0 || offset + length > blob.length) {
    complain(`size ${length} from offset ${offset} requires more bytes than blob length ${blob.length} in blob.sub()`);
  }
  return blob.subarray(offset, offset + length);
}

const SCHEME = `ENUM {${Object.keys(CODECS).join(" ")}}`;
const DECODING = `[${SCHEME} decoding]`;
const ENCODING = `[${SCHEME} encoding], [ENUM {LOWER UPPER DEFAULT} case]`;

export const blob: Module = {
  functions: {
    [`BLOB decode(${DECODING}, [INT length], STRANDS encoded)`]: (_, scheme: Scheme, length: number, pieces: Text[]) =>
      decode(scheme, length, pieces),
    [`STRING encode(${ENCODING}, BLOB blob)`]: (_, scheme: Scheme, letterCase: string, bytes?: Buffer) =>
      encode(scheme, letterCase, bytes),
    [`STRING transcode(${DECODING}, ${ENCODING}, [INT length], STRANDS encoded)`]: (
      _,
      from: Scheme,
      to: Scheme,
      letterCase: string,
      length: number,
      pieces: Text[],
    ) => encode(to, letterCase, decode(from, length, pieces)),
    "BOOL same(BLOB a, BLOB b)": same,
    "BOOL equal(BLOB a, BLOB b)": (_, a?: Buffer, b?: Buffer) => (a && b ? a.equals(b) : a === b),
    "INT length(BLOB blob)": (_, bytes?: Buffer) => bytes?.length ?? 0,
    "BLOB sub(BLOB blob, BYTES length, [BYTES offset])": sub,
  },
  objects: {
    [`new blob(${DECODING}, STRANDS encoded)`]: {
      create: (_, name, scheme: Scheme = "IDENTITY", pieces: Text[]) =>
        CODECS[scheme].decode(pieces.join("")) ??
        complain(`cannot create blob ${name}, illegal encoding beginning with "${pieces[0] ?? ""}"`),
      methods: {
        "BLOB get()": (bytes: Buffer) => bytes,
        [`STRING encode(${ENCODING})`]: (bytes: Buffer, scheme: Scheme, letterCase: string) =>
          encode(scheme, letterCase, bytes),
      },
    },
  },
};
