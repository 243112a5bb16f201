import { execFile } from "node:child_process";
import path from "node:path";
import { promisify } from "node:util";
import { VARNISH_VERSION } from "../../cli/version.js";
import type { Labels } from "./exposition.js";

const PATIENCE_MS = 5000;

function labelsOf(version: string, revision: string): Labels {
  const [major = "", minor = "", patch = ""] = version.split(".");
  return { major, minor, patch, revision, version };
}

/**
 * The labels of `varnish_version`. Shared memory does not name its writer's release, so this asks the installed
 * Varnish, as prometheus-varnish-exporter does. Where there is none, it is the release that our daemon stands in for.
 */
export async function versionLabels(): Promise<Labels> {
  for (const dir of (process.env["PATH"] ?? "").split(":").filter((each) => path.isAbsolute(each))) {
    const answer = await promisify(execFile)(path.join(dir, "varnishstat"), ["-V"], { timeout: PATIENCE_MS }).catch(
      () => undefined,
    );
    const match = answer && /(\d+\.\d+\.\d+)\S* revision (\w+)/.exec(answer.stderr + answer.stdout);
    if (match) return labelsOf(match[1]!, match[2]!);
  }
  return labelsOf(VARNISH_VERSION, "");
}
