import fs from "node:fs";
import path from "node:path";
import { gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { clientRecords, lines, recording, recordingBytes, savedLog } from "../../support/logs.js";
import { lacks, ours, real, run } from "../../support/processes.js";
import { scratchDir, scratchFile } from "../../support/scratch.js";

const varnishlog = (...args: string[]) => run(ours("varnishlog"), args);
const ncsa = (...args: string[]) => run(ours("varnishncsa"), args);
const bytes = recordingBytes();
const log = recording();
const textFile = (text: string) => scratchFile("log.txt", Buffer.from(text, "latin1"));
const accessLog = ncsa("-r", log).then(({ stdout }) => stdout);

test.each(["6.0.16", "7.1.1", "8.0.0"] as const)("-w saves a log of Varnish %s byte for byte", async (release) => {
  const { stdout } = await varnishlog("-r", recording(release), "-g", "raw", "-w", "-");
  expect(Buffer.from(stdout, "latin1").equals(recordingBytes(release))).toBe(true);
});

test.skipIf(lacks("varnishlog"))("Varnish's varnishlog saves the same file", async () => {
  const args = ["-r", log, "-g", "request", "-x", "*Header", "-q", "RespStatus != 200", "-w", "-"];
  const [theirs, mine] = await Promise.all([run(real("varnishlog"), args), varnishlog(...args)]);
  expect(theirs.stdout.length).toBeGreaterThan(10_000);
  expect(mine.stdout).toBe(theirs.stdout);
});

test("-a appends, across releases too, to a file that others cannot read", async () => {
  const file = path.join(scratchDir(), "saved");
  for (const release of ["7.1.1", "7.1.1", "8.0.0"] as const)
    await varnishlog("-r", recording(release), "-a", "-w", file);
  expect(lines((await ncsa("-r", file)).stdout)).toHaveLength(3 * 119);
  expect(fs.readFileSync(file, "latin1").match(/VSL[\x002]/g)).toEqual(["VSL\0", "VSL2"]);
  expect(fs.statSync(file).mode & 0o007).toBe(0);
  expect((await varnishlog("-r", log, "-a", "-w", textFile("text\n"))).stderr).toContain("it is not a binary log");
});

describe("a log is read", () => {
  test("from gzip, from a pipe, and from both", async () => {
    const results = await Promise.all([
      ncsa("-r", scratchFile("log.gz", gzipSync(bytes))),
      ...[bytes, gzipSync(bytes)].map((input) => run(ours("varnishncsa"), ["-r", "-"], { input })),
    ]);
    for (const result of results) expect(result).toMatchObject({ status: 0, stdout: await accessLog, stderr: "" });
  });

  test("from several files, with a request split between them", async () => {
    const request = clientRecords(2, "/split");
    const cut = request.indexOf("Start:") - 8;
    const files = [request.subarray(0, cut), request.subarray(cut)].flatMap((part) => ["-r", savedLog(part)]);
    expect((await ncsa(...files, "-F", "%U %s")).stdout).toBe("/split 200\n");
  });

  test.each([[[]], [["-v"]], [["-g", "raw"]], [["-g", "request"]], [["-g", "session", "-v"]]])(
    "from the text of varnishlog %j",
    async (args) => {
      const { stdout } = await varnishlog("-r", log, ...args);
      expect(await varnishlog("-r", textFile(stdout), ...args)).toMatchObject({ status: 0, stdout, stderr: "" });
    },
  );

  test("from text of Varnish 8.0, in its dialect", async () => {
    const file = recording("8.0.0");
    const format = ["-F", "%{X-Added}i %{Varnish:handling}x"];
    const text = textFile((await varnishlog("-r", file, "-g", "raw")).stdout);
    expect((await ncsa("-r", text, ...format)).stdout).toBe((await ncsa("-r", file, ...format)).stdout);
  });

  test("from text as it is pasted and saved", async () => {
    const { stdout } = await varnishlog("-r", log, "-g", "request", "-q", 'ReqURL ~ "^/static[ -~]*$"');
    const stripped = stdout.replace(/ +$/gm, "");
    const pastes = [
      textFile(`\xef\xbb\xbf${stripped.replaceAll("\n", "\r\n")}`),
      textFile(`It fails like this:\n\n$ varnishlog -g request\n\`\`\`\n${stripped.replace(/^/gm, "    ")}\n\`\`\``),
      textFile(stdout.replaceAll("\n", "   \n")),
      textFile(stripped.replace(/^/gm, "> ").trimEnd()),
      scratchFile("log.txt", Buffer.from(`\ufeff${stdout}`, "utf16le")),
    ];
    const want = (await ncsa("-r", textFile(stdout))).stdout;
    expect(lines(want).length).toBeGreaterThan(20);
    for (const paste of pastes) expect(await ncsa("-r", paste)).toMatchObject({ status: 0, stdout: want });
  });

  test("from text that was filtered down to a few tags", async () => {
    const text = textFile((await varnishlog("-r", log, "-c", "-k", "2", "-i", "ReqURL,RespStatus")).stdout);
    expect((await ncsa("-r", text, "-F", "%U %s")).stdout).toBe("/grace 200\n/reval 200\n");
  });
});

describe("a damaged file gives what comes before, the offset, and exit 1", () => {
  const [first, second] = [clientRecords(2, "/one"), clientRecords(3, "/two")];
  const offset = 4 + first.length;

  test.each([
    ["cut in a record", second.subarray(0, 10), "it ends in the middle of a record"],
    ["cut in a word", second.subarray(0, 2), "it ends in the middle of a record"],
    ["zeroed", Buffer.alloc(4096), "no record starts there"],
    ["overwritten", Buffer.from("some other text altogether"), "no record starts there"],
  ])("%s", async (_, rest, why) => {
    const { status, stdout, stderr } = await ncsa("-r", savedLog(first, rest), "-r", savedLog(second), "-F", "%U");
    expect({ status, stdout }).toEqual({ status: 1, stdout: "/one\n/two\n" });
    expect(stderr).toContain(`is damaged at byte ${offset}: ${why}`);
  });

  test("gzip that is cut short", async () => {
    const { status, stdout, stderr } = await ncsa("-r", scratchFile("cut.gz", gzipSync(bytes).subarray(0, 40_000)));
    expect([status, (await accessLog).startsWith(stdout), lines(stdout).length > 50]).toEqual([1, true, true]);
    expect(stderr).toMatch(/damaged at byte \d+ of its uncompressed content/);
  });

  test("text", async () => {
    const { stdout: good } = await varnishlog("-r", savedLog(first));
    const { status, stdout, stderr } = await ncsa("-r", textFile(`${good}\0\0\0\n${good}`), "-F", "%U");
    expect({ status, stdout }).toEqual({ status: 1, stdout: "/one\n" });
    expect(stderr).toContain(`damaged at byte ${good.length}: line 15`);
  });
});

test("a file of another kind is named for what it is", async () => {
  const kinds = {
    "an access log": await accessLog,
    JSON: '{"a": 1}\n',
    VCL: "# mine\nvcl 4.1;\n",
    "is empty": "",
    xz: "\xfd7zXZ\0\0",
  };
  for (const [kind, content] of Object.entries(kinds)) {
    const { status, stderr } = await varnishlog("-r", textFile(content));
    expect([status, stderr]).toEqual([1, expect.stringContaining(kind)]);
  }
  expect((await varnishlog("-r", scratchDir())).stderr).toContain("is read with -n");
});
