import { blob } from "./blob.js";
import { cookie } from "./cookie.js";
import { directors } from "./directors.js";
import { proxy } from "./proxy.js";
import { purge, xkey } from "./purge.js";
import type { Module } from "./signature.js";
import { std } from "./std.js";
import { vsthrottle } from "./vsthrottle.js";

export const MODULES: ReadonlyMap<string, Module> = new Map(
  Object.entries({ blob, cookie, directors, proxy, purge, std, vsthrottle, xkey }),
);
