// varnishreplay against a real Varnish: its speed, the accuracy of its pacing, and its memory.
import fs from "node:fs";
import net from "node:net";
import path from "node:path";
import { listen, measure, ours, output, real, scratch, table } from "./measure.js";
import { recordedLog, startSite } from "./traffic.js";

const REPLAY = ours("varnishreplay");
const MILLION = 1_000_000;
const PACED_SECONDS = 4;

const replay = async (port, ...args) =>
  JSON.parse(await output(REPLAY, ["-a", `127.0.0.1:${port}`, "--json", ...args]));

function written(name, count, line) {
  const file = path.join(scratch, name);
  for (let at = 0; at < count; at += 10_000) {
    fs.appendFileSync(
      file,
      Array.from({ length: Math.min(10_000, count - at) }, (_, n) => `${line(at + n)}\n`).join(""),
    );
  }
  return file;
}

/** Line `n` of an access log with `perSecond` lines a second, each for a URL of its own. */
function accessLine(n, perSecond) {
  const clock = new Date((n / perSecond) * 1000).toISOString();
  const agent = "Mozilla/5.0 (X11; Linux x86_64; rv:128.0) Gecko/20100101 Firefox/128.0";
  return `192.0.2.1 - - [${clock}] "GET http://www.example.com/articles/${n}/index.html HTTP/1.1" 200 1024 "-" "${agent}"`;
}

/** The seconds from the first request to the last, as a target sees them. */
async function spanAtTarget(...args) {
  let [first, last] = [];
  const target = net.createServer((socket) => {
    socket.on("error", () => {});
    socket.on("data", () => {
      last = performance.now();
      first ??= last;
      socket.write("HTTP/1.1 204 No Content\r\n\r\n");
    });
  });
  await replay(await listen(target), ...args);
  target.close();
  return (last - first) / 1000;
}

async function pacing() {
  const rows = [];
  const check = async (option, value, count, recordedRate) => {
    const file = written(`paced${option}-${value}`, count + 1, (n) => accessLine(n, recordedRate));
    const span = await spanAtTarget("-r", file, option, String(value));
    rows.push([
      `\`${option} ${value}\``,
      count + 1,
      `${span.toFixed(3)} s`,
      `${((span / PACED_SECONDS - 1) * 100).toFixed(1)}%`,
    ]);
  };
  for (const rate of [10, 500, 5000]) await check("--rate", rate, rate * PACED_SECONDS, 1);
  for (const speed of [0.5, 1, 20]) await check("--speed", speed, 200 * speed * PACED_SECONDS, 200);
  table(`varnishreplay's pacing, for ${PACED_SECONDS} s`, ["option", "requests", "took", "off by"], rows);
}

export async function run() {
  const { file, requests } = await recordedLog();
  const site = await startSite();
  const warming = await replay(site.port, "-r", file, "--unique");
  const copies = Math.ceil(MILLION / requests);
  const large = Array.from({ length: copies }, () => ["-r", file]).flat();
  const distinct = ["-r", written("distinct.log", 2 * MILLION, (n) => accessLine(n, 1000))];
  const rows = [];
  for (const [job, count, args] of [
    [`a Varnish log, ${copies} times over`, copies * requests, large],
    ["one copy of it, `--speed 1000`", requests, ["-r", file, "--speed", "1000"]],
    ["all copies, `--unique`", copies * requests, [...large, "--unique"]],
    ["an access log where no URL repeats, `--top 1000`", 2 * MILLION, [...distinct, "--top", "1000"]],
  ]) {
    const { cpu, wall, megabytes } = await measure(REPLAY, ["-a", `127.0.0.1:${site.port}`, ...args]);
    rows.push([
      job,
      count,
      (count / wall).toFixed(0),
      `${((cpu / count) * 1e6).toFixed(0)} µs`,
      `${megabytes.toFixed(0)} MB`,
    ]);
  }
  const url = `http://127.0.0.1:${site.port}/articles/1/index.html`;
  const ceiling = /Requests\/sec: +(\d+)/.exec(await output(real("wrk"), ["-t1", "-c8", "-d3s", url]))[1];
  await site.stop();
  const title = `varnishreplay to a Varnish warmed with ${warming.sent} objects, from which wrk gets ${ceiling} answers a second`;
  table(title, ["source", "requests", "a second", "CPU each", "memory"], rows);
  await pacing();
}
