import fs from "node:fs";
import path from "node:path";
import { expect, test } from "vitest";
import { startDaemon } from "../../support/daemon.js";
import { ROOT, run } from "../../support/processes.js";
import { scratchFile } from "../../support/scratch.js";

test("the commands of the daemon's pages run", async () => {
  const { workdir } = await startDaemon("ours", { origin: 9 });
  const pages = ["daemon", "admin"].map((name) => fs.readFileSync(path.join(ROOT, `docs/${name}.md`), "utf8"));
  const script = [...pages.join("").matchAll(/^```sh\n([^]*?)^```/gm)].map(([, block]) => block).join("");
  const cwd = path.dirname(scratchFile("site.vcl", "vcl 4.1; backend web none;"));
  const env = { VARNISH_DEFAULT_N: workdir, PATH: `${ROOT}/bin:${process.env.PATH}` };
  const result = await run("sh", ["-ec", script], { cwd, env });
  expect(result).toMatchObject({ status: 0, stderr: "", stdout: expect.stringContaining("VCL 'second' now active") });
});
