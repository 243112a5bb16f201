import fs from "node:fs";
import path from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import { readTransactions } from "../../src/index.js";
import { startDaemon } from "../support/daemon.js";
import { request, startOrigin } from "../support/http.js";
import { recording } from "../support/logs.js";
import { lacks, ROOT, run } from "../support/processes.js";
import { scratchDir, scratchFile } from "../support/scratch.js";
import { until } from "../support/wait.js";

const page = (name: string) => fs.readFileSync(path.join(ROOT, name), "utf8");
const blocks = (name: string, language: string) =>
  [...page(name).matchAll(new RegExp(`^\`\`\`${language}\n([^]*?)^\`\`\``, "gm"))].map((match) => match[1]);

let daemon;
let env;

beforeAll(async () => {
  const origin = await startOrigin((request, response) =>
    response.writeHead(request.url === "/broken" ? 500 : 200).end(),
  );
  daemon = await startDaemon("ours", { origin });
  for (const url of ["/", "/", "/broken"]) await request(daemon.port, url);
  env = { VARNISH_DEFAULT_N: daemon.workdir, PATH: `${ROOT}/bin:${process.env.PATH}` };
});

test.each(["logs", "queries", "formats"])("the commands of docs/%s.md run", async (name) => {
  const cwd = scratchDir();
  const commands = blocks(`docs/${name}.md`, "sh").flatMap((block) => block.trim().split("\n"));
  expect(commands.length).toBeGreaterThan(2);
  for (const line of commands) {
    // One that follows the live log is told to stop at once.
    const finite = / -[dr] /.test(line) ? line : line.replace(" ", " --until now ");
    expect(await run("sh", ["-c", finite], { cwd, env }), line).toMatchObject({ status: 0, stderr: "" });
  }
});

test("every link between the pages leads somewhere", () => {
  const anchors = (text: string) =>
    [...text.matchAll(/^#+ (.*)/gm)].map(([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, "")
        .replaceAll(" ", "-"),
    );
  const names = [
    "README.md",
    ...fs
      .readdirSync(path.join(ROOT, "docs"))
      .filter((file) => file.endsWith(".md"))
      .map((file) => `docs/${file}`),
  ];
  for (const name of names) {
    for (const [link, file, anchor] of page(name).matchAll(/\]\((?!https?:)([^)#]*)#?([^)]*)\)/g)) {
      const target = file === "" ? name : path.join(path.dirname(name), file);
      expect(fs.existsSync(path.join(ROOT, target)), `${name}: ${link}`).toBe(true);
      if (anchor) expect(anchors(page(target)), `${name}: ${link}`).toContain(anchor);
    }
  }
});

describe("the library", () => {
  test("runs the example of its page, imported by the package's name", async () => {
    const cwd = scratchDir();
    fs.mkdirSync(path.join(cwd, "node_modules"));
    fs.symlinkSync(ROOT, path.join(cwd, "node_modules/lacquer"));
    fs.writeFileSync(path.join(cwd, "example.mjs"), blocks("docs/library.md", "js")[0]);
    const result = await run(process.execPath, ["example.mjs"], { cwd, env });
    expect(result).toMatchObject({ status: 0, stdout: "1 hits so far\n500 /broken after 1 backend requests\n" });
  });

  test("nests the transactions of a saved log", async () => {
    const shape = ({ type, children }) => [type, ...children.map(shape)];
    const found = [];
    for await (const each of readTransactions({
      file: recording("8.0.0"),
      grouping: "session",
      query: 'ReqURL eq "/retry/once"',
    }))
      found.push(each);
    expect(found.map(shape)).toEqual([["sess", ["req", ["bereq", ["bereq"]]]]]);
    expect(found[0].children[0].records).toContainEqual({ tag: "ReqURL", value: "/retry/once" });
  });

  test("follows a live log until it is aborted", async () => {
    const controller = new AbortController();
    const urls = [];
    const following = (async () => {
      for await (const { summary } of readTransactions({
        instance: daemon.workdir,
        query: "ReqURL",
        signal: controller.signal,
      }))
        urls.push(summary.req.url);
    })();
    await until("a request to be read", async () => (await request(daemon.port, "/live")) && urls.length);
    controller.abort();
    await following;
    expect(new Set(urls)).toEqual(new Set(["/live"]));
  });

  test("throws a LacquerError with a remedy", async () => {
    await expect(readTransactions({ file: "/nonexistent" }).next()).rejects.toMatchObject({
      name: "LacquerError",
      remedy: expect.any(String),
    });
  });
});

describe.skipIf(lacks("systemd-analyze", "logrotate"))("the shipped service files", () => {
  test("pass systemd's check", async () => {
    const units = ["lacquer", "lacquer-ncsa"].map((name) => path.join(ROOT, `examples/service/${name}.service`));
    expect(await run("systemd-analyze", ["verify", "--man=no", ...units])).toMatchObject({ status: 0, stderr: "" });
  });

  test("rotate a log and then run the reload", async () => {
    const log = scratchFile("access.log", "a line\n");
    const rule = page("examples/service/lacquer.logrotate")
      .replace("/var/log/lacquer/access.log", log)
      .replace(/ {2}su .*\n/, "")
      .replace("systemctl", "echo");
    const { stdout } = await run("logrotate", ["--force", "--state", `${log}.state`, scratchFile("rule", rule)]);
    expect([stdout, fs.readFileSync(`${log}.1`, "utf8")]).toEqual([
      "try-reload-or-restart lacquer-ncsa.service\n",
      "a line\n",
    ]);
  });
});
