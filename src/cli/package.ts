import { createRequire } from "node:module";
import path from "node:path";

/** The checkout, or the directory that Lacquer is installed in. */
export const PACKAGE_DIR = path.dirname(createRequire(import.meta.filename).resolve("lacquer/package.json"));

/** The file of a program that scripts/bundle.js makes. */
export function programFile(name: "varnishd" | "varnishncsa" | "worker" | "tether"): string {
  return path.join(PACKAGE_DIR, "dist/programs", name, "main.cjs");
}
