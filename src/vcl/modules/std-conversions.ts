// The functions of std that turn one type into another.
import { type Address, hostsFileIp, numericIp, portNumber, splitEndpoint } from "../runtime/addresses.js";
import { type Context, fail, type Text } from "../runtime/context.js";
import { bytesPer, MAX_INTEGER, MAX_REAL, SECONDS } from "../units.js";
import type { Functions } from "./signature.js";

/** A number as RFC 8941 writes it, and what follows. Decimals past the third are dropped. */
function splitNumber(text: string): [number: number, unit: string] {
  const match =
    /^[ \t]*(-?(?=\.?\d)\d{0,12}(?:\.\d{0,3}|\d{0,3}(?![\d.])))(?:(?<=\.\d{3})\d*)?[ \t]*([a-zA-Z]*)[ \t]*$/.exec(
      text.trim(),
    );
  return match ? [Number(match[1]), match[2]!] : [NaN, ""];
}

function parseReal(text: string): number {
  const [number, unit] = splitNumber(text);
  return unit === "" ? number : NaN;
}

function parseDuration(text: string): number {
  const [number, unit] = splitNumber(text);
  return number * (SECONDS.get(unit) ?? NaN);
}

function parseBytes(text: string): number {
  const [number, unit] = splitNumber(text);
  const scale = bytesPer(unit) ?? NaN;
  return /\.\d{4}/.test(text) || (scale === 1 && !Number.isInteger(number)) ? NaN : number * scale;
}

const within = (limit: number, value: number): number => (Math.abs(value) <= limit ? value : NaN);
const toInteger = (value: number): number => within(MAX_INTEGER, Math.trunc(value));
const orElse = (value: number, fallback: number): number => (Number.isNaN(value) ? fallback : value);

export const round = (value: number): number => Math.sign(value) * Math.round(Math.abs(value));

/** A function of a string, a fallback and some numbers, of which one source is given. NaN stands for failure. */
function conversion(
  name: string,
  parse: (text: string, context: Context) => number,
  fit = (value: number): number => value,
) {
  return (context: Context, text: Text, fallback?: number, ...numbers: (number | boolean | undefined)[]): number => {
    const given = numbers.filter((number) => number !== undefined);
    if (given.length + Number(text !== undefined) > 1) fail(`std.${name}: multiple arguments`);
    const value = fit(text === undefined ? Number(given[0]) : parse(text, context));
    return Number.isNaN(value) ? (fallback ?? fail(`std.${name}: conversion failed`)) : value;
  };
}

/** A look-up in the DNS would stop every other request, so the only names known are those of /etc/hosts. */
function parseAddress(text: string, service: string, names: boolean): Address | undefined {
  const endpoint = splitEndpoint(text);
  if (!endpoint || text.startsWith(" ") || text === "") return undefined;
  const { host, port = service } = endpoint;
  const ip = host === "" ? "::1" : (numericIp(host) ?? (names ? hostsFileIp(host) : undefined));
  const number = names || /^\d+$/.test(port) ? portNumber(port) : undefined;
  return ip === undefined || number === undefined ? undefined : { ip, port: number };
}

export const conversions: Functions = {
  "DURATION duration([STRING s], [DURATION fallback], [REAL real], [INT integer])": conversion(
    "duration",
    parseDuration,
  ),
  "BYTES bytes([STRING s], [BYTES fallback], [REAL real], [INT integer])": conversion("bytes", parseBytes, (value) =>
    value < 0 ? NaN : within(2 ** 63, Math.floor(value)),
  ),
  "INT integer([STRING s], [INT fallback], [BOOL bool], [BYTES bytes], [DURATION duration], [REAL real], [TIME time])":
    conversion("integer", (text) => (/\.\d*[1-9]/.test(text) ? NaN : parseReal(text)), toInteger),
  "REAL real([STRING s], [REAL fallback], [INT integer], [BOOL bool], [BYTES bytes], [DURATION duration], [TIME time])":
    conversion("real", parseReal),
  "TIME time([STRING s], [TIME fallback], [REAL real], [INT integer])": conversion("time", (text, context) => {
    const time = context.parseDate(text) ?? parseReal(text);
    return time > 0 ? time : NaN;
  }),
  "IP ip(STRING s, [IP fallback], [BOOL resolve], [STRING p])": (
    _,
    text: Text = "",
    fallback?: Address,
    names: boolean = true,
    port: Text = "80",
  ) => parseAddress(text, port, names) ?? fallback ?? fail("std.ip: conversion failed"),
  "INT real2integer(REAL r, INT fallback)": (_, real: number, fallback: number) =>
    orElse(toInteger(round(real)), fallback),
  "TIME real2time(REAL r, TIME fallback)": (_, real: number, fallback: number) =>
    Number.isFinite(real) ? round(real) : fallback,
  "INT time2integer(TIME t, INT fallback)": (_, time: number, fallback: number) =>
    orElse(toInteger(round(time)), fallback),
  "REAL time2real(TIME t, REAL fallback)": (_, time: number, fallback: number) =>
    orElse(within(MAX_REAL, time), fallback),
};
