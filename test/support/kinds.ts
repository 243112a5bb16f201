import type { Kind } from "./daemon.js";
import { lacks } from "./processes.js";

/** The daemons to try a tool on: ours, and Varnish's where it is installed. */
export const KINDS: readonly Kind[] = lacks("varnishd") ? ["ours"] : ["ours", "real"];
